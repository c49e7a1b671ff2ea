import json

from tests.support import requests as r


def test_a_report_of_10000_devices_gives_10000_events(pipeline):
    details = []

    def count_only(operation, parameters, proceed):
        if operation != "PutEvents":
            return proceed()
        details.extend(json.loads(entry["Detail"]) for entry in parameters["Entries"])
        return {"Entries": [{"EventId": "taken"}] * len(parameters["Entries"])}

    assert pipeline.post(r.connectivity(r.usage_report(10_000)))[0] == 200
    pipeline.aws.interceptors.append(count_only)
    pipeline.publish()
    assert len({detail["id"] for detail in details}) == len({detail["device"]["imei"] for detail in details}) == 10_000
