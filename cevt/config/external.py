"""The section [[external]] and a portfolio's `actual_pnl`, which both name a file of daily P&L."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, field_validator, model_validator

from cevt.config.calendars import CalendarName
from cevt.config.files import FileSettings, Location
from cevt.config.values import Name, Positive, as_text, check_not_blank
from cevt.conventions import check_level
from cevt.errors import InputError

Level = Annotated[float, BeforeValidator(check_level)]


class PnlFileSettings(FileSettings):
    """The keys that say where a file of P&L is, and how to read it. A path alone may stand for the whole table."""

    file: Location
    """The path or http(s) address of the file."""
    pnl_column: str | None = None
    """The column of P&L, in which a loss is negative."""
    loss_column: str | None = None
    """The column of losses, in which a loss is positive."""
    check_mistakes: bool = True
    """Whether to look for signs that the file is misread, such as a reversed sign."""

    @field_validator("pnl_column", "loss_column", "var_column", "es_column", mode="before", check_fields=False)
    @classmethod
    def _accept_positions(cls, value: Any) -> Any:
        return check_not_blank(as_text(value))

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        if self.options.column is not None:
            raise InputError("`column` is for a file of closes. Use `pnl_column` or `loss_column`.")
        if self.pnl_column and self.loss_column:
            raise InputError("Set `pnl_column` or `loss_column`, but not both.")
        return self


def path_as_table(value: Any) -> Any:
    """Return a path as the table { file = path }, and any other value as it is."""
    return {"file": value} if isinstance(value, str) else value


class ExternalSettings(PnlFileSettings):
    """The keys under one [[external]], which follows another system's file of P&L and VaR."""

    place = "under [[external]]"

    name: Name
    """What it is called in views and messages."""
    level: Level | None = None
    """The level of the VaR. It may be left out if the file states one."""
    es_level: Level | None = None
    """The level of the ES, if it differs from that of the VaR."""
    next_day: bool | None = None
    """Whether a row's VaR is for the next row's P&L. By default it is for the P&L of its own row."""
    var_column: str | None = None
    """The column of VaR."""
    es_column: str | None = None
    """The column of ES."""
    var_scale: Positive | None = None
    """What VaR and ES are multiplied by to give the units of the P&L, such as 1000."""
    unit: Name | None = None
    """The unit of the P&L, such as "EUR" or "%", if the file does not state it."""
    calendar: CalendarName | None = None
    """The exchange's calendar that says on which days a row is expected."""
