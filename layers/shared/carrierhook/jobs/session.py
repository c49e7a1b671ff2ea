"""Keeps the ThingSpace session alive, and raises the alarm while logins are stopped."""

from datetime import datetime

from carrierhook import telemetry
from carrierhook.clients.carriers import Carriers
from carrierhook.errors import LoginStoppedError
from carrierhook.times import millis
from carrierhook.wiring import Json


def refresh_session(carriers: Carriers, now: datetime) -> Json:
    if carriers.thingspace is None:
        return {"status": "not configured"}
    session = carriers.thingspace.session
    try:
        if reason := session.guard.stopped(session.login.fingerprint, millis(now)):
            raise LoginStoppedError(reason)
        carriers.thingspace.keep_alive()
    except LoginStoppedError as error:
        telemetry.warn("logins stopped", cause=str(error))
        telemetry.count("LoginsStopped")
        return {"status": "stopped"}
    return {"status": "alive"}
