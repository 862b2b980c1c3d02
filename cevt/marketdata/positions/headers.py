"""Tells what a header may mean, from its words alone."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache

from cevt.currencies import KNOWN_CURRENCIES
from cevt.marketdata.positions import cell_words, words
from cevt.marketdata.positions.words import Words
from cevt.tabular.words import fold

PLAIN = 10
"""The least score of a header that has no unknown word in it."""

_SCALED = re.compile(r"000s?\b|\b(k|m|mn|mm|bn|mio|tsd|teur|thousands?|millions?)\b|[千万]", re.IGNORECASE)
_SCALED_IN_WORDS = re.compile(r"\b(000s?|mn|bn|mio|tsd|teur|thousands?|millions?)\b", re.IGNORECASE)
_BRACKETS = re.compile(r"(?<=.)[(\[（].*?[)\]）]")
_NOTHING = Words("nothing_at_all")


@dataclass(frozen=True)
class _Meaning:
    """The headers of one role."""

    names: tuple[Words, ...]
    """The words that name it, from the plainest down."""
    beside: Words = _NOTHING
    """Words that may stand beside a name without changing its meaning."""
    never: Words | None = None
    """Words that rule the role out. If this is None, any unknown word does."""


@cache
def _meanings() -> dict[str, _Meaning]:
    not_an_amount = words.NOT_HELD | words.PERCENT | words.WEIGHT | words.CURRENCY | Words("per date datum price")
    not_a_name = words.CLASS | words.CURRENCY | words.PORTFOLIO | Words("account underlying sector country exchange")
    of_security = (
        words.SECURITY
        | words.CODE
        | words.NAME
        | Words("isin yahoo primary invest equity emittenten constituent component")
    )
    numbered = words.NAME | words.CODE | Words("client ticker")
    of_quantity = words.QUANTITY | words.POSITION
    return {
        "quantity": _Meaning(
            (words.QUANTITY, words.POSITION),
            of_quantity | words.AMOUNT | Words("share nombre or prn amt open t_d td trade_date"),
            not_an_amount | words.VALUE | words.PRICE | words.MULTIPLIER | Words("long short lot round board"),
        ),
        "long": _Meaning((Words("long"),), of_quantity),
        "short": _Meaning((Words("short"),), of_quantity),
        "value": _Meaning(
            (words.VALUE, words.AMOUNT),
            words.AMOUNT | words.CURRENCY | Words("fair cash portfolio reporting"),
            not_an_amount | words.QUANTITY | Words("par face nominal nominale point asset unitario liquidative 単価"),
        ),
        "weight": _Meaning((words.WEIGHT, words.PERCENT), words.PERCENT | words.WHOLE | Words("to am im market_value")),
        "price": _Meaning(
            (words.PRICE,),
            words.PRICE | Words("share unit per letzter"),
            words.NOT_HELD | words.PERCENT | words.CURRENCY | Words("date datum"),
        ),
        "multiplier": _Meaning((words.MULTIPLIER,), Words("contract price")),
        "series": _Meaning((Words("series serie séries reihe seria"), words.TICKER), of_security, not_a_name),
        "isin": _Meaning((Words("isin"),), of_security | words.TICKER, Words("underlying")),
        "code": _Meaning((words.CODE,), of_security),
        "description": _Meaning((words.SECURITY, words.NAME, Words("underlying fund")), of_security | Words("fund")),
        "portfolio": _Meaning((words.PORTFOLIO, words.ACCOUNT), numbered),
        "currency": _Meaning((words.CURRENCY,), words.SECURITY | words.CODE | Words("primary price trading quote")),
        "side": _Meaning(
            (words.SIDE, cell_words.SIGN), words.CODE | words.NAME | of_quantity | Words("ind indicator flag")
        ),
        "asset_class": _Meaning((words.CLASS,), words.SECURITY | Words("sec d")),
        "strike": _Meaning((Words("strike basispreis put_call call_put"),), words.PRICE),
        "coupon": _Meaning((Words("coupon interest_rate kupon cupón cedola zinssatz"),), words.PERCENT | Words("rate")),
        "net_assets": _Meaning((Words("net_assets fondsvermögen"),), Words("fund")),
    }


@lru_cache(maxsize=8192)
def score(role: str, header: str) -> int:
    """Return how plainly a header names the role: 0 if it does not, and less than `PLAIN` if it has unknown words."""
    meaning = _meanings()[role]
    if role in ("quantity", "value") and ("%" in header or is_scaled(header)):
        return 0
    if role in ("quantity", "value", "price") and words.NOT_HELD.found_in(" ".join(_BRACKETS.findall(header))):
        return 0
    if role == "description" and header.endswith("#"):
        return 0
    bare = _without_units(header)
    if "market value" in bare:  # In fund accounting, the "book" currency is the portfolio's.
        bare = bare.replace("book", "base")
    for rank, names in enumerate(meaning.names):
        if not names.found_in(bare):
            continue
        others = names.removed_from(bare)
        unknown = words.NEUTRAL.removed_from(meaning.beside.removed_from(others))
        if not unknown:
            is_preferred = not others or (role == "value" and "market" in others)
            is_local = role == "value" and bool(re.search(r"\blo[ck]al", fold(header)))
            if role == "quantity" and rank == 0 and others in ("trade", "traded"):
                return PLAIN + 3  # Beside a column "Position", this is what was traded on the day.
            return PLAIN + 4 * (len(meaning.names) - rank) + is_preferred - 2 * is_local
        if meaning.never and not meaning.never.found_in(others) and len(unknown.split()) <= 3 and rank == 0:
            return 1
    return 0


def is_scaled(header: str) -> bool:
    """Return whether a header says that its amounts are in thousands or millions."""
    return bool(_SCALED.search(" ".join(_BRACKETS.findall(header))) or _SCALED_IN_WORDS.search(header))


def with_spaces(header: str) -> str:
    """Return a header such as "ReportDate" with a space between its words."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)


def _without_units(header: str) -> str:
    """Return a header without its brackets, currency codes, dates and footnote marks."""
    text = with_spaces(_BRACKETS.sub(" ", header))
    return " ".join(
        word for word in fold(text).split() if word.upper() not in KNOWN_CURRENCIES and not word.isdecimal()
    )


def names_holdings(header: str) -> bool:
    return any(score(role, header) for role in ("series", "isin", "code", "description"))


def names_amounts(header: str) -> bool:
    return any(score(role, header) for role in ("quantity", "value", "weight", "long"))


def is_known(header: str) -> bool:
    """Return whether a text is a header that positions files have."""
    return len(header) < 60 and (any(score(role, header) for role in _meanings()) or words.DAY.make_up(header))
