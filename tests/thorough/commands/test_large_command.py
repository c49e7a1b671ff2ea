from carrierhook._internal.commands.store import CommandStore
from carrierhook_cli._internal.simulated import fleet
from tests.support.commanding import Commanding, counts

DEVICES = 10_000


def test_ten_thousand_activations_go_in_parts_at_the_allowed_pace(pipeline, carriers, monkeypatch):
    """The answers come from the device list, since moto would take many minutes over so many callbacks."""
    desk, sent_at = Commanding(pipeline, carriers), []
    monkeypatch.setattr(desk, "call_back", lambda _: None)
    monkeypatch.setattr(CommandStore, "note_devices", lambda *_: None)  # moto reads the whole table for each query
    handle = desk.verizon.handle

    def timed(call):
        sent_at.extend([pipeline.now] if call.path.endswith("/activate") else [])
        return handle(call)

    monkeypatch.setattr(desk.verizon, "handle", timed)
    lines = [fleet.identifiers(number) for number in range(100, 100 + DEVICES)]
    desk.request("activate", [[line["imei"], line["iccid"]] for line in lines], plan="IOT-1GB", zip="20001", timeout=2)
    desk.turn()
    assert 0 < len(desk.carried_out) < 50  # a later invocation carries on
    assert counts(desk.run()) == [(DEVICES, 0, 0)]
    assert [one for request in desk.carried_out for one in request["devices"]] == [line["imei"] for line in lines]
    assert (len(sent_at), (sent_at[-1] - sent_at[0]).total_seconds() >= 49 * 0.6) == (50, True)
