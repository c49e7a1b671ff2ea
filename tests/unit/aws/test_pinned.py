"""botocore's insides are used only on the version that the layer pins."""

import botocore
import pytest

from carrierhook._internal.aws.clients import Aws
from carrierhook._internal.aws.pinned import PINNED_BOTOCORE
from carrierhook_cli._internal.project import ROOT


class SentError(Exception):
    pass


def test_the_version_is_the_layers_and_the_one_under_test():
    assert f"botocore=={PINNED_BOTOCORE}" in (ROOT / "layers/shared/requirements.txt").read_text().split()
    assert botocore.__version__ == PINNED_BOTOCORE


@pytest.mark.parametrize("version", [PINNED_BOTOCORE, "1.99.0"])
def test_on_another_version_a_client_is_left_as_botocore_made_it(monkeypatch, version):
    monkeypatch.setattr(botocore, "__version__", version)
    clients = [Aws.local("https://127.0.0.1:9").client("dynamodb") for _ in range(2)]
    first, second = (one._endpoint.http_session._manager.connection_pool_kw["ssl_context"] for one in clients)
    assert (first is second) == (version == PINNED_BOTOCORE)

    def stop(request, **_):
        raise SentError(request.body, "carrierhook" in request.context)

    clients[0].meta.events.register("before-send", stop)
    with pytest.raises(SentError) as sent:
        clients[0].batch_get_item(RequestItems={"state": {"Keys": [{"pk": {"B": b"\x01"}}]}})
    assert sent.value.args == (
        b'{"RequestItems": {"state": {"Keys": [{"pk": {"B": "AQ=="}}]}}}',
        version == PINNED_BOTOCORE,
    )
