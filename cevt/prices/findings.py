"""What the checks report."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd


class Finding(NamedTuple):
    date: np.datetime64
    kind: str
    detail: str
    quoted: float = math.nan
    held: bool = False
    """The quote is suspect: it is kept out of the closes until a person rules on it."""


def as_frame(findings: Iterable[Finding]) -> pd.DataFrame:
    """One row for each date and kind, in that order."""
    rows = sorted({finding[:2]: finding for finding in findings}.values())
    types = ("datetime64[us]", "str", "str", "float", "bool")
    return pd.DataFrame(
        {
            name: pd.array([row[position] for row in rows], dtype=dtype)
            for position, (name, dtype) in enumerate(zip(Finding._fields, types, strict=True))
        }
    )
