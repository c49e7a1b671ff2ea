"""The profiles, which say how payloads are decoded."""

from carrierhook._internal.decoding import operations as profiles
from carrierhook._internal.decoding.profiles import Profile
from carrierhook_cli._internal.console import tables
from carrierhook_cli._internal.console.address import Address, profile_url
from carrierhook_cli._internal.console.backend import Backend
from carrierhook_cli._internal.console.parts import Part
from carrierhook_cli._internal.console.widgets import card, empty, link_button, text, title
from carrierhook_cli._internal.output import counted


def show(backend: Backend, _address: Address) -> None:
    with title("Profiles"):
        link_button("New profile", "/profiles/edit", "add", "strong")
    text("A profile turns a device's bytes into readings, with a payload config or a JavaScript codec.", "faint")
    with card():
        Part(backend, profiles.listed, _draw)


def _draw(found: list[Profile]) -> None:
    if found:
        tables.table(
            {"Profile": "", "Decodes with": "", "Device types": "", "Accounts": "", "Decoder": "rest"}, map(_row, found)
        )
    else:
        empty("data_object", "No profiles yet", "Make one, and try it on a payload before you save it.")


def _row(one: Profile) -> tables.Row:
    kind = "codec" if one.codec is not None else "config" if one.decode is not None else "nothing"
    size = one.codec and counted(len(one.codec.splitlines()), "line")
    return {
        "id": one.name,
        "Profile": tables.cell(one.name, None, profile_url(one.name)),
        "Decodes with": tables.badges(kind, *(["position"] if one.position else [])),
        "Device types": tables.cell(", ".join(one.device_types), "mono"),
        "Accounts": tables.cell(", ".join(one.accounts), "mono"),
        "Decoder": tables.cell(f"{size} of JavaScript", "faint") if size else tables.cell(one.decode, "mono faint"),
    }
