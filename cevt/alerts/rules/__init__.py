"""The registry of alert rules."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from cevt.alerts.rules.base import Rule
from cevt.alerts.rules.extreme_loss import ExtremeLoss
from cevt.alerts.rules.fallback_fit import FallbackFit
from cevt.alerts.rules.monitor import Monitor
from cevt.alerts.rules.month_end import Christoffersen, Kupiec, Shortfall
from cevt.alerts.rules.prices import HeldClose, StaleData
from cevt.alerts.rules.runs import CrashedRun, FailedRun
from cevt.alerts.rules.zone import RedZone, YellowZone
from cevt.config import explain
from cevt.errors import SettingsError, unknown

RULES: dict[str, type[Rule]] = {
    "monitor": Monitor,
    "red_zone": RedZone,
    "yellow_zone": YellowZone,
    "kupiec": Kupiec,
    "christoffersen": Christoffersen,
    "shortfall": Shortfall,
    "extreme_loss": ExtremeLoss,
    "fallback_fit": FallbackFit,
    "stale_data": StaleData,
    "held_close": HeldClose,
    "failed_run": FailedRun,
    "crashed_run": CrashedRun,
}


def enabled_rules(settings: Mapping[str, Mapping[str, Any]]) -> dict[str, Rule]:
    for name in settings.keys() - RULES.keys():
        raise SettingsError("alerts.rules: " + unknown("rule", name, RULES))
    rules = {}
    for name, kind in RULES.items():
        try:
            rules[name] = kind.model_validate(settings.get(name, {}))
        except ValidationError as error:
            raise SettingsError(explain(error, "alerts", "rules", name)) from None
    return {name: rule for name, rule in rules.items() if rule.enabled}
