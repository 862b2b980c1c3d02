"""What a reader must know before relying on a figure.

Each caveat is worded here once. It is attached to its figure in the risk snapshot, so every output shows the same ones.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from cevt.conventions import FLAGS_BY_SERIOUSNESS
from cevt.phrases import part_of_whole, some_of
from cevt.quality.left_out import describe_left_out, describe_size

FAILED = "failed"
"""The flag of a series or portfolio that the last run could not bring up to date."""

_MOST_NAMES = 6

_FLAGS = {
    "corrected": "The figures rest on a close that has been corrected since.",
    "held": "The figures lack a quote that is in quarantine.",
    "doubtful": "The figures rest on a price that may be wrong.",
    "stale": "The figures lack a close that is late.",
    "gap": "The figures follow a gap in the closes.",
    "incomplete": "The figures leave out holdings that cannot be modelled.",
    FAILED: "The last run could not bring the figures up to date.",
}

_EXTERNAL_FLAGS = {
    "corrected": "The file has been edited since this forecast was scored.",
    "doubtful": "The file may be misread.",
    "stale": "The file is late.",
}

_POSITIONS_FLAGS = {
    "doubtful": "The figures rest on positions that may be wrong.",
    "stale": "The figures are for old positions, because the newest have not come or could not be read.",
}

_STATUSES = {
    "replaced": "The model's own volatility was implausible, so a guard has replaced it.",
    "recentred": "The model's expected gain was implausible, so a guard has cut it.",
    "capped": "The model's own forecast was implausibly large, so a guard has capped it.",
    "damped": "The VaR rose faster than the moves of the holdings explain, so a guard has slowed its rise.",
    "disputed": "The models that the forecast combines disagree several times over, so the figures are uncertain.",
    "floored": "The model's own VaR was negative or implausibly small, so a guard has raised it.",
    "unadjusted": (
        "The forecast leaves out the overnight news: the later market's close is missing, late or doubtful, "
        "or its history is too short."
    ),
}


@dataclass(frozen=True)
class Caveat:
    """One reason to read a figure with care."""

    label: str
    """A word or a few, to put beside the figure."""
    text: str
    """The reason in whole sentences."""
    is_flag: bool = False
    """Whether the caveat is a flag, which means that the data behind the figure may be wrong."""


OLDER = "older"
FALLBACK = Caveat("fallback", "A simpler model or tail stands in for one that could not be fitted.")


def distinct(caveats: Iterable[Caveat]) -> tuple[Caveat, ...]:
    """Return each caveat once. Flags come first, in order of seriousness, and the others keep their order."""

    def rank(caveat: Caveat) -> tuple[bool, int]:
        is_ranked = caveat.is_flag and caveat.label in FLAGS_BY_SERIOUSNESS
        place = FLAGS_BY_SERIOUSNESS.index(caveat.label) if is_ranked else len(FLAGS_BY_SERIOUSNESS)
        return not caveat.is_flag, place

    return tuple(sorted(dict.fromkeys(caveats), key=rank))


def flag(word: str) -> Caveat:
    """Return the caveat for a value of the column `trust` other than 'sound'."""
    return Caveat(word, _FLAGS.get(word, f"The data behind the figures is flagged as {word}."), is_flag=True)


def external_flag(word: str) -> Caveat:
    """Return the caveat for a flag on an external source."""
    return Caveat(word, _EXTERNAL_FLAGS[word], is_flag=True) if word in _EXTERNAL_FLAGS else flag(word)


def positions_flag(word: str, and_prices: bool = False) -> Caveat:
    """Return the caveat for a flag that a portfolio's positions cause, perhaps together with its prices."""
    text = f"{_POSITIONS_FLAGS[word]} {_FLAGS[word]}" if and_prices else _POSITIONS_FLAGS[word]
    return Caveat(word, text, is_flag=True)


def forecast_status(word: str) -> Caveat:
    """Return the caveat for a forecast's `status` other than 'ok'."""
    return Caveat(word, _STATUSES.get(word, f"The forecast has the status '{word}'."))


def older_than(newest: date) -> Caveat:
    """Return the caveat for a figure of an earlier date than the newest one in the snapshot."""
    return Caveat(OLDER, f"The figures are of an earlier date than the newest ones, which are of {newest}.")


def missing_benchmark(benchmark: str, note: str) -> Caveat:
    """Return the caveat for a benchmark whose figures could not be computed."""
    text = f"The benchmark {benchmark} has no figures, so no limit that is relative to it can be measured. {note}"
    return Caveat("benchmark missing", text, is_flag=True)


def flagged_benchmark(benchmark: str, word: str, note: str | None) -> Caveat:
    """Return the caveat for a benchmark whose data is flagged."""
    text = f"The figures of the benchmark {benchmark} are flagged as {word}. {note or flag(word).text}"
    return Caveat(f"benchmark {word}", text, is_flag=True)


def stress_history(note: str) -> Caveat:
    """Return the caveat for the note that comes with stressed figures whose history is too short."""
    return Caveat("short history", f"Stressed VaR and ES are limited by the data. {note}")


def not_modelled(values: Mapping[str, float | None], gross_value: float, currency: str, advice: str) -> Caveat:
    """Return the caveat that names the holdings which a portfolio's figures leave out, with what to do about them."""
    text = f"{describe_left_out(values, gross_value, currency)} {advice}"
    return Caveat(f"leaves out {describe_size(values.values(), gross_value)}", " ".join(text.splitlines()).strip())


def left_out(scenario: str, holdings: Sequence[str], share: float, is_most: bool) -> Caveat:
    """Return the caveat for a scenario in which some holdings have no history. `share` is of the gross value."""
    written = part_of_whole(share)
    text = f"The scenario {scenario} leaves out {written} of the gross value: {some_of(holdings, _MOST_NAMES)}."
    if is_most:
        text += " That is most of what is at risk, so its true loss is not known."
    return Caveat(f"leaves out {written} of the value", text)


def proxies(scenario: str, proxy_by_holding: Mapping[str, str], share: float) -> Caveat:
    """Return the caveat for a scenario in which proxies stand in for some holdings. `share` is of the gross value."""
    pairs = some_of((f"{proxy} for {holding}" for holding, proxy in proxy_by_holding.items()), _MOST_NAMES)
    return Caveat(
        "uses proxies", f"The scenario {scenario} uses proxies for {part_of_whole(share)} of the gross value: {pairs}."
    )
