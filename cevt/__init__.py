"""Daily Value at Risk and Expected Shortfall from GARCH and extreme-value models.

Each public function loads on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cevt.errors import CevtError as CevtError
from cevt.errors import InputError as InputError

if TYPE_CHECKING:
    from cevt.backtests.running import backtest as backtest
    from cevt.backtests.sequential import monitor as monitor
    from cevt.models.describe import describe as describe
    from cevt.models.fitting import fit as fit
    from cevt.models.rolling import roll as roll
    from cevt.models.tail import fit_tail as fit_tail
    from cevt.models.thresholds import hill as hill
    from cevt.models.thresholds import mean_excess as mean_excess
    from cevt.prices.files import read_prices as read_prices
    from cevt.store.published import connect as connect

__version__ = "0.1.0"

_HOMES = {
    "backtest": "backtests.running",
    "connect": "store.published",
    "describe": "models.describe",
    "fit": "models.fitting",
    "fit_tail": "models.tail",
    "hill": "models.thresholds",
    "mean_excess": "models.thresholds",
    "monitor": "backtests.sequential",
    "read_prices": "prices.files",
    "roll": "models.rolling",
}
__all__ = ["CevtError", "InputError"]
__all__ += _HOMES

# In a checkout, flows/ and sql/ sit beside this folder; in a wheel, inside it. A `python -m` started in the checkout
# imports this copy even when a wheel is installed, and must still find cevt.flows and cevt.sql.
if not Path(__file__).with_name("flows").is_dir():
    __path__.append(str(Path(__file__).parent.parent))


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cevt' has no attribute {name!r}")
    return getattr(import_module(f"cevt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
