"""Whether the answer to a request will come to this stack."""

from carrierhook._internal.base.text import fold
from carrierhook._internal.base.values import Fields
from carrierhook._internal.carriers.thingspace.client import ThingSpace, segment
from carrierhook._internal.events.request import is_under


def why_unheard(api: ThingSpace, account: str, listener: tuple[str, str], own_url: str) -> str | None:
    """What is wrong with a listener, given by its service and name. ThingSpace's list holds passwords: none is kept."""
    service, name = listener
    listed = api.session.http.document(api.call("GET", f"/{service}/callbacks/{segment(account)}", attempts=1))
    rows = (Fields(row) for row in (listed if isinstance(listed, list) else [listed]) if isinstance(row, dict))
    urls = [row.get("url") for row in rows if fold(str(row.get("serviceName", "name"))) == fold(name)]
    if any(is_under(url, own_url) for url in urls if url):
        return None
    return "does not point at this stack" if any(urls) else "is not registered"
