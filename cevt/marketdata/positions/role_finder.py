"""The roles that a column can have, and the record of which columns have been given one."""

from dataclasses import dataclass
from typing import Self

from cevt.marketdata.positions.headers import score
from cevt.marketdata.positions.options import PositionsOptions
from cevt.marketdata.positions.sections import Section

Roles = dict[str, int]
"""The position of the column that has each role."""

NAME_ROLES = ("series", "isin", "code", "description")
AMOUNT_ROLES = ("quantity", "long", "short", "value", "short value", "weight")
ADDED_ROLE = "further quantity"
"""The start of the role of each column that is added to the quantity, as pledged or unsettled shares are."""


@dataclass
class RoleFinder:
    """Gives each role to at most one column, and each column at most one role."""

    _section: Section
    _options: PositionsOptions
    _roles: Roles
    _samples: list[list[str]]
    """Some of the filled cells of each column."""

    @classmethod
    def of(cls, section: Section, options: PositionsOptions) -> Self:
        """Return a finder that has given no role yet."""
        return cls(section, options, {}, [section.sample_of(column) for column in range(len(section.labels))])

    def _is_open(self, role: str) -> bool:
        return role not in self._roles and self._options.columns.get(role) != ""

    def _free(self, columns: list[int]) -> list[int]:
        return [column for column in columns if column not in self._roles.values()]

    def _best(self, role: str, columns: list[int], least: int = 1) -> list[int]:
        """Return the free columns whose headers name the role most plainly."""
        scores = {column: score(role, self._section.labels[column]) for column in self._free(columns)}
        return [column for column, each in scores.items() if each == max(scores.values()) >= least]

    def _take_best(self, role: str, columns: list[int], least: int = 1) -> bool:
        return self._take(role, self._best(role, columns, least))

    def _take(self, role: str, columns: list[int]) -> bool:
        if self._is_open(role) and (free := self._free(columns)):
            self._roles[role] = free[0]
        return role in self._roles
