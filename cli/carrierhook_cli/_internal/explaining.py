"""Errors in an operator's words."""

from urllib.parse import urlsplit

from botocore import exceptions as boto

from carrierhook._internal.base.errors import CarrierhookError, error_code

EXPECTED = (CarrierhookError, boto.BotoCoreError, boto.ClientError, OSError)
"""Errors that are explained. Any other is a bug, and keeps its traceback."""

_BAD_LOGIN = {
    *("ExpiredToken", "ExpiredTokenException", "InvalidClientTokenId", "InvalidSignatureException"),
    *("SignatureDoesNotMatch", "UnrecognizedClientException"),
}

LOCAL_ENDPOINTS: set[str] = set()
"""Those of the local stacks that this process has opened. Once one is stopped, nothing else tells what it was."""


def explain(error: Exception) -> str:
    """The cause and the next step."""
    if isinstance(error, boto.NoCredentialsError | boto.PartialCredentialsError):
        return "no AWS credentials were found; run `aws configure`, pass --profile, or use --local"
    if isinstance(error, boto.NoRegionError | boto.InvalidRegionError):
        return "no usable AWS region is set; pass --region, or use --local"
    if isinstance(error, boto.ProfileNotFound):
        return f"{error}; check --profile and AWS_PROFILE"
    if isinstance(error, boto.SSOError | boto.TokenRetrievalError):
        return "your AWS single sign-on session is missing or has expired; run `aws sso login`"
    if isinstance(error, boto.ConnectionError | boto.HTTPClientError):
        return _unreachable(error)
    if error_code(error) in _BAD_LOGIN:
        return f"AWS refused your credentials ({error_code(error)}); log in again, or check --profile and --region"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)


def _unreachable(error: boto.BotoCoreError) -> str:
    asked = urlsplit(str(error.kwargs.get("endpoint_url", ""))).netloc
    if all(asked != urlsplit(url).netloc for url in LOCAL_ENDPOINTS):
        return f"{error}; check --region and your network"
    if isinstance(error, boto.ReadTimeoutError | boto.ConnectTimeoutError):
        return "the local stack does not answer; try again, or run `carrierhook local down` and `carrierhook local up`"
    return "the local stack has stopped; start it with `carrierhook local up`"
