"""Reads what a header says about its column: the kind of figure, its level, its units and its subject."""

import re
import unicodedata
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache
from itertools import pairwise

from cevt.currencies import KNOWN_CURRENCIES
from cevt.marketdata.pnl import words
from cevt.tabular.words import fold


class ColumnKind(StrEnum):
    """What a column holds."""

    PNL = "P&L"
    LOSS = "loss"
    VAR = "VaR"
    ES = "ES"
    BREACH = "breach marks"
    OTHER = "other"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Header:
    """The meaning of a header."""

    kind: ColumnKind
    level: float | None
    rounded_from: float | None
    """Another level that the header may mean, as "alpha(3%)" may mean 97% as well as 97.5%."""
    basis: str
    """The kind of P&L: "actual", "hypothetical" or "theoretical". It is empty if the header does not say."""
    scale: float | None
    """What one unit of the column is worth, such as 0.01 for percent."""
    currency: str
    horizon: int
    day: int
    """It is −1 for a figure of the day before, as in "VaR (T-1)", and 1 for one of the next day."""
    subject: tuple[str, ...]
    """The remaining words as they are written. They name a desk or a model."""
    words: frozenset[str]
    sign_is_unclear: bool
    """Whether the header names both a P&L and a loss, as "loss return" does."""


_SPELLINGS = {
    r"(?i)\((?:gain|profit)s?\)\s*(?:/|or|and)?\s*loss(?:es)?": " loss ",
    r"(?i)loss(?:es)?\s*(?:/|or|and)?\s*\((?:gain|profit)s?\)": " loss ",
    r"(?i)p\s?(?:&amp;|[&/+]|and|n)\s?l(?![a-df-z])|(?<![a-z])p[._]l(?![a-z])": " pnl ",
    r"^alpha\.(\d+)\.\.$": r"alpha \1%",
    r"^X(\d+(?:\.\d+)?)\.$": r"\1%",
    r"\(\+\)|(?<=[ =])\+\)|\+ve\b": " positive ",
    r"\([-−]\)|(?<=[ =])[-−]\)|-ve\b|(?:^|(?<=[(=]))\s*[-−]\s*(?=[^\W\d])": " negative ",
    r"(?i)\btages(?=[a-z]{4})": "Tages ",
    r"GuV": " guv ",
    r"(?<!M)CVaR|(?<![A-Za-z])[cTtA]VaR": " cvar ",
    r"(?<![A-Za-z])[Ss]VaR": " svar ",
    r"VaR|V@R": " var ",
    r"(?i)(?<![a-z])[tdj]\s?[-−]\s?1(?!\d)": " t minus 1 ",
    r"(?i)(?<![a-z])[tdj]\s?\+\s?1(?!\d)": " t plus 1 ",
    r"(?i)\bten[- ]day": " 10 day ",
    r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})": " ",
}
"""What is rewritten before a header is split into words. R writes "alpha.1.." for "alpha(1%)", and "X1." for "1%"."""
_TOKEN = re.compile(r"\d+(?:[.,]\d+)?(?: ?%|pct)?|[^\W\d_]+|%")
_SPLIT_DECIMAL = re.compile(r"(?<![\d.,])(9[79](?=[_p ][59](?![\d.,]| ?[dD]))|0(?=[_p]\d\d)|2(?=[_p]5(?!\d)))[_p ]")
_KINDS = {ColumnKind.ES: words.ES, ColumnKind.VAR: words.VAR, ColumnKind.PNL: words.PNL, ColumnKind.LOSS: words.LOSS}
_BASES = {"hypothetical": words.HYPOTHETICAL, "theoretical": words.THEORETICAL, "actual": words.ACTUAL}
_PHRASES = frozenset().union(
    *_KINDS.values(), *_BASES.values(), *words.SCALES.values(), words.OTHER, words.BREACH, words.EARLIER, words.LATER
)
_MEANINGFUL = _PHRASES | words.FILLERS | {"alpha"}
_UNSPACED = sorted((word for word in _MEANINGFUL if word >= "\u3000"), key=len, reverse=True)
"""The words of Chinese, Japanese and Korean, which are written without spaces."""
_WITHOUT_POINT = {"975": 97.5, "995": 99.5, "999": 99.9, "9997": 99.97, "990": 99, "950": 95, "099": 99, "095": 95}
_WITHOUT_POINT |= {"0975": 97.5, "01": 99, "05": 95, "025": 97.5, "001": 99, "005": 95, "0025": 97.5}
_LONGEST_HORIZON = 30
"""A larger number of days is the model's window."""


@lru_cache(maxsize=4096)
def read_header(label: str) -> Header:
    """Return the meaning of a header, such as "Hist. VaR 97.5% (EUR k)"."""
    tokens = _tokens(label)
    found = frozenset(folded for _, folded in tokens)
    level, horizon, currency, subject = None, 1, "", []
    for index, (written, folded) in enumerate(tokens):
        following = tokens[index + 1][1] if index + 1 < len(tokens) else ""
        is_days = (
            written.isdecimal()
            and written[0] != "0"
            and following in words.DAYS_IN
            and int(written) <= _LONGEST_HORIZON
        )
        is_decay = written.lstrip("0.") in ("94", "96", "97") and not found.isdisjoint(words.DECAYS)
        if is_days:
            horizon = int(written) * words.DAYS_IN[following]
        elif level is None and not is_decay and (level := parse_level(written)):
            continue
        elif written.upper() in KNOWN_CURRENCIES and len(tokens) > 1 and folded not in _MEANINGFUL:
            currency = written.upper()
        elif written == "1" or folded not in _MEANINGFUL | words.DAYS or (folded == "t" and "var" in found):
            subject.append(written)

    kind, sign_is_unclear = _kind(found), False
    if kind in (ColumnKind.PNL, ColumnKind.LOSS):
        by_sign = _outcome_kind([folded for _, folded in tokens])
        kind, sign_is_unclear = by_sign or kind, by_sign is None
        subject = [word for word in subject if fold(word) != "positive"]
    level, rounded_from = _undo_rounding(level, found)
    return Header(
        kind=ColumnKind.VAR if kind == ColumnKind.UNKNOWN and level and "alpha" in found else kind,
        level=level,
        rounded_from=rounded_from,
        basis=next((basis for basis, names in _BASES.items() if found & names), ""),
        scale=next((scale for scale, names in words.SCALES.items() if found & names), None),
        currency=currency,
        horizon=horizon,
        day=-1 if found & words.EARLIER else int(bool(found & words.LATER)),
        subject=tuple(subject),
        words=found,
        sign_is_unclear=sign_is_unclear,
    )


def parse_level(text: str) -> float | None:
    """Return the level that a number such as 99, 975, 0.01 or 2.5% stands for, or None if it need not be a level."""
    match = re.fullmatch(r"(\d*[.,]?\d+) ?(%|pct)?", text.strip())
    if match is None:
        return None
    digits, is_percent = match[1].replace(",", "."), bool(match[2])
    number = float(digits)
    if digits in _WITHOUT_POINT:
        number = _WITHOUT_POINT[digits]
    elif number < 1 and not is_percent:
        number *= 100
    elif not is_percent and number != 2.5 and not 90 <= number < 100:
        return None
    confidence = max(number, 100 - number)
    return round(confidence / 100, 8) if 80 <= confidence < 100 else None


def _undo_rounding(level: float | None, found: frozenset[str]) -> tuple[float | None, float | None]:
    """Return the likely level and the other possible one. Programs write 97.5% as 97 or 98, and 2.5% as 3%."""
    if level == 0.97:
        return 0.975, 0.97
    if level == 0.98:
        return 0.98, 0.975
    return level, 0.995 if level == 0.99 and "alpha" in found else None


def _kind(found: frozenset[str]) -> ColumnKind:
    if found & words.OTHER or (found & words.LOSS and found & words.SCORES):
        return ColumnKind.OTHER
    if found & words.BREACH:
        return ColumnKind.BREACH
    kinds = [kind for kind, names in _KINDS.items() if found & names]
    if kinds and kinds[0] in (ColumnKind.VAR, ColumnKind.ES):
        return ColumnKind.OTHER if found & (words.REALISED | {"excess"}) else kinds[0]  # "Realised var" is a variance.
    if found & words.STATISTICS:
        return ColumnKind.OTHER
    if kinds:
        return kinds[0]
    if found & words.STOCK and not found & words.CHANGE:
        return ColumnKind.UNKNOWN if found == {"value"} else ColumnKind.OTHER
    return ColumnKind.PNL if any(found & names for names in _BASES.values()) else ColumnKind.UNKNOWN


def _outcome_kind(tokens: list[str]) -> ColumnKind | None:
    """Return whether a header names a P&L or a loss, or None if it could be either."""
    for index, pair in enumerate(map(set, pairwise(tokens))):
        if pair & {"positive", "negative"} and pair & (words.LOSS | words.GAIN):
            rest = set(tokens[index + 2 :])
            negates_pnl = tokens[index + 1] == "negative" and rest & (words.PNL - words.GAIN)  # As in "loss (-P&L)".
            loss_is_positive = bool(pair & words.LOSS) == ("positive" in pair)
            return ColumnKind.LOSS if loss_is_positive or negates_pnl else ColumnKind.PNL
    names_loss, is_negated = not words.LOSS.isdisjoint(tokens), not words.NEGATED.isdisjoint(tokens)
    if not words.GAIN.isdisjoint(tokens) and names_loss:
        return ColumnKind.PNL
    if names_loss:
        return ColumnKind.LOSS if words.PNL.isdisjoint(tokens) != is_negated else None
    return ColumnKind.LOSS if is_negated else ColumnKind.PNL


def _tokens(label: str) -> list[tuple[str, str]]:
    """Return each word or number as it is written and as it is folded. A known phrase is one word."""
    text = unicodedata.normalize("NFKC", label[:200])
    for pattern, replacement in _SPELLINGS.items():
        text = re.sub(pattern, replacement, text)
    if not text.isascii():
        text = re.sub("|".join(_UNSPACED), r" \g<0> ", text)
    written = [part for token in _TOKEN.findall(_SPLIT_DECIMAL.sub(r"\1.", text)) for part in _unglued(token)]
    folded = [fold(token) for token in written]
    tokens, start = [], 0
    while start < len(written):
        length = next((n for n in (4, 3, 2) if " ".join(folded[start : start + n]) in _PHRASES), 1)
        tokens.append((" ".join(written[start : start + length]), " ".join(folded[start : start + length])))
        start += length
    return tokens


def _unglued(token: str) -> list[str]:
    """Split a word such as "hsvar" or "DAILYRETURN", if both of its parts are known."""
    if fold(token) not in _MEANINGFUL | words.MODELS:
        parts = words.MODELS | {word for word in _MEANINGFUL if len(word) > 1}
        for cut in range(2, len(token) - 1):
            if fold(token[:cut]) in parts and fold(token[cut:]) in parts:
                return [token[:cut], token[cut:]]
    return [token]
