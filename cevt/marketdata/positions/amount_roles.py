"""Finds the columns that say how much is held: the quantity, the value or the weight."""

from datetime import date

import numpy as np

from cevt.errors import InputError
from cevt.marketdata.positions import cell_words, words
from cevt.marketdata.positions.cells import parse_stated
from cevt.marketdata.positions.headers import PLAIN, score
from cevt.marketdata.positions.role_finder import ADDED_ROLE, AMOUNT_ROLES, RoleFinder
from cevt.marketdata.positions.titles import dates_in, order_of_dates
from cevt.tabular.grid import listing

_MONEY = words.VALUE | cell_words.CASH | words.AMOUNT | cell_words.PAYMENT
_NET_PENDING = words.UNSETTLED | words.QUANTITY | words.POSITION | words.Words("net")

_STILL_HELD = words.Words("current now new remaining left adjusted split_adjusted total net ending closing aktuell*")
_SOLD = words.Words("sold verkauft* vendu vendus vendues vendidas vendute verkocht sålda")
_REMAINDER = words.Words("remaining left")
_NOT_THE_QUANTITY = words.NOT_HELD | words.SETTLED | words.VALUE | words.PRICE

_CONVINCING_FIT = 0.7
"""Another column casts doubt on the quantity only if it explains the value on more than this share of the rows."""


def _may_be_what_is_held(header: str) -> bool:
    """Return whether a header such as "Shares now" may have the quantity, even beside a plainer header."""
    if not _STILL_HELD.found_in(header):
        return False
    rest = _STILL_HELD.removed_from(header)
    if not rest:
        return _REMAINDER.found_in(header)
    return words.QUANTITY.found_in(rest) and score("quantity", rest) >= PLAIN


class AmountFinder(RoleFinder):
    def take_amounts(self, numbers: list[int], others: list[int]) -> None:
        """Give out the roles of amounts. The `others` have no numbers, and are taken only as a last resort."""
        roles, options = self._roles, self._options
        if ("long" in roles) != ("short" in roles) and self._best("quantity", numbers):
            roles.pop("long", None)
            roles.pop("short", None)
        quantities = [] if "long" in roles or "short" in roles else self._best("quantity", numbers)
        unclaimed = [column for column in numbers if column not in quantities]
        is_value_held = not quantities and "quantity" not in roles
        values = self._best("value", unclaimed, PLAIN if is_value_held else 1)
        self._take("value", self._one_of("value", values) if is_value_held else values)
        if self._is_open("quantity") and "long" not in roles and "short" not in roles:
            self._take_quantity(quantities, self._free(numbers))
            self._add_unsettled(self._free(numbers))
            self._check_no_column_fits_better(self._free(numbers))
            self._check_sales_are_taken_off(self._free(numbers))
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
            rivals = [at for at in numbers if at not in best_headed and _may_be_what_is_held(labels[at])]
            headed = best_headed + rivals
            fitting_and_headed = sorted((at for at in headed if at in fitting), key=lambda at: -fits[at])
            self._take("quantity", fitting_and_headed or self._one_of("quantity", headed))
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

    def _check_no_column_fits_better(self, numbers: list[int]) -> None:
        """Refuse the quantity if the stated values are the price times another column."""
        roles, section = self._roles, self._section
        if "quantity" not in roles or "multiplier" in roles or any(role.startswith(ADDED_ROLE) for role in roles):
            return
        own_fit = self._share_that_fits(roles["quantity"])
        if own_fit == 1:
            return
        fit_to_beat = max(own_fit, _CONVINCING_FIT)
        for column in numbers:
            if not _NOT_THE_QUANTITY.found_in(section.labels[column]) and self._share_that_fits(column) > fit_to_beat:
                taken, better = section.header(roles["quantity"]), section.header(column)
                raise InputError(
                    f"Under the headers on {section.place}, the value is the price times {better!r}, and not times "
                    f"{taken!r}. Say which is held: {self._options.columns_line(quantity=better)} or "
                    f"{self._options.columns_line(quantity=taken)}."
                )

    def _check_sales_are_taken_off(self, numbers: list[int]) -> None:
        """Refuse "Shares" beside "Shares sold", unless something shows that the first is what is left."""
        labels, quantity = self._section.labels, self._roles.get("quantity")
        if quantity is None or not words.QUANTITY.make_up(labels[quantity]):
            return
        counts = [column for column in numbers if words.QUANTITY.found_in(labels[column])]
        sold = [column for column in counts if _SOLD.found_in(labels[column]) and self._has_amounts(column)]
        has_purchases = any(cell_words.BUY.found_in(labels[column]) for column in counts)
        if sold and not has_purchases and self._share_that_fits(quantity) < 0.5:
            header, sales = self._section.header(quantity), self._section.header(sold[0])
            raise InputError(
                f"{header!r} on {self._section.place} may still include the {sales!r}. To take them off, set "
                f"{self._options.columns_line(long=header, short=sales)}. If it is what is left, set "
                f"{self._options.columns_line(quantity=header)}."
            )

    def _add_unsettled(self, numbers: list[int]) -> None:
        """Add the trades that have not settled, if the quantity is only what has."""
        labels, quantity = self._section.labels, self._roles.get("quantity")
        if quantity is None or not words.SETTLED.found_in(labels[quantity]):
            return
        pending = [at for at in numbers if words.UNSETTLED.found_in(labels[at]) and not _MONEY.found_in(labels[at])]
        if len(pending) == 1 and _NET_PENDING.make_up(labels[pending[0]]):
            self._roles[f"{ADDED_ROLE} 0"] = pending[0]
        elif any(map(self._has_amounts, pending)):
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
            for side in (cell_words.LONG, cell_words.SHORT)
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
            lines = [
                self._options.columns_line(**{role: name}) for name in sorted(names, key=self._recency, reverse=True)
            ]
            raise InputError(
                f"On {self._section.place}, each of {listing(names)} may be the {role} held. "
                f"Choose one, as in {' or '.join(lines[:2])}."
            )
        return columns

    def _recency(self, header: str) -> tuple[date, bool]:
        """Return a key that is larger for a header with a later date, or with a word such as "Current"."""
        order = self._options.date_order or order_of_dates(self._section.grid, "") or ""
        readings = [written.readings() for written, _ in dates_in(header, "")]
        days = [each.get(order) or max(each.values()) for each in readings]
        return max(days, default=date.max), _STILL_HELD.found_in(header)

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

    def _has_amounts(self, column: int) -> bool:
        """Return whether a sampled cell of the column is neither empty nor zero."""
        return any(cell.strip("0.,") for cell in self._samples[column])

    def _is_weight(self, column: int) -> bool:
        label = self._section.labels[column]
        return words.WEIGHT.found_in(label) or words.WHOLE.found_in(label) or words.PERCENT.make_up(label)
