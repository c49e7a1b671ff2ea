"""A line's usage under the names that a watch uses."""

from collections.abc import Sequence

from carrierhook._internal.base.ids import content_id
from carrierhook._internal.base.values import present
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.receiving.resources import Resources
from carrierhook._internal.usage.figures import Figure, current_figures
from carrierhook._internal.usage.plans import MB, PlanStore
from carrierhook._internal.usage.store import UsageStore


def figures(resources: Resources, records: Sequence[DeviceRecord], now: int) -> dict[str, Figure]:
    """By device id, for the present cycle."""
    return current_figures(resources.state, records, now)


def values_of(figure: Figure) -> dict[str, float]:
    """What is unknown is left out, so an expression that depends on it has no answer."""
    megabytes = None if figure.bytes is None else figure.bytes / MB
    return present(usage_mb=megabytes, usage_percent=figure.percent, forecast_percent=figure.forecast_percent)


def basis(resources: Resources) -> str:
    """Changes with what a figure depends on besides its report: the plans' allowances, and the accounts' units."""
    plans = [(plan.name, plan.code, plan.allowance) for plan in PlanStore(resources.state).all()]
    return content_id(plans, UsageStore(resources.state).units())
