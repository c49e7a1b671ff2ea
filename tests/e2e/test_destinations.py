"""Through the deployed template, with each function under its own role."""

import requests
from standardwebhooks import Webhook

from tests.support import requests as r
from tests.support.endpoint import listening
from tests.support.waiting import eventually


def test_a_customers_uplink_reaches_its_webhook_signed_and_its_chat_and_mail(stack, cli):
    def log_of(name):
        return [(one["result"], one.get("status")) for one in cli("destination", "log", name, "--json").json]

    with listening() as endpoint:
        endpoint.answer = lambda *_: 503 if len(endpoint.requests) == 1 else 200
        assert cli("tag", "set", "sigfox:DE57", "tenant=acme", "--yes").code == 0
        flags = ("--where", "tenant=acme", "--type", "uplink.*", "--json")
        secret = cli("destination", "set", "acme", "--webhook", endpoint.url(), *flags).json["secret"]
        assert cli("destination", "set", "chat", "--slack", endpoint.url("chat"), *flags).json
        assert cli("destination", "set", "mail", "--email", "ops@example.com", *flags).json
        try:
            for device in ("DE58", "DE57"):
                post(stack, device)
            eventually(lambda: endpoint.at("hook") and endpoint.at("chat") and log_of("mail"))
            (request,) = endpoint.at("hook")
            assert Webhook(secret).verify(request.body, request.headers)["detail"]["device_id"] == "sigfox:DE57"
            assert endpoint.at("chat")[0].json["text"].startswith("sigfox:DE57: uplink received at ")
            assert log_of("mail") == [("delivered", None)]
            eventually(lambda: log_of("acme")[0] == ("delivered", 200))
            assert log_of("acme")[-1][0] == "failed"
            assert cli("destination", "test", "acme").code == 0
        finally:
            deleted = [cli("destination", "delete", name).code for name in ("acme", "chat", "mail")]
        assert deleted == [0, 0, 0]


def post(stack, device):
    headers = {"Authorization": f"Bearer {stack.credentials('SIGFOX').current}"}
    requests.post(f"{stack.api_url}/sigfox/uplink", json=r.uplink(1, device), headers=headers, timeout=30)
