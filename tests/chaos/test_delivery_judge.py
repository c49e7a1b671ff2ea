import json
from datetime import UTC, datetime

import pytest
from standardwebhooks import Webhook

from carrierhook._internal.destinations.endpoints import new_secret
from tests.chaos.deliveries import ALTERED, LOST, MISROUTED, TOO_FAST, Ledger

SECRET = new_secret()


def event(owner, **data):
    detail = {"id": owner, "device_id": owner, "tags": {"owner": owner}, "data": data}
    return {"detail-type": "line.restored", "detail": detail}


def delivery(sent, secret=SECRET):
    body = json.dumps(sent)
    signature = Webhook(secret).sign(sent["detail"]["id"], datetime.fromtimestamp(5, UTC), body)
    return 5, {"webhook-timestamp": "5", "webhook-signature": signature}, body


OURS, THEIRS = event("imei:1", state="active", extra={"peer": "359999000000002"}), event("imei:2")
TRIMMED = event("imei:1", state="active", truncated=["extra"])
DIGEST = (5, {}, '{"text":"2 events: 2 line restored."}')


@pytest.mark.parametrize(
    ("webhook", "chat", "breaks"),
    [
        ([delivery(TRIMMED)] * 2, [DIGEST], []),
        ([], [DIGEST], [LOST]),
        ([delivery(TRIMMED)], [(5, {}, '{"text":"imei:1: line restored"}')], [LOST]),
        ([delivery(TRIMMED), delivery(THEIRS)], [DIGEST], [MISROUTED]),
        ([delivery(OURS)], [DIGEST], [ALTERED]),
        ([delivery(event("imei:1", state="active"))], [DIGEST], [ALTERED]),
        ([delivery(TRIMMED, new_secret())], [DIGEST], [ALTERED]),
        ([delivery(TRIMMED)], [DIGEST] * 2, [TOO_FAST]),
    ],
)
def test_a_delivery_that_is_lost_misrouted_or_altered_is_a_break(webhook, chat, breaks):
    ledger = Ledger()
    ledger.owners, ledger.secrets = {"acme": {"imei:1"}}, {"acme": SECRET}
    ledger.received.update(acme=webhook, chat=chat)
    assert [name for name, cases in ledger.count([OURS, THEIRS])[0].items() if cases] == breaks
