"""The phrases that alerts share."""

from collections.abc import Sequence

import numpy as np

from cevt.alerts.evidence import Record
from cevt.phrases import count, percent


def day(value: np.datetime64) -> str:
    return str(value.astype("datetime64[D]"))


def breaches(number: float, days: int, level: float) -> str:
    seen = count(int(number), "breach", "breaches")
    return f"{seen} of the {percent(level)} VaR in {count(days, 'day')}, against {days * (1 - level):.1f} expected"


def look_further(view: str, columns: str, since: str = "", **equal: str | float | None) -> str:
    """A line with a query that runs as it stands, whatever a series is called."""
    quoted = {name: value.replace("'", "''") for name, value in equal.items() if isinstance(value, str)}
    tests = [f"{name} = '{quoted[name]}'" if name in quoted else f"{name} = {value}" for name, value in equal.items()]
    order = columns.split(",")[0]
    tests += [f"{order} >= '{since}'"] if since else []
    where = f" where {' and '.join(tests)}" if tests else ""
    return f"Look further: select {columns} from {view}{where} order by {order} desc" + ("" if since else " limit 10")


def about_breaches(record: Record, side: str, level: float, since: str, sentences: Sequence[str]) -> str:
    """A whole message: whom it is about, what failed, and the query that lists the breaches behind it."""
    query = look_further(
        "breaches", "date, loss, var, es", since, series=record.series, model=record.model, side=side, level=level
    )
    return f"{record.series} {side}, model {record.model}: {' '.join(sentences)}\n{query}"
