"""Editing a profile, with what the draft makes of a typed payload and of recent messages."""

import asyncio
from dataclasses import replace
from typing import Any

from nicegui import ui

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.decoding import operations as profiles
from carrierhook._internal.decoding.javascript import Decoding
from carrierhook._internal.decoding.profiles import Profile
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.search import profile_trials
from carrierhook_cli._internal.console import tables
from carrierhook_cli._internal.console.actions import profile as changing
from carrierhook_cli._internal.console.address import Address
from carrierhook_cli._internal.console.backend import Backend
from carrierhook_cli._internal.console.parts import Part
from carrierhook_cli._internal.console.widgets import (
    badge,
    box,
    button,
    card,
    choices,
    code,
    empty,
    field,
    notice,
    text,
    title,
)

Json = dict[str, Any]
_PAUSE_SECONDS = 0.3
_FIRST_CODEC = """\
function decodeUplink(input) {
  const bytes = input.bytes;
  return { data: { level_cm: (bytes[0] << 8) | bytes[1] } };
}
"""


def show(backend: Backend, address: Address) -> None:
    name = address["name"]
    Part(backend, lambda stack: profiles.get(stack, name) if name else None, lambda one: _Editor(backend, address, one))


class _Editor:
    def __init__(self, backend: Backend, address: Address, stored: Profile | None) -> None:
        self._backend, self._address, self._stored = backend, address, stored
        self._recent: profile_trials.Recent | None = None
        self._edits = 0
        with title(stored.name if stored else "New profile", back=("Profiles", "/profiles")):
            self._unsaved = badge("Not saved", "warn unsaved").set_visibility(False)
            if stored:
                button("Delete", lambda: changing.delete(backend, stored.name))
            button("Save", lambda: changing.save(backend, self._stored, self._draft, self._saved), look="strong")
        with box("columns editor"):
            self._form(stored or Profile("", codec=_FIRST_CODEC))
            with box("stack"):
                with card("Try a payload"):
                    self._payload = field("Payload in hex", address["payload"], "007b").classes("mono")
                    self._payload.props("debounce=200").on_value_change(self._typed)
                    self._tried = Part(backend, self._try, _decoding)
                with card("Recent messages", "as this draft reads them"):
                    self._compared = Part(backend, self._compare, self._comparison)

    def _form(self, start: Profile) -> None:
        with card(label="Decoder"):
            with title("Decoder", "h2"):
                kinds = {"config": "Payload config", "codec": "JavaScript codec"}
                self._kind = choices(kinds, "config" if start.codec is None else "codec")
            self._name = field("Name", start.name, "tank").set_visibility(self._stored is None)
            example = "level_cm::uint:16 temperature_c::int:16:/10 lid_open::bool:7"
            self._config = field("Payload config", start.decode or "", example).props("autogrow").classes("mono tall")
            self._codec = ui.codemirror(
                start.codec or _FIRST_CODEC, language="JavaScript", indent="  ", theme="githubDark", line_wrapping=True
            )
            with box("bar"):
                self._types = field("Sigfox device types", ", ".join(start.device_types)).classes("grow")
                self._accounts = field("ThingSpace accounts", ", ".join(start.accounts)).classes("grow")
                self._port = field("fPort", str(start.port)).classes("narrow")
            self._position = ui.checkbox("Its latitude and longitude are the device's position", value=start.position)
            self._position.props("dense size=sm")
        for control, kind in ((self._config, "config"), (self._codec, "codec"), (self._port, "codec")):
            control.bind_visibility_from(self._kind, "value", value=kind)
        for one in (self._kind, self._name, self._config, self._codec, self._types, self._accounts, self._port):
            one.on_value_change(self._edited)
        self._position.on_value_change(self._edited)

    def _draft(self) -> Profile:
        is_codec, port = self._kind.value == "codec", (self._port.value or "1").strip()
        return replace(
            self._stored or Profile((self._name.value or "").strip()),
            codec=self._codec.value if is_codec else None,
            decode=None if is_codec else " ".join((self._config.value or "").split()) or None,
            port=1 if not is_codec else int(port[:9]) if port.isdecimal() else -1,
            position=bool(self._position.value),
            device_types=(self._types.value or "").replace(",", " ").split(),
            accounts=(self._accounts.value or "").replace(",", " ").split(),
        )

    def _named_draft(self) -> Profile:
        """A draft can be tried before it has a name."""
        draft = self._draft()
        return replace(draft, name=draft.name or "draft")

    async def _edited(self) -> None:
        self._unsaved.visible = self._draft() != self._stored
        self._edits = mine = self._edits + 1
        await asyncio.sleep(_PAUSE_SECONDS)
        if mine == self._edits:
            self._tried.look_again()
            self._compared.look_again()

    def _typed(self) -> None:
        self._address.set(payload=self._payload.value)
        self._tried.look_again()

    def _saved(self, saved: Profile) -> None:
        self._stored, self._recent, self._unsaved.visible, self._name.visible = saved, None, False, False
        self._address.set(name=saved.name)
        self._compared.refresh()

    def _try(self, _stack: Stack) -> Decoding | None:
        draft = profiles.check(self._named_draft())
        return profiles.try_payload(draft, self._address["payload"]) if self._address["payload"] else None

    def _compare(self, stack: Stack) -> list[Json] | None:
        """None while the draft has a mistake, which the other card names."""
        draft = self._named_draft()
        if self._recent is None or self._recent.name != draft.name.lower():
            self._recent = profile_trials.recent(stack, draft.name)
        try:
            return profile_trials.compare(self._recent, draft)
        except InvalidError:
            return None

    def _comparison(self, rows: list[Json] | None) -> None:
        if rows is None:
            text("They are read again once the draft has no mistake.", "faint")
        elif not rows:
            step = "A message is this profile's when its URL has ?profile=NAME, or by its device type or account."
            empty("inbox", "No recent message uses this profile", step)
        else:
            changed = sum(row["changed"] for row in rows)
            said = f"{changed} of the last {len(rows)} would change." if changed else "None of these would change."
            notice(said, "warn" if changed else "good")
            columns = {"Payload": "", "Heard": "", "Result": "wrap"}
            rows = sorted(rows, key=lambda row: (row["changed"], row["occurred_at"]), reverse=True)
            tables.table(columns, map(_row, rows, range(len(rows))), lambda row: self._payload.set_value(row["hex"]))


def _decoding(found: Decoding | None) -> None:
    if found is None:
        text("The draft has no mistake. Type a payload, or choose one below.", "faint")
        return
    if found.decoded is not None:
        code(found.decoded)
    if found.error:
        notice(found.error)
    for warning in found.warnings:
        notice(warning, "warn")


def _row(one: Json, index: int) -> tables.Row:
    after = one["after"]
    changes = [piece for change in one["changes"] for piece in tables.cell(change.replace(" -> ", " → "), "change")]
    return {
        "id": index,
        "hex": one["payload"],
        "Payload": tables.cell(one["payload"], "mono", "#", opens=True, title=one["device"]),
        "Heard": tables.age(one["occurred_at"]),
        "Result": changes[:12] or tables.pairs(after.get("decoded") or after),
    }
