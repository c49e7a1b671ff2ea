"""Fetches what the carriers could not deliver. It gets the ids that the callbacks would have had."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

from carrierhook import telemetry, times
from carrierhook.chunks import chunks
from carrierhook.clients.carriers import Carriers
from carrierhook.clients.sigfox import Row, Sigfox
from carrierhook.clients.thingspace import ThingSpace
from carrierhook.credentials import Credentials
from carrierhook.errors import CarrierError, TooLargeError
from carrierhook.message import Hide, Message, content_id
from carrierhook.redaction import hide
from carrierhook.request import Request, is_under, split_path
from carrierhook.sigfox import callbacks
from carrierhook.sigfox.kinds import VARIABLES, kind_of
from carrierhook.sigfox.profiles import USUAL_NAMES, Profiles
from carrierhook.sigfox.variables import BATCH
from carrierhook.stores.jobs import JobStore
from carrierhook.stores.profiles import ProfileStore
from carrierhook.text import dump_json
from carrierhook.thingspace.callbacks import SMS_ROUTE, sms_messages
from carrierhook.values import Fields, as_name, is_empty, is_nothing, present
from carrierhook.wiring import Context, Json, Resources

_HOUR = 3_600_000
_REACH = 72 * _HOUR
# Sigfox's own retries have ended by then, so recovery never races a callback that may carry a downlink.
_SETTLED = _HOUR // 6
_OVERLAP = _HOUR // 2
_RESERVE_MILLIS = 180_000
_WORTH_NOTING = 50
_VARIABLE = re.compile(r"\{(device|time|data|seqNumber|batch)\}")


@dataclass(frozen=True)
class Recovery:
    resources: Resources
    carriers: Carriers
    context: Context
    now: Callable[[], datetime] = times.now

    def run(self) -> Json:
        tasks: list[Callable[[], Iterator[list[Message]]]] = []
        if self.carriers.thingspace:
            api = self.carriers.thingspace
            tasks += [partial(self._queued_sms, api, account) for account in api.accounts]
        if self.carriers.sigfox:
            tasks.append(partial(self._sigfox, self.carriers.sigfox))
        if not tasks:
            return {"status": "not configured"}
        recovered, errors, finished = 0, [], True
        with self._jobs.lease(times.millis(self.now()), self.context.get_remaining_time_in_millis()) as held:
            if not held:
                return {"status": "busy"}
            for task in tasks:
                try:
                    # Each group is stored before the next is asked for.
                    for messages in task():
                        receipts = self.resources.messages.add([replace(one, recovered=True) for one in messages])
                        recovered += len({one.message_id for one in receipts if one.status == "stored"})
                        if self.context.get_remaining_time_in_millis() < _RESERVE_MILLIS:
                            finished = False
                            break
                except Exception as error:
                    errors.append(telemetry.describe(error))
            result: Json = {
                "status": "failed" if errors else "done" if finished else "paused",
                "recovered": recovered,
                "errors": errors,
            }
            self._jobs.write("last", result | {"at": times.rfc3339(self.now())})
        telemetry.info("recovery", **result)
        return result

    @property
    def _jobs(self) -> JobStore:
        return JobStore(self.resources.state, "recovery")

    def _queued_sms(self, api: ThingSpace, account: str) -> Iterator[list[Message]]:
        for page in api.queued_sms(account):
            messages = []
            for group in chunks(page, 100):
                document = {"accountName": account, "messages": group}
                messages += sms_messages(document, self.now()) or [self._one_sms(account, sms) for sms in group]
            yield messages

    def _one_sms(self, account: str, sms: Row) -> Message:
        document = {"accountName": account, "messages": [sms]}
        undated = Message(content_id("sms", document), SMS_ROUTE, self.now(), dump_json(document))
        return next(iter(sms_messages(document, self.now())), undated)

    def _sigfox(self, api: Sigfox) -> Iterator[list[Message]]:
        secrets = Credentials.loads(self.resources.secret("SIGFOX").read()).to_hide()
        profiles = ProfileStore(self.resources.state).without_codecs()
        read = partial(self._messages, hide=lambda text: hide(text, secrets), profiles=profiles)
        failures = []
        for device_type in [str(row["id"]) for row in api.device_types()]:
            try:
                yield from self._device_type(api, device_type, read)
            except CarrierError as error:
                failures.append(error)
        if failures:
            others = f" ({len(failures)} device types failed)" if failures[1:] else ""
            raise CarrierError(f"{failures[0]}{others}")

    def _device_type(
        self, api: Sigfox, device_type: str, read: Callable[[Row], list[Message]]
    ) -> Iterator[list[Message]]:
        """Goes forward in slices of time. Sigfox lists each newest first, so one that is begun goes on backwards."""
        end, begun = times.millis(self.now()) - _SETTLED, f"{device_type}#slice"
        done = self._jobs.read(device_type) or 0
        since = max(done - _OVERLAP, end - _REACH)
        left = self._jobs.read(begun)
        while since < end:
            if not left or left["until"] <= max(done, since):
                left = dict.fromkeys(("before", "until"), min(since + 6 * _HOUR, end))
            for rows, before in api.not_delivered_pages(device_type, since - 1, max(left["before"], since)):
                yield [message for row in rows for message in read(row)]
                if len(rows) >= _WORTH_NOTING:
                    self._jobs.write(begun, left | {"before": before})
            since = left["until"]
            self._jobs.write(device_type, max(since, done))

    def _messages(self, row: Row, hide: Hide, profiles: Profiles) -> list[Message]:
        request = _as_request(row, self.resources.names["API_URL"], self.now())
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
