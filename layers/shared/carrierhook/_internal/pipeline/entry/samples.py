"""What the samples in events/ expect. A deployed stack generates its own credentials, so these open nothing there."""

from carrierhook._internal.decoding.profiles import Profile
from carrierhook._internal.receiving.credentials import Credentials

SAMPLE_CREDENTIALS = {
    "THINGSPACE": Credentials("sample0thingspace0password07f3a9c", "carrierhook"),
    "LOCATION": Credentials("5a3b1e00-7c4d-4e2f-8a61-90d2c4b6e8f1"),
    "SIGFOX": Credentials("sample0sigfox0token0c81d5e27b940"),
}
SAMPLE_PROFILE = Profile("tank", decode="level_cm::uint:16 temperature_c::int:8 lid_open::bool:7")
