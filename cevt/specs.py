"""The names of the models, and the settings that define one. Nothing here loads numerical code."""

from dataclasses import dataclass
from itertools import product
from typing import Literal

from cevt.errors import InputError, unknown

# The registries: each name is a module in cevt.models.volatility or cevt.models.innovations.
VOLATILITIES = ("garch", "gjr", "egarch", "aparch", "cgarch", "acgarch1", "acgarch2", "figarch")
INNOVATIONS = ("n", "t", "skewt", "ged", "sged")

NAMED = ("normal", "hs", "riskmetrics", "evt", "ensemble")
SPECS = (*NAMED, *(f"{v}-{i}{q}" for v, i, q in product(VOLATILITIES, INNOVATIONS, ("", "-evt", "-fhs"))))


@dataclass(frozen=True)
class Model:
    """Everything but the returns that a model's forecasts depend on."""

    spec: str
    window: int = 1000
    refit: Literal["monthly"] | int = "monthly"
    mean: Literal["ar1", "constant"] = "ar1"
    tail_fraction: float = 0.10
    tail_threshold: float | None = None
    """A fixed threshold for the tail, in place of `tail_fraction`."""

    def __post_init__(self) -> None:
        if self.spec not in SPECS:
            raise InputError(unknown("model", self.spec, SPECS))
