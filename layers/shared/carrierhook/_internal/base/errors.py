"""Errors whose text is safe to show: it names the cause and never holds a credential."""


class CarrierhookError(Exception):
    """The base of every error that carrierhook raises on purpose."""


class InvalidError(CarrierhookError, ValueError):
    """An operator or application gave a value that must be corrected."""


class UnreadableError(CarrierhookError):
    """A body cannot be read."""


class UnauthenticatedError(CarrierhookError):
    """The credential is missing or wrong."""


class ForbiddenError(CarrierhookError):
    """The source address is not allowed."""


class TooLargeError(CarrierhookError):
    """The request is past a stated limit."""


class UnavailableError(CarrierhookError):
    """A service did not answer in time. Trying again later may work."""


class CarrierError(CarrierhookError):
    """A carrier's API refused a call or gave an answer that makes no sense."""

    def __init__(self, text: str, status: int | None = None) -> None:
        super().__init__(text)
        self.status = status


class LoginStoppedError(CarrierError):
    """ThingSpace logins are stopped until a person acts."""


def error_code(error: BaseException) -> str | None:
    """The code of an error that AWS answered with. It is read without botocore, which `--help` does not load."""
    response = getattr(error, "response", None)
    return response.get("Error", {}).get("Code") if isinstance(response, dict) else None
