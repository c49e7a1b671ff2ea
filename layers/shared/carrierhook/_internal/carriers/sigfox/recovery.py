"""Fetches the callbacks that Sigfox could not deliver. They get the ids that they would have had."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

from carrierhook._internal.aws.job_store import JobStore
from carrierhook._internal.base import times
from carrierhook._internal.base.errors import CarrierError, TooLargeError
from carrierhook._internal.base.ids import content_id
from carrierhook._internal.base.redaction import hide
from carrierhook._internal.base.text import dump_json
from carrierhook._internal.base.values import Fields, as_name, is_empty, is_nothing, present
from carrierhook._internal.carriers.sigfox import callbacks
from carrierhook._internal.carriers.sigfox.client import Row, Sigfox
from carrierhook._internal.carriers.sigfox.kinds import USUAL_NAMES, VARIABLES, kind_of
from carrierhook._internal.carriers.sigfox.variables import BATCH
from carrierhook._internal.decoding.profiles import Profiles
from carrierhook._internal.decoding.store import ProfileStore
from carrierhook._internal.events.message import Hide, Message
from carrierhook._internal.events.request import Request, is_under, split_path
from carrierhook._internal.receiving.credentials import Credentials
from carrierhook._internal.receiving.resources import Resources

_HOUR = 3_600_000
_REACH = 72 * _HOUR
# Sigfox's own retries have ended by then, so recovery never races a callback that may carry a downlink.
_SETTLED = _HOUR // 6
_OVERLAP = _HOUR // 2
_WORTH_NOTING = 50
_VARIABLE = re.compile(r"\{(device|time|data|seqNumber|batch)\}")


@dataclass(frozen=True)
class Undelivered:
    api: Sigfox
    resources: Resources
    jobs: JobStore
    now: Callable[[], datetime]

    def messages(self) -> Iterator[list[Message]]:
        secrets = Credentials.loads(self.resources.secret("SIGFOX").read()).to_hide()
        profiles = ProfileStore(self.resources.state).without_codecs()
        read = partial(self._messages, hide=lambda text: hide(text, secrets), profiles=profiles)
        failures = []
        for device_type in [str(row["id"]) for row in self.api.device_types()]:
            try:
                yield from self._device_type(device_type, read)
            except CarrierError as error:
                failures.append(error)
        if failures:
            others = f" ({len(failures)} device types failed)" if failures[1:] else ""
            raise CarrierError(f"{failures[0]}{others}")

    def _device_type(self, device_type: str, read: Callable[[Row], list[Message]]) -> Iterator[list[Message]]:
        """Goes forward in slices of time. Sigfox lists each newest first, so one that is begun goes on backwards."""
        end, begun = times.millis(self.now()) - _SETTLED, f"{device_type}#slice"
        done = self.jobs.read(device_type) or 0
        since = max(done - _OVERLAP, end - _REACH)
        left = self.jobs.read(begun)
        while since < end:
            if not left or left["until"] <= max(done, since):
                left = dict.fromkeys(("before", "until"), min(since + 6 * _HOUR, end))
            for rows, before in self.api.not_delivered_pages(device_type, since - 1, max(left["before"], since)):
                yield [message for row in rows for message in read(row)]
                if len(rows) >= _WORTH_NOTING:
                    self.jobs.write(begun, left | {"before": before})
            since = left["until"]
            self.jobs.write(device_type, max(since, done))

    def _messages(self, row: Row, hide: Hide, profiles: Profiles) -> list[Message]:
        request = _as_request(row, self.resources.settings["API_URL"], self.now())
        if request is None:
            return []
        # The same entry is fetched again in the overlap, and its carrier time tells it from others.
        entry = content_id(*(Fields(row).get(*names) for names in (("deviceId", "device"), ("time",), ("data",))))
        try:
            arrivals = callbacks.arrivals(request, hide, lambda _: profiles, undated_as=entry)
        except TooLargeError:
            return []  # the receiver refuses the same
        return [arrival.message for arrival in arrivals]


def _as_request(row: Row, api_url: str, now: datetime) -> Request | None:
    """The request that Sigfox tried to make, if it was to this stack."""
    entry = Fields(row)
    callback = Fields(entry.take_object("callback"))
    if not is_under(callback.get("url"), f"{api_url}/sigfox"):
        return None
    url = urlsplit(callback.get("url"))
    path, query = split_path(url.path), tuple(parse_qsl(url.query, keep_blank_values=True))
    body: Any = callback.get("body")
    unfilled = _VARIABLE.search(
        f"{unquote(url.path)} {unquote(url.query)} {body if isinstance(body, str) else dump_json(body)}"
    )
    lacks_body = is_nothing(body) or str(body).strip() in ("{}", "[]")
    if unfilled or (lacks_body and not _url_holds_message(callback, path, query)):
        # The template was not filled in, or the entry leaves the body out: the entry's own values stand in.
        given = {name: value for name, value in entry.take_object("parameters").items() if not is_empty(value)}
        device = as_name(entry.get("deviceId", "device")) or as_name(Fields(entry.take_object("device")).get("id"))
        body = present(device=device, time=entry.get("time"), data=entry.get("data")) | given
        query = tuple((name, value) for name, value in query if "{" not in value)
        path = tuple(part for part in path if "{" not in part and part.lower() != BATCH)
    elif lacks_body:
        body = ""
    headers = {name.lower(): str(value) for name, value in callback.take_object("headers").items()}
    text = body if isinstance(body, str) else dump_json(body)
    return Request(path, now, text.encode("utf-8", "backslashreplace"), query, headers)


def _url_holds_message(callback: Fields, path: tuple[str, ...], query: tuple[tuple[str, str], ...]) -> bool:
    """False if the URL only says where the message goes, or holds a part of it and the body held the rest."""
    sent = Fields(dict(query))
    sent.drop("token", "profile", "deviceTypeId")
    if path[-1].lower() == BATCH:
        return any(re.search(r"[,;|]", value) for value in sent.rest().values())
    if str(callback.get("method", "httpMethod")).upper() == "GET" and any(
        sent.key(*USUAL_NAMES[one]) for one in ("time", "data")
    ):
        return True
    needed = {"time", "data"}.intersection(VARIABLES.get(kind_of("".join(path[1:2])), ("time", "data")))
    has_device = len(path) > 2 or sent.key(*USUAL_NAMES["device"], "sourceId")
    return bool(has_device) and all(sent.key(*USUAL_NAMES[name]) for name in needed)
