"""Works out what each row of a positions file names: a series, cash, or something unknown."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache, lru_cache

import numpy as np
import pandas as pd

from cevt.config.values import fits_pattern
from cevt.currencies import KNOWN_CURRENCIES, is_currency
from cevt.errors import InputError
from cevt.marketdata.positions import cell_words, words
from cevt.marketdata.positions.cells import clean_name, currency_in
from cevt.marketdata.positions.options import PositionsOptions, aliases_line
from cevt.marketdata.positions.result import Kind, recoded
from cevt.tabular.words import fold

_FACTS = ["ticker", "isin", "code", "description", "asset_class", "quote_currency", "currency"]
_FLAGS = ["is_contract", "is_bond", "is_at_par", "lacks_quantity", "has_price"]
_WITH_MARKET = re.compile(r"(\S+) [A-Z]{2}(?: (?i:equity))?|(\S+) (?i:equity)|(\S+):[xX]\w{3}|[A-Z]{3,8}: ?(\S+)")
_IN_BRACKETS = re.compile(r".+\((?:\w+: ?)?([\w.-]+)\)")
_OPTION_OR_BOND = re.compile(r"\b(CALL|PUT)\b.*\d|\d.*\b(CALL|PUT)\b|\d ?%.*(\d\d/\d\d|\b20\d\d\b)", re.IGNORECASE)
_TICKER_OF_SHARE = re.compile(r"[^\W\d]+([./ -][^\W\d]+)*|\d{4}")
_IN_US_MARKET = re.compile(r"(\S+) U[SNWQP](?: (?i:equity))?|(\S+):(?i:xnas|xnys|xase|arcx)|(?:NASDAQ|NYSE): ?(\S+)")
_BLOOMBERG_CASH = re.compile(r"([A-Z]{3}) (?i:curncy)")
_CURRENCY_NAMES = {
    "us dollar": "USD",
    "u s dollar": "USD",
    "euro": "EUR",
    "pound sterling": "GBP",
    "swiss franc": "CHF",
}
_CURRENCY_NAMES |= {"japanese yen": "JPY", "canadian dollar": "CAD", "australian dollar": "AUD", "british pound": "GBP"}
_SURELY_SHARE = words.Words("stk stock stocks equities share shares etf adr aktie aktien")
"""The word "equity" is not among these, since an option may be an "equity derivative"."""
_CASH_LABEL = cell_words.CASH | cell_words.BESIDE_CASH | cell_words.MONEY


@dataclass(frozen=True)
class _Row:
    """What a row says about its holding, apart from the amount."""

    ticker: str
    isin: str
    code: str
    description: str
    asset_class: str
    quote_currency: str
    currency: str
    is_contract: bool
    """The row has a strike, or is another instrument under the ticker of a share."""
    is_bond: bool
    is_at_par: bool
    """One unit is worth one unit of money, or nothing says otherwise."""
    lacks_quantity: bool
    """The row has no quantity, though the table has a column for it."""
    has_price: bool

    @property
    def names(self) -> list[str]:
        return [name for name in (self.ticker, self.isin, self.code, self.description) if name]

    @property
    def is_option_or_bond(self) -> bool:
        """Return whether the row is a contract. Its ticker may then be that of the underlying share or the issuer."""
        said = f"{self.asset_class} {self.description}"
        is_option = cell_words.OPTION.found_in(self.asset_class) or cell_words.PUT_OR_CALL.make_up(self.asset_class)
        if self.is_contract or (is_option and not cell_words.FUND.found_in(said)):
            return True
        is_share = _SURELY_SHARE.found_in(said)
        return not is_share and bool(self.is_bond or _OPTION_OR_BOND.search(self.description))


@dataclass(frozen=True)
class _Resolved:
    name: str
    kind: Kind
    is_aliased: bool = False


def resolve_names(frame: pd.DataFrame, options: PositionsOptions) -> pd.DataFrame:
    """Return the frame with the columns `series`, `kind` and `is_aliased`. It has the fields of `_Row`."""
    key = np.zeros(len(frame), np.int64)
    for name in _FACTS:
        if len(frame[name].cat.categories) > 1:
            key = pd.factorize(key * len(frame[name].cat.categories) + frame[name].cat.codes.to_numpy())[0]
    for name in _FLAGS:
        key = 2 * key + frame[name].to_numpy()
    codes = pd.factorize(key)[0]
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    resolver = _Resolver(options)
    found = [resolver.resolve(_Row(*row)) for row in frame[_FACTS + _FLAGS].iloc[firsts].itertuples(index=False)]
    return frame.assign(
        series=recoded(codes, [each.name for each in found]),
        kind=recoded(codes, [each.kind.value for each in found]),
        is_aliased=np.array([each.is_aliased for each in found], bool)[codes],
    )


def with_only_names(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame with the flags of `_Row`, for rows that state nothing but a name and an amount."""
    return frame.assign(**{flag: flag == "is_at_par" for flag in _FLAGS})


def series_finder(options: PositionsOptions) -> Callable[[str], str | None]:
    """Return a function that gives the series that a name stands for, in any of its spellings, or None."""
    return cache(_Resolver(options).by_other_spelling)


def is_cash_label(text: str) -> bool:
    """Return whether a text names cash and nothing else, as "Cash & Other" and "EUR Konto" do."""
    without_codes = re.sub(
        r"\b[A-Z]{3}\b", lambda code: "" if code[0] in KNOWN_CURRENCIES else code[0], text.replace("_", " ")
    )
    return cell_words.CASH.found_in(text) and _CASH_LABEL.make_up(without_codes)


class _Resolver:
    def __init__(self, options: PositionsOptions) -> None:
        self._options = options
        self._series = {clean_name(name): name for name in options.series}
        self._aliases = {clean_name(given).casefold(): name for given, name in options.aliases.items()}
        self._patterns = {
            given.replace("[", "[[]"): name for given, name in self._aliases.items() if {"*", "?"} & set(given)
        }
        spellings: dict[str, list[str]] = {}
        for name in options.series:
            spellings.setdefault(_spelling(name), []).append(name)
        self._by_spelling = {spelling: names[0] for spelling, names in spellings.items() if len(names) == 1}

    def resolve(self, row: _Row) -> _Resolved:
        if not row.names:
            is_cash = is_cash_label(row.asset_class)
            return self._cash(row) if is_cash else _Resolved("", Kind.EMPTY)
        # The ISIN and the description come first, since they tell apart two securities that share a ticker.
        for name in (row.isin, row.code, row.description, row.ticker):
            if name and name.casefold() in self._aliases:
                return self._aliased(self._aliases[name.casefold()])
        is_contract = row.is_option_or_bond
        if is_contract and _TICKER_OF_SHARE.fullmatch(row.ticker):
            own_name = row.isin or row.code or row.description or f"{row.ticker} {row.asset_class or 'contract'}"
            return self._named(own_name) or _Resolved(own_name, Kind.UNKNOWN)
        if row.names[0] == self._options.currency and row.names[0] not in self._series and row.is_at_par:
            return _Resolved(row.names[0], Kind.CASH)
        for name in row.names:
            if name in self._series:
                return _Resolved(self._series[name], Kind.SERIES)
        for name in row.names:
            if found := self._named(name):
                return found
        if self._is_currency_held(row):
            return _Resolved(row.names[0], Kind.CASH)
        if (cash := _BLOOMBERG_CASH.fullmatch(row.names[0])) and cash[1] in KNOWN_CURRENCIES:
            return _Resolved(cash[1], Kind.CASH)
        if row.is_at_par and not row.ticker and (code := _CURRENCY_NAMES.get(fold(row.description))):
            return _Resolved(code, Kind.CASH)
        if series := self.by_other_spelling(row.ticker or row.code or row.description):
            return _Resolved(series, Kind.SERIES)
        if self._is_cash(row):
            return self._cash(row)
        ticker = _without_us_market(row.ticker)
        if self._is_supplied(ticker) and not is_contract:
            return _Resolved(ticker, Kind.SERIES)
        return _Resolved(row.names[0], Kind.UNKNOWN)

    def _is_supplied(self, ticker: str) -> bool:
        """Return whether a universe is asked for the ticker. One that is also a currency stays unknown here."""
        if not ticker or ticker in KNOWN_CURRENCIES or self._has_rate(ticker):
            return False
        return any(fits_pattern(ticker, pattern) for pattern in self._options.supplied)

    def _named(self, name: str) -> _Resolved | None:
        """Return the series of this name, or the alias whose pattern fits it."""
        if name in self._series:
            return _Resolved(self._series[name], Kind.SERIES)
        fitting = (target for pattern, target in self._patterns.items() if fnmatchcase(name.casefold(), pattern))
        return next(map(self._aliased, fitting), None)

    def _aliased(self, name: str) -> _Resolved:
        if name in self._options.series:
            return _Resolved(name, Kind.SERIES, is_aliased=True)
        return _Resolved(name, Kind.CASH if name in KNOWN_CURRENCIES or self._has_rate(name) else Kind.UNKNOWN, True)

    def _has_rate(self, code: str) -> bool:
        return code == self._options.currency or code in self._options.currencies

    def by_other_spelling(self, name: str) -> str | None:
        """Return the series that is written as "brk/b", "AAA US Equity", "AAA:xnas" or "First Co (AAA)"."""
        match = _WITH_MARKET.fullmatch(name) or _IN_BRACKETS.fullmatch(name)
        bare = next(filter(None, match.groups())) if match else name
        return self._by_spelling.get(_spelling(name)) or self._by_spelling.get(_spelling(bare))

    def _is_currency_held(self, row: _Row) -> bool:
        """Return whether the name is a currency. NOK is also Nokia's ticker, and COP that of ConocoPhillips."""
        code = row.names[0]
        if not is_currency(code) or not (code in KNOWN_CURRENCIES or self._has_rate(code)):
            return False
        if cell_words.SHARE_CLASS.make_up(row.asset_class):
            return False
        said = f"{row.description} {row.asset_class}"
        if cell_words.CASH.found_in(said) or cell_words.MONEY.found_in(said) or code in row.description.split():
            return True
        if row.has_price and not row.is_at_par:
            return self._has_rate(code) and not row.description
        return row.has_price or not row.description or self._has_rate(code)

    def _is_cash(self, row: _Row) -> bool:
        labels = [row.ticker, row.description] if row.ticker or row.description else row.names
        if any(map(is_cash_label, labels)):
            return row.is_at_par or row.lacks_quantity or bool(currency_in(" ".join(labels)))
        is_surely_at_par = row.lacks_quantity or (row.is_at_par and row.has_price)
        mentions_cash = any(map(cell_words.CASH.found_in, (*labels, row.asset_class)))
        return mentions_cash and is_surely_at_par

    def _cash(self, row: _Row) -> _Resolved:
        own = self._options.currency
        named = currency_in(f"{row.ticker} {row.description}".replace("_", " "), own)
        return _Resolved(named or row.quote_currency or row.currency or own, Kind.CASH)


def _without_us_market(ticker: str) -> str:
    """Return "AAA" for "AAA US Equity". Other markets stay, since the bare ticker would name a listing in the US."""
    match = _IN_US_MARKET.fullmatch(ticker)
    return next(filter(None, match.groups())) if match else ticker


@lru_cache(maxsize=16384)
def _spelling(name: str) -> str:
    return re.sub(r"[ ./-]+", ".", clean_name(name).rstrip("*").casefold())


def check_one_security_a_name(frame: pd.DataFrame, unit: str) -> None:
    """Refuse two securities of one snapshot that come to the same series, as two listings of one ticker do."""
    facts = [name for name in ("isin", "given", "quote_currency") if len(frame[name].cat.categories) > 1]
    series = frame[(frame["kind"] == Kind.SERIES).to_numpy() & ~frame["is_aliased"].to_numpy()]
    for fact in facts:
        pairs = series["series"].cat.codes.to_numpy(np.int64) * len(frame[fact].cat.categories) + series[fact].cat.codes
        if len(pd.unique(pairs)) == series["series"].nunique():
            continue
        stated = series[series[fact] != ""].drop_duplicates(["date", "portfolio", "series", fact])
        if len(clashes := stated[stated.duplicated(["date", "portfolio", "series"])]):
            row = clashes.iloc[0]
            name = row["given"] if fact == "given" else row["isin"] or row["description"] or row["given"]
            raise InputError(
                f"{unit.capitalize()} {row['line']} seems to be another security than the {row['series']} above it, "
                f"since it has {row[fact]!r}. Say which series it is, as in {aliases_line({name: row['series']})}."
            )
