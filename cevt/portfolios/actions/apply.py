"""Apply corporate actions to a portfolio and its market, before it is valued."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from cevt.currencies import MINOR_UNITS
from cevt.errors import InputError
from cevt.portfolios.actions.records import NO_ACTIONS, Roll, SeriesActions, SpinOff, Takeover
from cevt.portfolios.actions.share_counts import in_newest_shares
from cevt.portfolios.actions.stated_prices import LEAST_STATED_SPLIT, find_stated_rolls, find_stated_splits
from cevt.portfolios.holdings import Market, Portfolio, holding_of


class AppliedActions:
    """A portfolio whose quantities count the newest shares, and a market whose closes give true returns.

    A spin-off or a takeover adds a snapshot on its date, in case the positions do not show it yet.
    """

    def __init__(self, portfolio: Portfolio, market: Market) -> None:
        self._portfolio, self._market = portfolio, market
        self._closes, self._actions = market.closes, dict(market.actions)
        dates = pd.to_datetime(portfolio.snapshots["date"])
        self._snapshots = portfolio.snapshots.assign(date=dates)[~(dates > market.closes.index.max())]
        self.effects: list[tuple] = []
        """What was done. If this differs from an earlier run's, days that were already valued may have changed."""
        if len(self._closes):
            self._apply()
        self.portfolio = replace(portfolio, snapshots=self._snapshots)
        self.market = replace(market, closes=self._closes, actions=self._actions)

    def _apply(self) -> None:
        for series, actions in self._market.actions.items():
            self._actions[series] = actions.with_prices_before_spin_offs()
            self.effects += [(series, spin_off) for spin_off in actions.spin_offs]
            for roll in actions.rolls:
                self._remove_gap(series, roll)
        self._convert_quantities()
        if "stated_price" in self._snapshots:
            self._apply_stated_splits()
            self._apply_stated_rolls()
        events: list[tuple[str, SpinOff | Takeover]] = []
        for series, actions in self._actions.items():
            events += [(series, event) for event in (*actions.spin_offs, actions.takeover) if event]
        for series, event in sorted(events, key=lambda pair: pair[1].date):
            if isinstance(event, SpinOff):
                self._receive_child(series, event)
            else:
                self._pay_cash(series, event)

    def _actions_of(self, series: str) -> SeriesActions:
        return self._actions.get(series, NO_ACTIONS)

    def _first_close_from(self, series: str, day: date) -> pd.Timestamp | None:
        return self._closes[series][pd.Timestamp(day) :].first_valid_index() if series in self._closes else None

    def _share_prices(self, series: str) -> pd.Series:
        closes = self._closes[series].dropna()
        return closes * self._actions_of(series).price_ratios.on(closes.index.to_numpy())

    def _scale_ratios_before(self, series: str, day: np.datetime64, factor: float) -> None:
        actions = self._actions_of(series)
        self._actions[series] = replace(actions, price_ratios=actions.price_ratios.scaled_before(day, factor))

    def _set_closes(self, series: str, closes: pd.Series) -> None:
        self._closes = self._closes.reindex(self._closes.index.union(closes.index))
        self._closes[series] = closes

    def _rows_of(self, series: str) -> pd.DataFrame:
        return self._snapshots[self._snapshots["series"] == series].sort_values("date", na_position="first")

    def _remove_gap(self, series: str, roll: Roll) -> None:
        """Take a roll's gap out of the returns. The earlier prices stay those of the earlier contracts."""
        if (day := self._first_close_from(series, roll.date)) is None:
            return
        price = self._share_prices(series)[day]
        if roll.gap >= price:
            raise InputError(f"The `roll` of {series} on {roll.date} is {roll.gap:g}, and its close is only {price:g}.")
        factor, closes = price / (price - roll.gap), self._closes[series]
        self._set_closes(series, closes.mask(closes.index < day, closes * factor))
        self._scale_ratios_before(series, np.datetime64(day.date()), 1 / factor)
        self.effects.append((series, roll.date, round(factor, 5)))

    def _convert_quantities(self) -> None:
        first_date = self._snapshots["date"].min()
        always_held = self._snapshots["date"].isna().any()
        splits = {
            series: tuple(split for split in actions.splits if always_held or pd.Timestamp(split.date) >= first_date)
            for series, actions in self._actions.items()
        }
        with_splits = self._snapshots[self._snapshots["series"].isin([name for name in splits if splits[name]])]
        if with_splits.empty:
            return
        self._snapshots = self._snapshots.assign(stated_quantity=self._snapshots["quantity"])
        all_dates, converted = pd.DatetimeIndex(self._snapshots["date"].unique()).sort_values(), []
        for series, rows in with_splits.sort_values("date", na_position="first").groupby("series", observed=True):
            quantities = pd.Series(in_newest_shares(rows, splits[str(series)], all_dates), rows.index)
            factors = (quantities / rows["quantity"]).round(9).dropna()
            changes = factors[factors.diff() != 0]
            self.effects.append((series, splits[str(series)], changes.tolist(), rows["date"][changes.index].tolist()))
            converted.append(quantities)
        quantities = pd.concat(converted)
        self._snapshots.loc[quantities.index, "quantity"] = quantities

    def _apply_stated_splits(self) -> None:
        for series, rows in self._rows_with_a_step_in_stated_prices().groupby("series", observed=True):
            name, days = str(series), rows["date"].to_numpy("datetime64[D]")
            holding = holding_of(name, self._portfolio, self._market)
            if not holding.instrument.has_value:
                continue
            # A file may state its prices in pence, in pounds, or in the portfolio's currency.
            rate = np.full(len(rows), holding.conversion.factor)
            for leg, power in holding.conversion.legs:
                rate *= self._closes[leg].dropna().reindex(rows["date"], method="ffill").to_numpy() ** power
            minor_unit = 1 / MINOR_UNITS.get(self._market.currencies.get(name, ""), ("", 1))[1]
            readings = [rows["stated_over_own"].to_numpy() / unit for unit in (1.0, minor_unit, rate)]
            best = min(readings, key=lambda reading: np.nan_to_num(abs(np.log(reading[-1])), nan=np.inf))
            found = find_stated_splits(days, rows["quantity"].to_numpy(), best)
            for split in found:
                is_old = (self._snapshots["series"] == name) & (self._snapshots["date"] < pd.Timestamp(split.date))
                self._snapshots = self._snapshots.assign(
                    quantity=self._snapshots["quantity"] * np.where(is_old, split.ratio, 1.0)
                )
                self.effects.append((name, split))
            all_splits = sorted((*self._actions_of(name).splits, *found), key=lambda split: split.date)
            self._actions[name] = replace(self._actions_of(name), splits=tuple(all_splits))

    def _rows_with_a_step_in_stated_prices(self) -> pd.DataFrame:
        """Return, in order of date, the rows of each holding whose stated prices are not one multiple of its closes."""
        rows = self._snapshots[self._snapshots["stated_price"].notna() | self._snapshots["stated_value"].notna()]
        if rows.empty:
            return rows
        names = rows["series"].astype("category").cat
        closes = self._closes.reindex(columns=names.categories).ffill()
        for series in self._actions.keys() & set(names.categories):
            closes[series] *= self._actions[series].price_ratios.on(closes.index.to_numpy())
        days = closes.index.searchsorted(rows["date"], side="right") - 1
        prices = np.where(days >= 0, closes.to_numpy()[days, names.codes], np.nan)
        multipliers = np.array([self._portfolio.multipliers.get(name, 1.0) for name in names.categories])[names.codes]

        stated_quantity = rows.get("stated_quantity", rows["quantity"])
        stated = (rows["stated_price"] * stated_quantity).fillna(rows["stated_value"] / multipliers)
        rows = rows.assign(stated_over_own=stated / (rows["quantity"] * prices))
        rows = rows[(rows["stated_over_own"] > 0) & np.isfinite(rows["stated_over_own"])]
        by_series = rows.groupby("series", observed=True)["stated_over_own"]
        spread = by_series.max() / by_series.min()
        return rows[rows["series"].isin(spread.index[spread > LEAST_STATED_SPLIT])].sort_values("date")

    def _apply_stated_rolls(self) -> None:
        if "contract" not in self._snapshots:
            return
        for series, instrument in self._portfolio.instruments.items():
            if not instrument.has_value and series in self._closes:
                closes, prices = self._closes[series].dropna(), self._share_prices(series)
                for roll in find_stated_rolls(self._rows_of(series), closes, prices):
                    self._remove_gap(series, roll)

    def _snapshot_in_force(self, day: pd.Timestamp) -> pd.DataFrame:
        """Return the rows of the last snapshot up to a day."""
        dates = self._snapshots["date"]
        last = dates[dates <= day].max()
        return self._snapshots[dates.isna() if pd.isna(last) else dates == last]

    def _add_rows(self, *rows: pd.DataFrame) -> None:
        self._snapshots = pd.concat([self._snapshots, *rows], ignore_index=True)

    def _receive_child(self, series: str, spin_off: SpinOff) -> None:
        """Add the child's shares to a snapshot that was made before the spin-off and is still in force after it."""
        day = self._first_close_from(spin_off.child, spin_off.date)
        if day is None:
            return
        in_force = self._snapshot_in_force(day)
        stated_on = in_force["fixed_on"].fillna(in_force["date"]) if "fixed_on" in in_force else in_force["date"]
        is_entitled = (in_force["series"] == series) & ~(stated_on >= pd.Timestamp(spin_off.date))
        parent = in_force[is_entitled & in_force["quantity"].notna()]
        if parent.empty or (in_force["series"] == spin_off.child).any():
            return
        days = np.array([day], "datetime64[D]")
        parent_shares = parent["quantity"] / self._actions_of(series).later_splits(days)[0]
        child_shares = parent_shares * spin_off.ratio * self._actions_of(spin_off.child).later_splits(days)[0]
        child = parent.assign(series=spin_off.child, quantity=child_shares, date=day)
        self._add_rows(in_force[in_force["date"] != day].assign(date=day), child)

    def _pay_cash(self, series: str, takeover: Takeover) -> None:
        """Make the cash price the last close, and turn the holding into cash in every snapshot from then on."""
        day = pd.offsets.BDay().rollforward(pd.Timestamp(takeover.date))
        if day > self._closes.index[-1] or series not in self._closes:
            return
        last_close = takeover.cash / self._actions_of(series).price_ratios.on(np.array([day], "datetime64[D]"))[0]
        earlier = self._closes[series][: day - pd.Timedelta(days=1)]
        self._set_closes(series, pd.concat([earlier, pd.Series([last_close], pd.DatetimeIndex([day]))]))
        self.effects.append((series, takeover))

        in_force = self._snapshot_in_force(day)
        self._add_rows(in_force[in_force["date"] != day].assign(date=day))
        rows = self._snapshots
        is_paid = (rows["series"] == series) & (rows["date"] >= day)
        currency = self._market.currencies.get(series, self._portfolio.currency)
        currency, units = MINOR_UNITS.get(currency, (currency, 1))
        per_share = takeover.cash * self._portfolio.multipliers.get(series, 1.0) / units
        self._snapshots = rows.assign(
            series=rows["series"].astype(str).mask(is_paid, currency),
            quantity=rows["quantity"].mask(is_paid, rows["quantity"] * per_share),
        )
