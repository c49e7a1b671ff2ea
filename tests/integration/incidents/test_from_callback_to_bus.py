from carrierhook._internal.decoding.profiles import Profile
from carrierhook._internal.decoding.store import ProfileStore
from tests.support import requests as r
from tests.support.tagging import tag


def test_a_tank_runs_low_is_acknowledged_and_is_filled(pipeline, cli):
    ProfileStore(pipeline.resources.state).put(Profile("tank", decode="level_cm::uint:16"))
    tag(pipeline.resources, "sigfox:1A2B3C", customer="Acme", height_cm="200")
    assert cli("watch", "set", "low", "--where", "profile=tank", "--when", "level_cm < 0.2 * tags.height_cm").code == 0

    def send(sequence, level):
        pipeline.wait(seconds=60)
        uplink = r.uplink(sequence, "1A2B3C", time=int(pipeline.now.timestamp())) | {"data": f"{level:04x}"}
        assert pipeline.post(r.sigfox("uplink", uplink, query={"profile": "tank"}))[0] == 200
        pipeline.track()

    send(1, 41)
    send(2, 39)
    (listed,) = cli("incidents", "--open", "--where", "customer=acme", "--json").json
    assert cli("incident", "ack", listed["incident_id"], "--note", "Truck is on its way").code == 0
    send(3, 180)
    pipeline.track()
    events = [event for event in pipeline.publish() if event["type"].startswith("incident.")]
    assert [(one["type"], one["data"]["values"]["level_cm"]) for one in events] == [
        ("incident.opened", 39),
        ("incident.acknowledged", 39),
        ("incident.closed", 180),
    ]
    assert {(one["device_id"], one["tags"]["customer"], one["data"]["incident_id"]) for one in events} == {
        ("sigfox:1A2B3C", "Acme", listed["incident_id"])
    }
    assert cli("incidents", "--open", "--json").json == []
    assert len(cli("events", "--type", "incident.*", "--device", "1A2B3C", "--json").json_lines) == 3
