"""The section [[series]], which names a series and says where its closes come from."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ModelWrapValidatorHandler,
    PrivateAttr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from cevt.config.actions import ActionSettings, check_actions
from cevt.config.calendars import CalendarName
from cevt.config.currencies import Currency, CurrencyPair
from cevt.config.files import FileSettings, Location
from cevt.config.kinds import DEFAULT_KIND, describe_instrument, instrument_keys
from cevt.config.models import TargetSettings
from cevt.config.values import Day, Name, Positive, as_list, check_not_blank, join_dotted_keys
from cevt.errors import InputError, describe_unknown
from cevt.tabular.options import is_address


@dataclass(frozen=True)
class ReadBy:
    """Annotates a key that names a kind of source with the class that reads that kind."""

    reader: str
    """The class as "module:name". It is imported only when a source needs it, since yfinance is slow to import."""


class SourceSettings(FileSettings):
    """The keys that say where closes come from: a Yahoo symbol, or a file and how to read it."""

    yahoo: Annotated[str | None, BeforeValidator(check_not_blank), ReadBy("cevt.marketdata.yahoo:YahooReader")] = None
    """The symbol on Yahoo Finance, such as "^GSPC"."""
    file: Annotated[Location | None, ReadBy("cevt.marketdata.files.source:FileSourceReader")] = None
    """The path or http(s) address of a file of closes."""
    per: Positive = 1.0
    """The number of units that the source's prices are for, such as 100 for a rate per 100 yen."""

    @model_validator(mode="after")
    def _check_one_source(self) -> Self:
        if sum(getattr(self, key) is not None for key in _READER_OF_KEY) != 1:
            raise InputError(f"Give exactly one of {' and '.join(f'`{key}`' for key in _READER_OF_KEY)}.")
        for key, value in vars(self.options).items():
            if value is not None and self.file is None:
                raise InputError(f"`{key}` says how to read a file, and this source is not one. Remove it.")
        return self

    @property
    def _source_key(self) -> str:
        return next(key for key in _READER_OF_KEY if getattr(self, key) is not None)

    @property
    def location(self) -> str:
        """Return the symbol, the path or the address."""
        return getattr(self, self._source_key)

    @property
    def is_remote(self) -> bool:
        """Return whether the source is read over the network."""
        return self.file is None or is_address(self.file)

    @property
    def reader(self) -> str:
        """Return the class that reads this source, as "module:name"."""
        return _READER_OF_KEY[self._source_key]


_READER_OF_KEY = {
    key: annotation.reader
    for key, field in SourceSettings.model_fields.items()
    for annotation in field.metadata
    if isinstance(annotation, ReadBy)
}


class SeriesSettings(SourceSettings, TargetSettings):
    """The keys under one [[series]]."""

    place = "under [[series]]"

    calendar: CalendarName | None = None
    """The exchange's calendar, such as "XNYS", which says on which days a close is expected."""
    actions: Annotated[tuple[ActionSettings, ...], BeforeValidator(as_list), AfterValidator(check_actions)] = ()
    """The splits, spin-offs and rolls that no source shows, and any takeover for cash."""
    start: Day | None = None
    """The first date whose close is used."""
    end: Day | None = None
    """The last date whose close is used, after which no more closes are expected."""
    fallback: Annotated[tuple[SourceSettings, ...], BeforeValidator(as_list)] = ()
    """The sources that are tried in turn when the first one fails."""
    currency: Currency | None = None
    """The currency that the closes are quoted in."""
    pair: CurrencyPair | None = None
    """The two currencies of an exchange rate, such as "EUR/USD" if the close is the price of a euro in dollars."""
    check_units: bool = True
    """Whether `currency`, `pair` and `per` are compared with what the source says."""
    later_market: Name | None = None
    """A series that closes later on the same date. The model `overnight-ensemble` uses its move."""
    tags: Annotated[dict[Name, Name], BeforeValidator(join_dotted_keys)] = {}  # noqa: RUF012  pydantic copies it
    """The series' label under each tag, such as { sector = "Energy" }, by which a portfolio's risk is grouped."""
    kind: str = DEFAULT_KIND
    """The kind of instrument that a holding of this series is. A kind may have further keys of its own."""
    multiplier: Positive | None = None
    """The money that one unit gains for each point of the close. A portfolio's `multipliers` override it."""

    _instrument: str | None = PrivateAttr(None)

    @model_validator(mode="wrap")
    @classmethod
    def _read_instrument(cls, table: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        """Take out the keys that belong to the `kind`, and have that kind check them."""
        if not isinstance(table, dict):
            return validate(table)
        own_keys = instrument_keys(table.get("kind", DEFAULT_KIND))
        series = validate({key: value for key, value in table.items() if key not in own_keys})
        series._instrument = describe_instrument(series.kind, {key: table[key] for key in own_keys if key in table})
        return series

    @property
    def instrument(self) -> str | None:
        """Return the `kind` and its own keys as a text that can be stored, or None for a share."""
        return self._instrument

    @property
    def can_split(self) -> bool:
        return self.kind == DEFAULT_KIND and not self.pair

    @field_validator("end")
    @classmethod
    def _end_at_takeover(cls, end: date | None, info: ValidationInfo) -> date | None:
        """Return the day before a takeover, unless the series ends earlier."""
        takeovers = [action.date for action in info.data.get("actions", ()) if action.cash]
        return min(end or date.max, max(takeovers[0], date(1, 1, 2)) - timedelta(1)) if takeovers else end

    @model_validator(mode="after")
    def _check_actions_suit_kind(self) -> Self:
        for action in self.actions:
            if action.kind == "roll" and self.kind != "future":
                raise InputError('actions: only a future has a `roll`. Add `kind = "future"`.')
            if action.kind != "roll" and not self.can_split:
                raise InputError(f"actions: only a share can have `{action.kind}`. Remove it.")
            if action.spin_off == self.name:
                raise InputError("actions: `spin_off` names the new company's series, and not this one.")
        return self

    @model_validator(mode="after")
    def _check_dates(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise InputError(f"`start` ({self.start}) is after `end` ({self.end}).")
        return self

    @model_validator(mode="after")
    def _check_currency(self) -> Self:
        if self.pair and self.currency and self.currency != self.quoted_in:
            raise InputError(
                f"The closes of {self.pair} are in {self.quoted_in}, but `currency` says {self.currency}. "
                "Remove `currency`, or turn the pair round."
            )
        return self

    @property
    def legs(self) -> tuple[str, str] | None:
        """Return the two currencies of `pair`. The close is the price of one unit of the first, in the second."""
        if not self.pair:
            return None
        base, quote = self.pair.split("/")
        return base, quote

    @property
    def quoted_in(self) -> str | None:
        """Return the currency of the closes, or None if the settings do not say."""
        return self.legs[1] if self.legs else self.currency


def check_later_markets(all_series: Sequence[SeriesSettings]) -> None:
    """Refuse a `later_market` that is unknown, is the series itself, or leads round in a circle."""
    later_market_of = {series.name: series.later_market for series in all_series}
    for name, later in later_market_of.items():
        if later == name:
            raise InputError(
                f"{name}: `later_market` names the series itself. Name one that closes later, or remove it."
            )
        if later is not None and later not in later_market_of:
            raise InputError(f"{name}: later_market: " + describe_unknown("series", later, later_market_of))
    for name in later_market_of:
        chain = [name]
        while (later := later_market_of[chain[-1]]) and later not in chain:
            chain.append(later)
        if later == name:
            raise InputError(
                f"{name}: `later_market` leads round in a circle: {' to '.join([*chain, name])}. "
                "Remove it from the market that closes last."
            )


def check_spin_offs(all_series: Sequence[SeriesSettings]) -> None:
    """Check that each company that is spun off has a series, in the currency of its parent."""
    currencies = {series.name: series.quoted_in for series in all_series}
    for parent in all_series:
        for child in (action.spin_off for action in parent.actions if action.spin_off):
            place = f"The `spin_off` of {parent.name}"
            if child not in currencies:
                raise InputError(f"{place} needs a [[series]]. {describe_unknown('series', child, currencies)}")
            if currencies[child] != parent.quoted_in:
                raise InputError(f"{place} needs closes of {child} in the same `currency` as its own.")
