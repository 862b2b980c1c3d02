"""Compare each snapshot with the one before, to find a mistyped quantity or a file that was cut off.

Both snapshots are valued at the same closes. A trade then leaves the net value as it was, because something else pays
for it. A flow changes the net value, but it goes into cash or is spread over the holdings.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from cevt.phrases import count, money, some_of
from cevt.quality.positions.history import Doubt, SnapshotHistory

_SLIP_SHARE = 0.01
"""A quantity that looks like a slip of the finger is doubted if it moves this share of the gross value."""
_LARGE_SHARE = 0.1
"""Any other quantity that changes by `_LARGE_FACTOR` is doubted if it moves this share."""
_LARGE_FACTOR, _SLIP_FACTOR = 6, 50
_CUT_SHARE, _VANISHED_SHARE = 0.02, 0.15
"""The shares of the gross value that may vanish from the end of a file, and from anywhere else in it."""
_LARGEST_FLOW = 0.5
"""The net value may change by this share of the smaller of the two gross values."""
_FEW_HOLDINGS = 5
"""With fewer holdings than this, one ordinary purchase can multiply the value."""
_RECENT = timedelta(days=35)
"""Trades and flows add up, so snapshots that are further apart are only searched for slips."""
_LONGEST_DOUBT = timedelta(days=28)
"""Later snapshots that repeat a doubted change are doubted too, for this long."""


def find_doubtful_changes(history: SnapshotHistory) -> Iterator[Doubt]:
    """Yield a doubt for each snapshot that trades and flows do not explain, with the later ones that repeat it."""
    kinds = _Kinds(
        np.array([holding.is_cash for holding in history.holdings]),
        np.array([holding.counts_in_net for holding in history.holdings]),
    )

    def explain(earlier: int, later: int) -> str | None:
        before = history.untraded[:, later] if earlier == later - 1 else history.revalue(earlier, later)
        return _Comparison(history, kinds, earlier, later, before, history.values[:, later]).explain()

    trusted, doubt = 0, None
    for snapshot in range(1, len(history.dates)):
        why = None if history.dates[snapshot] in history.confirmed else explain(trusted, snapshot)
        if why and doubt and not explain(snapshot - 1, snapshot):
            if history.dates[snapshot] - history.dates[doubt.first] <= _LONGEST_DOUBT:
                doubt = replace(doubt, last=snapshot)
                continue
            why = None
        if doubt:
            yield doubt
        doubt = Doubt(snapshot, snapshot, why) if why else None
        if not doubt:
            trusted = snapshot
    if doubt:
        yield doubt


@dataclass(frozen=True)
class _Kinds:
    """What kind of thing each holding is. A future does not count in the net value."""

    is_cash: np.ndarray
    counts_in_net: np.ndarray


class _Comparison:
    """Two snapshots, with the values of their holdings `before` and `after` at the later one's closes."""

    def __init__(
        self, history: SnapshotHistory, kinds: _Kinds, earlier: int, later: int, before: np.ndarray, after: np.ndarray
    ) -> None:
        self._history, self._kinds, self._earlier, self._later = history, kinds, earlier, later
        self._before, self._after, self._change = before, after, after - before
        self._gross = float(np.abs(before).sum())
        left_out_change = history.left_out_values[later] - history.left_out_values[earlier]
        self._net_change = float(self._change[kinds.counts_in_net].sum() + left_out_change)
        self._is_recent = history.dates[later] - history.dates[earlier] <= _RECENT

    def explain(self) -> str | None:
        """Return what is wrong with the later snapshot, or None if nothing is."""
        if not self._gross or not self._after.any():  # A portfolio may start from nothing, and may be closed.
            return None
        return self._cut_off() or self._mistyped() or self._net_value_jump()

    def _cut_off(self) -> str | None:
        """Return why the later file seems to have lost rows, or None if it does not."""
        history = self._history
        old_lines, new_lines = history.lines[:, self._earlier], history.lines[:, self._later]
        is_gone = (self._before != 0) & (self._after == 0) & (old_lines != 0) & (new_lines == 0)
        share = np.abs(self._before[is_gone]).sum() / self._gross
        rows, gone = np.count_nonzero(old_lines), int(is_gone.sum())
        if share < _CUT_SHARE or rows < 3 or not self._is_recent:
            return None
        if gone == 1 and not self._kinds.is_cash[old_lines != 0].any():
            return None  # A file that lists no cash cannot show what a sale has brought in.

        # An ordinary sale may take another row away on the same day, so the end of the file is measured by itself.
        is_at_end = is_gone & (old_lines > old_lines[new_lines != 0].max(initial=0))
        end_share = np.abs(self._before[is_at_end]).sum() / self._gross
        proceeds = float(self._before[is_gone & self._kinds.counts_in_net].sum())
        is_unpaid = abs(proceeds) >= _CUT_SHARE * self._gross / 2 and 0.5 < -self._net_change / proceeds < 2
        if history.left_out_rows[self._later] > history.left_out_rows[self._earlier]:
            return None  # The money may have bought a holding whose value is not known.
        if end_share >= _CUT_SHARE:
            # Long and short holdings, and futures, can vanish and leave the net value as it was.
            lacks_several_rows = is_at_end.sum() >= (2 if rows <= 6 else 3)
            lacks_cash = self._kinds.is_cash[is_at_end].any()
            others_traded = np.abs(self._change[~is_gone]).sum() / self._gross
            was_not_traded = others_traded < end_share / 4
            is_doubtful = is_unpaid or ((lacks_several_rows or lacks_cash) and was_not_traded)
        else:
            is_doubtful = is_unpaid and share >= _VANISHED_SHARE
        if not is_doubtful:
            return None
        largest_first = np.argsort(-np.abs(self._before) * is_gone, kind="stable")[:gone]
        names = some_of((history.holdings[holding].name for holding in largest_first), 4)
        return (
            f"{history.place(self._later)} may have been cut off. It lacks {count(gone, 'holding')} of "
            f"{history.dates[self._earlier]} ({names}), with {share:.0%} of the gross value, and nothing has come in "
            "their place. Put the whole file in its place, and run `cevt run`."
        )

    def _mistyped(self) -> str | None:
        """Return why one quantity looks like a typing mistake, or None if none does."""
        is_material = np.abs(self._change) >= _SLIP_SHARE * self._gross
        is_in_both = self._before * self._after != 0
        candidates = np.flatnonzero(is_material & is_in_both)
        for holding in sorted(candidates.tolist(), key=lambda each: -abs(self._change[each])):
            factor = self._after[holding] / self._before[holding]
            size = max(abs(factor), 1 / abs(factor))
            has_wrong_sign = abs(factor + 1) < 0.001
            has_wrong_zeros = size > 9 and abs(np.log10(size) - round(np.log10(size))) < 0.001
            if self._kinds.is_cash[holding]:  # A flow can change cash by any factor.
                is_suspect = has_wrong_zeros
            elif self._kinds.counts_in_net[holding]:
                is_large = size >= _LARGE_FACTOR and abs(self._change[holding]) >= _LARGE_SHARE * self._gross
                # In a rebalancing, no single change is more than half of all the changes.
                stands_out = abs(self._change[holding]) > np.abs(self._change).sum() / 2
                is_slip = has_wrong_sign or has_wrong_zeros or size >= _SLIP_FACTOR
                is_suspect = is_slip or (is_large and stands_out and self._is_recent)
            else:  # A future costs nothing to buy, so only the size of the change can reveal a mistake.
                is_suspect = has_wrong_zeros or size >= _SLIP_FACTOR
            is_unpaid = not self._kinds.counts_in_net[holding] or self._net_change / self._change[holding] > 0.5
            if is_suspect and is_unpaid:
                return self._describe_change(holding, "and no other holding pays for that")
        return None

    def _net_value_jump(self) -> str | None:
        """Describe a change in net value that is too large for a flow, or return None."""
        left_out = np.abs(self._history.left_out_values)
        smaller_gross = min(self._gross + left_out[self._earlier], np.abs(self._after).sum() + left_out[self._later])
        if abs(self._net_change) <= self._largest_flow() * smaller_gross:
            return None
        holding = int(np.abs(self._change * self._kinds.counts_in_net).argmax())
        return self._describe_change(holding, "which is the largest change in the file")

    def _largest_flow(self) -> float:
        """Return the largest change in net value that is believed, as a multiple of the gross value."""
        if not self._is_recent:
            return _SLIP_FACTOR
        has_few_holdings = np.count_nonzero(self._before) < _FEW_HOLDINGS
        return _LARGE_FACTOR if has_few_holdings else _LARGEST_FLOW

    def _describe_change(self, holding: int, clause: str) -> str:
        history, currency = self._history, self._history.currency
        old, new = self._amount(holding, self._earlier), self._amount(holding, self._later)
        net_before = float(self._before[self._kinds.counts_in_net].sum() + history.left_out_values[self._earlier])
        effect = ""
        if self._kinds.counts_in_net[holding]:
            old_net, new_net = money(net_before, currency), money(net_before + self._net_change, currency)
            effect = f" At the same closes, the net value goes from {old_net} to {new_net}."
        return (
            f"{history.place(self._later, int(history.lines[holding, self._later]))}: {history.holdings[holding].name} "
            f"goes from {old} on {history.dates[self._earlier]} to {new}, {clause}.{effect} "
            "Correct the file that is wrong, and run `cevt run`."
        )

    def _amount(self, holding: int, snapshot: int) -> str:
        history = self._history
        if not history.lines[holding, snapshot]:
            return "nothing"
        quantity = history.quantities[holding, snapshot]
        return money(history.values[holding, snapshot], history.currency) if np.isnan(quantity) else f"{quantity:,.12g}"
