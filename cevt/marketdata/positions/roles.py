"""Gives each column of a section its role, from the settings, the headers and what the cells hold."""

from collections.abc import Callable
from contextlib import suppress

from cevt.errors import InputError
from cevt.marketdata.positions import contents, words
from cevt.marketdata.positions.amount_roles import AmountFinder
from cevt.marketdata.positions.cells import is_number
from cevt.marketdata.positions.doubles import check_one_table
from cevt.marketdata.positions.headers import score
from cevt.marketdata.positions.options import PositionsOptions
from cevt.marketdata.positions.role_finder import AMOUNT_ROLES, NAME_ROLES, RoleFinder, Roles
from cevt.marketdata.positions.sections import Section
from cevt.tabular.parsing import is_date
from cevt.tabular.selection import find_columns
from cevt.tabular.words import fold


def find_roles(section: Section, options: PositionsOptions) -> Roles:
    """Return the roles of the section's columns. The date is left to `dates`, unless the settings name its column."""
    check_one_table(section, options)
    return _ColumnFinder.of(section, options).find()


def chosen_column(section: Section, header: str) -> int | None:
    """Return the column that a setting names, or None if this section lacks it."""
    with suppress(InputError):
        return find_columns(section.table, header)[0]
    return None


def texts_and_numbers(section: Section, options: PositionsOptions) -> tuple[list[int], list[int]]:
    """Return the columns of text, and the columns of numbers."""
    return _ColumnFinder.of(section, options).kinds()


class _ColumnFinder(RoleFinder):
    def kinds(self) -> tuple[list[int], list[int]]:
        """Return the columns of text, and the columns of numbers."""
        filled = [column for column, cells in enumerate(self._samples) if cells and not self._is_dates(column)]
        numbers = [column for column in filled if self._mostly(column, is_number, share=0.4)]
        return [column for column in filled if column not in numbers], numbers

    def find(self) -> Roles:
        self._take_settings()
        texts, numbers = self.kinds()
        empty = [column for column, cells in enumerate(self._samples) if not cells]
        any_kind = sorted(texts + numbers + empty)
        # A column with a plain header and no number in it is still the amount, so that its cells are refused.
        unreadable = [column for column in texts if words.QUANTITY.make_up(self._section.labels[column])]
        for role in ("multiplier", "net_assets", "coupon", "price", "long", "short"):
            self._take_best(role, numbers)
        amounts = [column for column in numbers if not self._counts_rows(column)]
        AmountFinder(self._section, self._options, self._roles, self._samples).take_amounts(amounts, empty + unreadable)
        for role in ("strike", "side", "series", "isin", "currency", "asset_class", "portfolio", "code"):
            self._take_best(role, texts if role == "asset_class" else texts + numbers) or self._take_best(role, empty)
        self._take_best("description", texts) or self._take_best("description", any_kind)
        self._take_by_content(texts)
        return self._roles

    def _take_settings(self) -> None:
        options, labels = self._options, self._section.labels
        chosen = {"date": options.date_column or "", **options.columns}
        if options.column not in (None, "quantity", "value"):
            column = chosen_column(self._section, options.column or "")
            label = "" if column is None else labels[column]
            kinds = [
                kind for kind, names in (("quantity", words.QUANTITY), ("value", words.VALUE)) if names.found_in(label)
            ]
            chosen |= dict.fromkeys(kinds[:1], options.column or "")
        for role, header in chosen.items():
            if header and (column := chosen_column(self._section, header)) is not None:
                self._roles[role] = column

    def _counts_rows(self, column: int) -> bool:
        """Return whether a column such as "Pos." only numbers the rows."""
        cells = self._samples[column][:10]
        is_count = len(cells) > 1 and cells == [str(number + 1) for number in range(len(cells))]
        return is_count and not words.QUANTITY.found_in(self._section.labels[column])

    def _take_by_content(self, texts: list[int]) -> None:
        """Give roles to the columns whose cells show what they are, whatever their headers say."""
        samples, labels = self._samples, self._section.labels
        for role, test in contents.TESTS.items():
            filled = [column for column in range(len(labels)) if samples[column]] if role == "closed" else texts
            self._take(role, [column for column in filled if test(labels[column], samples[column])])
        of_class = self._roles.get("asset_class")  # A column headed "Type" may have the sides.
        if of_class in texts and self._is_open("side") and contents.TESTS["side"](labels[of_class], samples[of_class]):
            self._roles["side"] = self._roles.pop("asset_class")
        self._take_names_by_content(texts)
        if self._owner_is_description():
            self._roles["description"] = self._roles.pop("portfolio")

    def _owner_is_description(self) -> bool:
        """Return whether the column that was taken for the portfolio has the names of the funds that are held."""
        roles, options = self._roles, self._options
        if not {"portfolio", "series"} <= roles.keys() or not self._is_open("description"):
            return False
        owners, names = self._samples[roles["portfolio"]], self._samples[roles["series"]]
        if "portfolio" in options.columns or options.where or set(owners) & set(options.portfolios):
            return False
        return contents.describes_holdings(self._section.labels[roles["portfolio"]], owners, names)

    def _take_names_by_content(self, texts: list[int]) -> None:
        roles, labels, options = self._roles, self._section.labels, self._options
        keys = [chosen_column(self._section, header) for header in options.where or ()]
        unclaimed = [at for at in self._free(texts) if at not in keys and not words.NOTE.found_in(labels[at])]
        is_named = {*options.series, *options.aliases}.__contains__
        named = [at for at in unclaimed if self._mostly(at, is_named) and "underlying" not in fold(labels[at])]
        self._take("series", [column for column in named if not self._names_the_fund(column)])
        if options.supplied and self._is_open("series"):
            for column in [roles[role] for role in ("code", "description") if role in roles]:
                if contents.are_tickers(labels[column], self._samples[column]):
                    roles.setdefault("series", column)
        if roles.keys().isdisjoint(NAME_ROLES) and not roles.keys().isdisjoint(AMOUNT_ROLES):
            if len(unclaimed) == 1:
                self._take("series", unclaimed)
            elif not unclaimed and "currency" in roles:  # a table of cash balances
                roles["series"] = roles["currency"]
            elif not unclaimed and score("description", labels[roles.get("portfolio", 0)]):  # a list of funds
                roles["description"] = roles.pop("portfolio", 0)

    def _names_the_fund(self, column: int) -> bool:
        """Return whether the column has one ticker throughout, while the other names of the holdings differ."""
        others = [self._roles[role] for role in NAME_ROLES if role in self._roles]
        return len(set(self._samples[column])) == 1 and any(len(set(self._samples[at])) > 1 for at in others)

    def _is_dates(self, column: int) -> bool:
        """Return whether the column holds dates. An amount such as 20000101 is no date under a header of amounts."""
        label = self._section.labels[column]
        is_amount = not words.DAY.found_in(label) and all(map(str.isdecimal, self._samples[column]))
        return self._mostly(column, is_date) and not is_amount and not score("series", label)

    def _mostly(self, column: int, test: Callable[[str], object], share: float = 0.5) -> bool:
        cells = self._samples[column]
        return sum(bool(test(cell)) for cell in cells) > share * len(cells)
