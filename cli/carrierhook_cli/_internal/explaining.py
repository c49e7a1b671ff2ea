"""Errors in an operator's words."""

from botocore import exceptions as boto

from carrierhook._internal.base.errors import CarrierhookError, error_code

EXPECTED = (CarrierhookError, boto.BotoCoreError, boto.ClientError, OSError)
"""Errors that are explained. Any other is a bug, and keeps its traceback."""

_BAD_LOGIN = {
    *("ExpiredToken", "ExpiredTokenException", "InvalidClientTokenId", "InvalidSignatureException"),
    *("SignatureDoesNotMatch", "UnrecognizedClientException"),
}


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
        return f"{error}; check --region and your network"
    if error_code(error) in _BAD_LOGIN:
        return f"AWS refused your credentials ({error_code(error)}); log in again, or check --profile and --region"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)
