"""The section [[portfolio]], which gives a portfolio's holdings, its currency and its limits."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from cevt.config.calendars import CalendarName
from cevt.config.currencies import Currency
from cevt.config.external import PnlFileSettings, path_as_table
from cevt.config.files import FileSettings, Location
from cevt.config.limits import LimitSettings
from cevt.config.models import ModelSettings, TargetSettings
from cevt.config.position_columns import ColumnsByRole
from cevt.config.values import Name, NumbersByName, Positive, as_list, fits_pattern, join_dotted_keys
from cevt.errors import InputError
from cevt.specs import JOINT, PORTFOLIO_LEAD

DEFAULT_MODELS = (PORTFOLIO_LEAD, "ensemble", JOINT, "hs")
DEFAULT_HORIZON = 10
_HOLDINGS_KEYS = ("positions", "quantities", "values")


class PortfolioSettings(FileSettings, TargetSettings):
    """The keys under one [[portfolio]]."""

    place = "under [[portfolio]]"

    currency: Currency
    """The currency that the portfolio is valued in."""
    calendar: CalendarName | None = None
    """The exchange's calendar whose sessions are the days on which the portfolio is valued."""
    positions: Location | None = None
    """The path or http(s) address of a file of positions, or a folder or a pattern of such files."""
    positions_due: Literal["daily", "weekly", "monthly", "never"] | None = None
    """How often new positions should come. By default, this is judged from the past snapshots."""
    columns: ColumnsByRole = {}  # noqa: RUF012  pydantic copies it
    """The header of each column of `positions` that cevt does not recognise, by what the column holds."""
    aliases: Annotated[dict[Name, Name], BeforeValidator(join_dotted_keys)] = {}  # noqa: RUF012
    """For each name or pattern such as "ES??" in `positions`, the series or the currency that it stands for."""
    net_value: Positive | None = None
    """What the portfolio is worth, if `positions` has weights and no amounts."""
    quantities: NumbersByName | None = None
    """The fixed number of units of each holding, in place of `positions`."""
    values: NumbersByName | None = None
    """The fixed value of each holding in the portfolio's currency, in place of `positions`."""
    multipliers: Annotated[dict[Name, Positive], BeforeValidator(join_dotted_keys)] = {}  # noqa: RUF012  pydantic copies it
    """For each holding that needs it, the number by which quantity times close is multiplied to give its value."""
    proxies: Annotated[dict[Name, Name], BeforeValidator(join_dotted_keys)] = {}  # noqa: RUF012
    """For each holding with a short history, the series whose returns stand in for it before that history begins."""
    benchmark: Name | None = None
    """The series or other portfolio with which the portfolio's risk is compared."""
    default_proxy: Name | None = None
    """The proxy of every holding that `proxies` does not name. Exchange rates take none."""
    not_modelled: Annotated[tuple[Name, ...], BeforeValidator(as_list)] = ()
    """The holdings, or patterns such as "DE000*", that count in net value and are left out of risk, with no alert."""
    limits: Annotated[tuple[LimitSettings, ...], BeforeValidator(as_list)] = ()
    """The limits on the portfolio's VaR and ES."""
    actual_pnl: Annotated[PnlFileSettings | None, BeforeValidator(path_as_table)] = None
    """A file of the portfolio's actual profit on each day, in its currency, against which its VaR is backtested."""
    models: tuple[ModelSettings, ...] = DEFAULT_MODELS  # type: ignore[assignment]
    """The models that forecast the portfolio, of which the first is the lead model."""
    sides: Annotated[tuple[Literal["long", "short"], ...], BeforeValidator(as_list)] = ("long",)
    """The sides for which alerts are raised, which for a portfolio can only be "long"."""

    @model_validator(mode="after")
    def _check_holdings(self) -> Self:
        if sum(getattr(self, key) is not None for key in _HOLDINGS_KEYS) != 1:
            raise InputError("Give exactly one of `positions` (a file), `quantities` and `values`.")
        reading = {"columns": self.columns or None, "aliases": self.aliases or None, "net_value": self.net_value}
        for key, value in (vars(self.options) | reading | {"positions_due": self.positions_due}).items():
            if value is not None and self.positions is None:
                raise InputError(f"`{key}` says how to read a file of `positions`, and there is none. Remove it.")
        if "short" in self.sides:
            raise InputError("A portfolio has only the side 'long': write a short holding as a negative amount.")
        return self

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.limits and self.models == ():
            raise InputError("`limits` are measured by the lead model, and `models` is empty.")
        if self.benchmark and self.models == ():
            raise InputError("The `benchmark` is measured by the lead model, and `models` is empty.")
        if not self.benchmark and any(limit.relative for limit in self.limits):
            raise InputError("A `relative` limit needs a `benchmark`. Add one, with the name of a series or portfolio.")
        if self.actual_pnl and self.models == ():
            raise InputError("`actual_pnl` is compared with the VaR of the lead model, and `models` is empty.")
        labels = [limit.label for limit in self.limits]
        for label in labels:
            if labels.count(label) > 1:
                raise InputError(f"Two limits are called {label!r}. Give each its own `name`.")
        return self

    @model_validator(mode="after")
    def _check_proxies(self) -> Self:
        for holding, proxy in self.proxies.items():
            if proxy in self.proxies:
                raise InputError(f"proxies: {proxy!r} stands in for {holding!r}, so it cannot have a proxy itself.")
        return self

    def is_not_modelled(self, holding: str) -> bool:
        """Return whether `not_modelled` names the holding, or has a pattern that fits it."""
        return any(fits_pattern(holding, pattern) for pattern in self.not_modelled)

    @property
    def fixed(self) -> dict[str, float]:
        """Return the holdings that the settings themselves give. There are none if a positions file gives them."""
        return self.quantities or self.values or {}
