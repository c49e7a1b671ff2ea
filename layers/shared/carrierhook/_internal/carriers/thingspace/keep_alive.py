"""Keeps the ThingSpace session alive, and raises the alarm while logins are stopped."""

from datetime import datetime

from carrierhook._internal.base import telemetry
from carrierhook._internal.base.errors import LoginStoppedError
from carrierhook._internal.base.times import millis
from carrierhook._internal.carriers.clients import Clients
from carrierhook._internal.receiving.resources import Json


def refresh_session(carriers: Clients, now: datetime) -> Json:
    if carriers.get("thingspace") is None:
        return {"status": "not configured"}
    session = carriers["thingspace"].session
    try:
        if reason := session.guard.stopped(session.login.fingerprint, millis(now)):
            raise LoginStoppedError(reason)
        carriers["thingspace"].keep_alive()
    except LoginStoppedError as error:
        telemetry.warn("logins stopped", cause=str(error))
        telemetry.count("LoginsStopped")
        return {"status": "stopped"}
    return {"status": "alive"}
