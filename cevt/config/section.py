"""The base class of every section of the settings file, and the wording of its errors."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from cevt.errors import InputError, describe_unknown

TOP = "at the top of the file, above every [section]"
_SECTIONS: list[type["Section"]] = []
"""Every section that states its `place`."""


class Section(BaseModel):
    """A section of the settings file. It refuses an unknown key, and suggests the nearest known one."""

    model_config = ConfigDict(frozen=True, hide_input_in_errors=True, validate_default=True)

    place: ClassVar[str] = ""
    """Where in the file the section's keys belong. The error for a misplaced key quotes it."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "place" in vars(cls):
            _SECTIONS.append(cls)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, table: Any) -> Any:
        if isinstance(table, dict):
            for key in table:
                if key not in cls.model_fields:
                    raise InputError(_describe_stray_key(key, cls))
        return table


def _describe_stray_key(key: str, section: type[Section]) -> str:
    """Return the error message for a key that the section does not have."""
    places = [other.place for other in _SECTIONS if key in other.model_fields]
    if places:
        place = TOP if TOP in places else " or ".join(sorted(places, reverse=True))
        return f"The key {key!r} belongs {place}."
    if "://" in key:  # An address may hold a secret, so the message does not quote it.
        return 'An address stands where a key should. Write it as key = "address".'
    return describe_unknown("key", key[:60], section.model_fields)


# Pydantic's messages name Python's types, and these name TOML's. None quotes the value, which may be a secret.
_PLAIN_WORDS = {
    "missing": "This key is required.",
    "too_short": "List at least one.",
    "string_type": "Write text in quotation marks.",
    "path_type": "Write a path in quotation marks.",
    "tuple_type": "Write a list in square brackets.",
    "int_type": "Write a whole number, without quotation marks.",
    "dict_type": 'Write a table, such as { key = "value" }.',
    "model_type": 'Write a table: a [section], or { key = "value" }.',
}


def describe_validation_error(error: ValidationError, *parent_keys: str) -> str:
    """Return pydantic's first error as a sentence that starts with its key, such as "series[2].name"."""
    first_error = error.errors()[0]
    steps = (*parent_keys, *first_error["loc"])
    key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")

    message = first_error["msg"].removeprefix("Value error, ").replace("Input should be", "It must be")
    if not message.endswith((".", "?")):
        message += "."
    message = _PLAIN_WORDS.get(first_error["type"], message)
    return f"{key}: {message}" if key else message


@contextmanager
def errors_named(name: str) -> Iterator[None]:
    """Put the name of a series, portfolio or scenario before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
