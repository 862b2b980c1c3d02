"""Gives each column of a section its role, from the settings, the headers and what the cells hold."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from cevt.errors import InputError
from cevt.marketdata.positions import contents, words
from cevt.marketdata.positions.cells import is_number, parse_stated
from cevt.marketdata.positions.doubles import check_one_table
from cevt.marketdata.positions.headers import PLAIN, score
from cevt.marketdata.positions.options import PositionsOptions
from cevt.marketdata.positions.sections import Section
from cevt.tabular.grid import listing
from cevt.tabular.parsing import is_date
from cevt.tabular.selection import find_columns
from cevt.tabular.words import fold

Roles = dict[str, int]
"""The position of the column that has each role."""

NAME_ROLES = ("series", "isin", "code", "description")
AMOUNT_ROLES = ("quantity", "long", "short", "value", "short value", "weight")
ADDED_ROLE = "further quantity"
"""The start of the role of each column that is added to the quantity, as pledged or unsettled shares are."""

_MONEY = words.VALUE | words.CASH | words.AMOUNT | words.PAYMENT
_NET_PENDING = words.UNSETTLED | words.QUANTITY | words.POSITION | words.Words("net")


def find_roles(section: Section, options: PositionsOptions) -> Roles:
    """Return the roles of the section's columns. The date is left to `dates`, unless the settings name its column."""
    check_one_table(section, options)
    return _RoleFinder(section, options).find()


def chosen_column(section: Section, header: str) -> int | None:
    """Return the column that a setting names, or None if this section lacks it."""
    with suppress(InputError):
        return find_columns(section.table, header)[0]
    return None


def texts_and_numbers(section: Section, options: PositionsOptions) -> tuple[list[int], list[int]]:
    """Return the columns of text, and the columns of numbers."""
    return _RoleFinder(section, options).kinds()


class _RoleFinder:
    def __init__(self, section: Section, options: PositionsOptions) -> None:
        self._section, self._options = section, options
        self._roles: Roles = {}
        self._samples = [section.sample_of(column) for column in range(len(section.labels))]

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
        self._take_amounts([column for column in numbers if not self._counts_rows(column)], empty + unreadable)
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

    def _take_amounts(self, numbers: list[int], others: list[int]) -> None:
        roles, options = self._roles, self._options
        if ("long" in roles) != ("short" in roles) and self._best("quantity", numbers):
            roles.pop("long", None), roles.pop("short", None)
        quantities = [] if "long" in roles or "short" in roles else self._best("quantity", numbers)
        unclaimed = [column for column in numbers if column not in quantities]
        is_value_held = not quantities and "quantity" not in roles
        values = self._best("value", unclaimed, PLAIN if is_value_held else 1)
        self._take("value", self._one_of("value", values) if is_value_held else values)
        if self._is_open("quantity") and "long" not in roles and "short" not in roles:
            self._take_quantity(quantities, self._free(numbers))
            self._add_unsettled(self._free(numbers))
        self._take_best("weight", [column for column in numbers if self._is_weight(column)])
        if options.column in ("quantity", "value") and len(self._free(numbers)) == 1:
            self._take(options.column, numbers)
        if roles.keys().isdisjoint(AMOUNT_ROLES):
            self._take_values_by_side(numbers + others)
        if roles.keys().isdisjoint(AMOUNT_ROLES) or ("quantity" not in roles and "value" in roles):
            self._take_best("quantity", others, PLAIN)
        if roles.keys().isdisjoint(AMOUNT_ROLES):
            self._take_best("value", others, PLAIN)
        self._check_value_is_money(numbers)

    def _take_quantity(self, best_headed: list[int], numbers: list[int]) -> None:
        """Take the quantity by its header if that is plain, else by arithmetic, else as the sum of its parts."""
        labels = self._section.labels
        is_plain = any(score("quantity", labels[column]) >= PLAIN for column in best_headed)
        fits = {column: self._share_that_fits(column) for column in numbers}
        fitting = [column for column in numbers if fits[column] >= 0.5]
        if is_plain:
            fitting_and_headed = sorted((at for at in fitting if at in best_headed), key=lambda at: -fits[at])
            self._take("quantity", fitting_and_headed or self._one_of("quantity", best_headed))
            return
        counts = [column for column in numbers if words.QUANTITY.found_in(labels[column])]
        available = [column for column in counts if words.AVAILABLE.found_in(labels[column])]
        blocked = [column for column in counts if words.BLOCKED.found_in(labels[column])]
        if len(available) == 1 and blocked and set(fitting) <= set(available):
            self._roles["quantity"] = available[0]
            self._roles |= {f"{ADDED_ROLE} {number}": column for number, column in enumerate(blocked, 1)}
        elif fitting:
            # Yesterday's quantity fits too, on the rows that were not traded.
            self._take("quantity", sorted(fitting, key=lambda column: (-fits[column], column not in best_headed)))
        elif not any(map(words.ABOUT_COMPANY.found_in, labels)):  # A watchlist counts the shares of each company.
            self._take("quantity", self._one_of("quantity", best_headed))

    def _add_unsettled(self, numbers: list[int]) -> None:
        """Add the trades that have not settled, if the quantity is only what has."""
        labels, quantity = self._section.labels, self._roles.get("quantity")
        if quantity is None or not words.SETTLED.found_in(labels[quantity]):
            return
        pending = [at for at in numbers if words.UNSETTLED.found_in(labels[at]) and not _MONEY.found_in(labels[at])]
        if len(pending) == 1 and _NET_PENDING.make_up(labels[pending[0]]):
            self._roles[f"{ADDED_ROLE} 0"] = pending[0]
        elif any(cell.strip("0.,") for column in pending for cell in self._samples[column]):
            header = self._section.header(quantity)
            raise InputError(
                f"{header!r} on {self._section.place} lacks the trades in {labels[pending[0]]!r}. Export the quantity "
                f"that includes them. To leave them out, set {self._options.columns_line(quantity=header)}."
            )

    def _take_values_by_side(self, columns: list[int]) -> None:
        """Take a pair of columns such as "Long market value" and "Short market value"."""
        labels = self._section.labels
        long, short = (
            [
                at
                for at in columns
                if side.found_in(labels[at]) and score("value", side.removed_from(labels[at])) >= PLAIN
            ]
            for side in (words.LONG, words.SHORT)
        )
        if len(long) == len(short) == 1 and self._take("value", long):
            self._take("short value", short)

    def _one_of(self, role: str, columns: list[int]) -> list[int]:
        """Return the columns, unless they differ and nothing says which of them has the role."""
        own = [column for column in columns if self._options.currency in self._section.labels[column].split("(")[-1]]
        if len(own) == 1:
            return own
        if self._is_open(role) and any(self._samples[column] != self._samples[columns[0]] for column in columns):
            names = [self._section.header(column) for column in columns]
            raise InputError(
                f"On {self._section.place}, each of {listing(names)} may be the {role} held. "
                f"Choose one, as in {self._options.columns_line(**{role: names[0]})}."
            )
        return columns

    def _check_value_is_money(self, numbers: list[int]) -> None:
        """Refuse a file whose only amount is headed "Amount" beside a price, since that may be a number of shares."""
        roles, options, labels = self._roles, self._options, self._section.labels
        if "value" not in roles or roles.keys() & {"quantity", "long", "short"} or "value" in options.columns:
            return
        vague = [column for column in numbers if words.AMOUNT.make_up(labels[column])]
        has_price = any(words.PRICE.found_in(labels[column]) for column in numbers)
        if vague and has_price and not options.column and options.columns.get("quantity") != "":
            header = self._section.header(vague[0])
            raise InputError(
                f"{header!r} on {self._section.place} may be units or money. For units, set "
                f"{options.columns_line(quantity=header)}. For money, set {options.columns_line(value=header)}."
            )

    def _share_that_fits(self, column: int) -> float:
        """Return the share of the rows with a price on which this column times the price is the value."""
        if "price" not in self._roles or "value" not in self._roles:
            return 0
        grid, rows = self._section.grid, self._section.sampled_rows
        quantity, price, value = (
            np.array([parse_stated(cell) for cell in grid.column(each, rows)], float)
            for each in (column, self._roles["price"], self._roles["value"])
        )
        fits = np.isclose(np.abs(quantity * price), np.abs(value), rtol=0.002) & (np.abs(value) > 0)
        return float(fits.any(axis=1).sum() / max(1, np.isfinite(price).any(axis=1).sum()))

    def _is_weight(self, column: int) -> bool:
        label = self._section.labels[column]
        return words.WEIGHT.found_in(label) or words.WHOLE.found_in(label) or words.PERCENT.make_up(label)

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
