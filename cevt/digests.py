"""Digests that tell whether some settings or state have changed since a run stored them."""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Iterable, Mapping, Set
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np


def digest_bytes(content: bytes) -> str:
    """Return the SHA-256 of some bytes, such as a file's contents, in hexadecimal digits."""
    return hashlib.sha256(content).hexdigest()


def digest_text(text: str, length: int = 16) -> str:
    """Return the first `length` hexadecimal digits of the text's SHA-256.

    Use this where a stored digest must keep its value from one version of cevt to the next.
    """
    return digest_bytes(text.encode())[:length]


def digest_values(*values: object) -> str:
    """Return a digest of the values that stays the same when one of their classes or fields is renamed.

    The values may be numbers, text, dates, containers, dataclasses and sections of the settings.
    """
    return digest_text(repr(_without_names(values)))


def digest_arrays(arrays: Iterable[np.ndarray], context: object = None) -> str:
    """Return a digest of the bytes of some arrays, and of the `repr` of some plain values that go with them."""
    digest = hashlib.sha1(repr(context).encode(), usedforsecurity=False)
    for array in arrays:
        digest.update(array.tobytes())
    return digest.hexdigest()


def _without_names(value: Any) -> object:
    """Return the value with each record replaced by the list of its fields' values."""
    if dataclasses.is_dataclass(value):
        return [_without_names(getattr(value, field.name)) for field in dataclasses.fields(value)]
    if hasattr(type(value), "model_fields"):  # This is a pydantic model.
        return [_without_names(getattr(value, name)) for name in type(value).model_fields]
    if isinstance(value, Mapping):
        return [_without_names(item) for item in value.items()]
    if isinstance(value, Set):
        return sorted(repr(_without_names(item)) for item in value)
    if isinstance(value, list | tuple):
        return [_without_names(item) for item in value]
    return value
