"""The two kinds of rule. A rule's fields are its settings, under [alerts.rules.NAME]."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from cevt.alerts.evidence import LOOKBACK, Condition, Operations, Record, Signal
from cevt.config import Section
from cevt.conventions import check_level

Severity = Literal["critical", "operational", "warning"]
Level = Annotated[float, BeforeValidator(check_level)]
Days = Annotated[int, Field(ge=1, le=LOOKBACK)]


class Rule(Section):
    enabled: bool = True
    severity: Severity = "warning"


class ModelRule(Rule):
    """Judges a model day by day, from its record alone, so that a backfill finds what daily runs would have."""

    @abstractmethod
    def signals(self, record: Record) -> Iterator[Signal]: ...


class OperationalRule(Rule):
    """Judges the pipeline as it stands now."""

    severity: Severity = "operational"

    @abstractmethod
    def conditions(self, operations: Operations) -> Iterator[Condition]: ...

    def can_resolve(self, operations: Operations) -> bool:
        """Whether the absence of a condition shows that it is over."""
        return True
