"""Log lines and the custom metrics. Powertools loads on first use: a usual callback needs neither."""

import os
import sys
import traceback
from functools import cache
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, Literal

from carrierhook._internal.base.errors import CarrierhookError, error_code

if TYPE_CHECKING:
    from aws_lambda_powertools import Logger

NAMESPACE = "carrierhook"
Metric = Literal[
    "RefusedFromCarrier",
    "RefusedFromOthers",
    "Unreadable",
    "StreamFailures",
    "LoginsStopped",
    "CommandsUnknown",
    "DeliveriesGivenUp",
]


class _Stdout:
    """Whatever `sys.stdout` is when a line is written."""

    def write(self, text: str) -> int:
        return sys.stdout.write(text)

    def flush(self) -> None:
        sys.stdout.flush()


@cache
def _logger() -> "Logger":
    from aws_lambda_powertools import Logger

    stream: Any = _Stdout()
    return Logger(service=NAMESPACE, stream=stream)


def info(what: str, **facts: Any) -> None:
    _logger().info(what, extra=facts, stacklevel=3)


def warn(what: str, **facts: Any) -> None:
    _logger().warning(what, extra=facts, stacklevel=3)


def count(metric: Metric, value: int = 1) -> None:
    from aws_lambda_powertools.metrics import EphemeralMetrics

    metrics = EphemeralMetrics(namespace=NAMESPACE)
    metrics.add_dimension("Stack", os.environ.get("STACK_NAME", "carrierhook"))
    metrics.add_metric(metric, "Count", value)
    metrics.flush_metrics()


def describe(error: BaseException) -> str:
    """The cause in words that are safe to log. Other libraries' errors may quote their input."""
    if isinstance(error, CarrierhookError):
        return str(error)
    if code := error_code(error):
        return code
    frames = traceback.extract_tb(error.__traceback__)
    where = f" at {PurePath(frames[-1].filename).name}:{frames[-1].lineno}" if frames else ""
    return type(error).__name__ + where
