"""The chart of a model's parameters through time."""

from typing import Any

import numpy as np

from cevt.conventions import LOSS_SIGN
from cevt.models.rolling.fits import PARAMETERS
from cevt.reporting.page.packing import PackedGrid, day_numbers, decimals_to_show
from cevt.store.reading import Columns

SHOWN = (*PARAMETERS, *(f"{side}_{name}" for side in LOSS_SIGN for name in ("shape", "scale")))
_DIGITS = 3


def parameter_paths(fits: Columns) -> dict[str, Any]:
    """Return each parameter that was ever estimated, fit by fit, with its standard errors."""
    estimates = []
    for name in SHOWN:
        values, errors = fits[name], fits[f"{name}_se"]
        if not np.isnan(values).all():
            decimals = decimals_to_show(values, _DIGITS)
            estimates.append(
                {
                    "name": name,
                    "decimals": decimals,
                    "values": PackedGrid([values], decimals),
                    "errors": PackedGrid([errors], decimals),
                }
            )
    return {
        "days": PackedGrid([day_numbers(fits["fit_date"])]),
        "fallback": PackedGrid([fits["status"] == "fallback"]),
        "estimates": estimates,
    }
