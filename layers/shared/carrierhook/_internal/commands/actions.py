"""What a command can do: each action's fields, its cost, and where its answer comes from."""

from dataclasses import dataclass

HOUR = 3600
# Verizon says that an activation can take 24 hours.
_A_DAY_AND_MORE = 25 * HOUR
_FIVE_A_DAY = "It counts towards the five changes of state that a line is allowed in a day."


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    example: str
    required: bool = True
    aliases: tuple[str, ...] = ()


ACCOUNT = Field("account", "Billing account", "0000424242-00001", False, ("accountName",))
TIMEOUT = Field("timeout", "Seconds to wait for answers", "3600", False)


@dataclass(frozen=True)
class Action:
    name: str
    title: str
    noun: str
    cost: str
    successes: tuple[str, ...]
    """The event types by which ThingSpace reports that it was done."""
    own_fields: tuple[Field, ...] = ()
    listener: tuple[str, str] = ("m2m/v1", "CarrierService")
    """The API and name of the listener that carries the answer."""
    patience: int = _A_DAY_AND_MORE
    """Seconds after which a device without an answer counts as unknown."""
    state: str | None = None
    """The state that it leaves a line in."""
    grave: bool = False

    @property
    def fields(self) -> tuple[Field, ...]:
        return (*self.own_fields, ACCOUNT, TIMEOUT)

    @property
    def required(self) -> tuple[str, ...]:
        return tuple(field.name for field in self.fields if field.required)

    @property
    def optional(self) -> tuple[str, ...]:
        return tuple(field.name for field in self.fields if not field.required)

    @property
    def row_fields(self) -> tuple[str, ...]:
        """The fields for which each row of a sheet may have a value of its own."""
        own = self.own_fields if self.name in ("activate", "plan") else ()
        return tuple(field.name for field in (*own, ACCOUNT))

    def title_for(self, devices: int) -> str:
        return f"{self.title} {devices:,} {self.noun}{'' if devices == 1 else 's'}"


_ALL = (
    Action(
        "activate",
        "Activate",
        "line",
        f"The plan's charges start. {_FIVE_A_DAY}",
        ("line.activated",),
        (
            Field("plan", "Service plan", "IOT-50MB", aliases=("servicePlan",)),
            Field("zip", "ZIP code for the new number", "20001", aliases=("zipCode", "mdnZipCode")),
            Field("sku", "SKU, in place of the IMEIs", "VZW120003000001", False, ("skuNumber",)),
        ),
        state="active",
    ),
    Action(
        "suspend",
        "Suspend",
        "line",
        f"Verizon may charge a fee, and resumes a line by itself after 90 days. {_FIVE_A_DAY}",
        ("line.suspended",),
        (Field("with_billing", "Keep billing", "true", False),),
        state="suspended",
    ),
    Action(
        "restore", "Restore", "line", f"The plan's charges resume. {_FIVE_A_DAY}", ("line.restored",), state="active"
    ),
    Action(
        "deactivate",
        "Deactivate",
        "line",
        f"A line loses its number for good, and Verizon may charge an early termination fee. {_FIVE_A_DAY}",
        ("line.deactivated",),
        state="deactivated",
        grave=True,
    ),
    Action(
        "plan",
        "Change the plan of",
        "line",
        "The new plan's price applies. A line is allowed four plan changes a month.",
        ("line.plan_changed",),
        (Field("to", "New service plan", "IOT-1GB", aliases=("plan", "servicePlan")),),
    ),
    Action(
        "fields",
        "Set custom fields on",
        "line",
        "No charge is known. The old values are overwritten.",
        ("request.succeeded",),
        (Field("set", "Custom fields", "CustomField1=north", aliases=("fields",)),),
    ),
    Action(
        "sms",
        "Send an SMS to",
        "device",
        "Each SMS is charged as the line's plan says.",
        ("sms.sent", "sms.delivered"),
        (Field("text", "Text", "WAKE", aliases=("message",)),),
        ("m2m/v1", "EnhancedConnectivityService"),
        HOUR,
    ),
    Action(
        "nidd",
        "Send non-IP data to",
        "device",
        "The data is charged as the line's plan says.",
        ("nidd.delivery_reported",),
        (
            Field("hex", "Payload in hex", "01ff", aliases=("payload",)),
            Field("expires_in", "Seconds in which to deliver it", "3600", False),
        ),
        ("m2m/v1", "NiddService"),
        HOUR,
    ),
    Action(
        "locate",
        "Locate",
        "device",
        "Each position that the network has to find counts against the monthly allowance, and beyond it is charged.",
        ("location.fixed",),
        (Field("cached", "Only positions that Verizon has cached", "false", False),),
        ("loc/v1", "DeviceLocation"),
        HOUR,
    ),
    Action(
        "upgrade",
        "Upgrade the firmware of",
        "device",
        "Each device needs a Software Management licence, or its upgrade is charged.",
        ("firmware.device_upgraded",),
        (
            Field("name", "Firmware image", "PumpModem_2.3_to_2.4", aliases=("firmwareName",)),
            Field("to", "Version afterwards", "2.4", aliases=("firmwareTo", "version")),
            Field("start", "First day", "2030-01-31", False, ("startDate",)),
            Field("end", "Last day", "2030-02-02", False, ("endDate",)),
        ),
        ("fota/v1", "Fota"),
    ),
)
ACTIONS = {action.name: action for action in _ALL}
