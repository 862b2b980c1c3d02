"""The keys that say where a file is and how to read it, which series and portfolios share."""

import re
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, ValidationInfo, field_validator

from cevt.config.section import Section
from cevt.config.values import as_text, check_not_blank, resolve_path
from cevt.errors import InputError
from cevt.tabular.options import ReadOptions, is_address


def _resolve_location(file: str, info: ValidationInfo) -> str:
    """Return an address as it is, and a path as seen from the folder of the settings file."""
    if is_address(file):
        return file
    if scheme := re.match(r"(\w{2,})://", file):
        raise InputError(f"Give a path or an http(s) address; {scheme[1]}:// cannot be read.")
    return str(resolve_path(Path(file), info))


Location = Annotated[str, BeforeValidator(check_not_blank), AfterValidator(_resolve_location)]


class FileSettings(Section, ReadOptions):
    """A section that may name a file. Each field of `ReadOptions` is one of its keys."""

    @field_validator("column", "date_column", "sheet", "where", mode="before")
    @classmethod
    def _accept_numbers(cls, value: Any) -> Any:
        """Return the value as text, so that a column's position or a numeric code needs no quotation marks."""
        if isinstance(value, dict):
            return {column: check_not_blank(as_text(cell)) for column, cell in value.items()}
        return check_not_blank(as_text(value))

    @property
    def options(self) -> ReadOptions:
        """Return only the keys that say how to read the file. Their values are checked here."""
        return ReadOptions(**{option.name: getattr(self, option.name) for option in fields(ReadOptions)})
