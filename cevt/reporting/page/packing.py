"""Packing millions of figures into a few megabytes of text. `assets/unpacking.js` unpacks them in the browser.

A pack is some JSON, a full stop, and the bytes of the grids that it refers to. Each half is deflated and in Base64.
"""

import base64
import json
import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_MISSING = np.iinfo(np.int32).min


@dataclass(frozen=True)
class PackedGrid:
    """Rows of one length, rounded to the decimals that the page shows. NaN arrives as null.

    Only the change from one column to the next is stored, less that of the row nearest in size. So rows that move
    together, as the VaR and ES of one model do, cost little more than one row.
    """

    rows: Sequence[ArrayLike]
    decimals: int = 0

    def encode(self) -> tuple[list[int], bytes]:
        """Return the order in which the rows are stored, and their bytes."""
        scaled = np.rint(np.array(self.rows, dtype=float) * 10.0**self.decimals)
        steps = np.where(np.abs(scaled) < -_MISSING, scaled, _MISSING).astype(np.int32)
        order = steps.sum(axis=1, dtype=np.int64).argsort(kind="stable")
        steps = steps[order]
        steps[1:] -= steps[:-1].copy()  # an overflow here wraps round, and wraps back in the sums that undo it
        steps[:, 1:] -= steps[:, :-1].copy()
        zigzag = ((steps << 1) ^ (steps >> 31)).astype("<i4")  # 0, −1, 1, −2 … become 0, 1, 2, 3 …
        planes = zigzag.reshape(-1, 1).view(np.uint8).T  # all the low bytes first: the others are mostly zeros
        return order.tolist(), planes.tobytes()


def day_numbers(dates: ArrayLike | date) -> np.ndarray:
    """Convert dates to days since 1970, which is how they are stored in a grid."""
    return np.asarray(dates).astype("datetime64[D]").astype(np.int64)


def decimals_to_show(values: ArrayLike, digits: int) -> int:
    """Return the decimals that give a typical value that many digits, or fewer if the largest would not fit a grid."""
    sizes = np.abs(np.asarray(values, dtype=float))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    if not len(sizes):
        return digits
    typical, largest = (math.floor(math.log10(size)) for size in (np.median(sizes), sizes.max()))
    return max(min(digits - 1 - typical, 8 - largest, 10), 0)


def pack(content: Any) -> str:
    """Pack anything that JSON can hold, with grids and dates anywhere in it."""
    grids = bytearray()

    def refer(value: Any) -> Any:
        if not isinstance(value, PackedGrid):
            return value.isoformat()
        order, encoded = value.encode()
        grids.extend(encoded)
        return {"$grid": [len(grids) - len(encoded), len(grids), order, value.decimals]}

    head = json.dumps(content, default=refer, allow_nan=False, separators=(",", ":"))
    # Small steps are noise with few repeats, and for noise Z_RLE is both quicker and tighter than the default.
    deflater = zlib.compressobj(strategy=zlib.Z_RLE)
    return f"{pack_text(head)}.{base64.b64encode(deflater.compress(grids) + deflater.flush()).decode()}"


def pack_text(text: str) -> str:
    """Return the text compressed and in Base64."""
    return base64.b64encode(zlib.compress(text.encode())).decode()
