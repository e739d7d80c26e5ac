"""The Planes tab: which columns set the clusters apart, above all the planes."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from somlens.analysis.clusters.wording import percent
from somlens.clustering import Clustering
from somlens.core import Som, has_rows, placed, space_of
from somlens.support.blocks import blocks
from somlens.support.types import Floats, Ints
from somlens.support.words import counted, short
from somlens.widgets.map_view import MapView
from somlens.widgets.shared import markup
from somlens.widgets.shared.sheet import Sheet

_MOST_LINES, _MOST_NAMED = 30, 3
_LITTLE = 0.1


class PlanesTab(Sheet):
    """The answer to "Which features drive them?". It is empty until the view has clusters."""

    def __init__(self, view: MapView, pick_feature: Callable[[str], None]) -> None:
        super().__init__(lambda _, feature, __: pick_feature(feature))
        self._view = view
        self._shown: Clustering | None = None

    def refresh(self) -> None:
        """Catch up with the view."""
        if (clustering := self._view.clustering) is not self._shown:
            self.show(*([] if clustering is None else _answer(clustering)))
            self._shown = clustering


def explained_shares(som: Som, labels: Ints) -> pd.DataFrame:
    """Rank the columns by the `share` of their variance that lies between groups of units (η²).

    A text column's categories are summed, and its `feature` is the one that parts the groups most.
    """
    values, groups = som.codebook, labels
    if has_rows(som):
        values, groups = placed(som).rows.values, np.append(labels, -1)[placed(som).units]
    between, total = _sums_of_squares(values, groups, som.codebook.mean(axis=0))
    columns = [it.column for it in space_of(som).coding.features]
    table = pd.DataFrame({"between": between, "total": total, "column": columns}, som.feature_names)
    by_column = table[table["total"] > 1e-12 * total.max()].groupby("column", sort=False)
    shares = (by_column["between"].sum() / by_column["total"].sum()).clip(0, 1)
    found = pd.DataFrame({"share": shares, "feature": by_column["between"].idxmax()})
    return found.sort_values("share", ascending=False, kind="stable")


def _sums_of_squares(values: Floats, groups: Ints, middle: Floats) -> tuple[Floats, Floats]:
    """Return each feature's sum of squares between the groups, and in all. Group -1 is left out."""
    counts, sums = np.zeros((2, groups.max(initial=0) + 1, values.shape[1]))
    squares = np.zeros(values.shape[1])
    for at in blocks(len(values), max(1, 2**18 // values.shape[1])):
        inside = groups[at] >= 0
        block = pd.DataFrame(values[at][inside] - middle)
        grouped = block.groupby(groups[at][inside])
        present = np.unique(groups[at][inside])
        counts[present] += grouped.count().to_numpy()
        sums[present] += grouped.sum().to_numpy()
        squares += np.nansum(block.to_numpy() ** 2, axis=0)
    offset = sums.sum(axis=0) ** 2 / np.maximum(counts.sum(axis=0), 1)
    return np.sum(sums**2 / np.maximum(counts, 1), axis=0) - offset, squares - offset


def _answer(clustering: Clustering) -> list[markup.Html]:
    som, size = clustering.som, len(clustering.names)
    groups, labels = f"the {size:,} clusters", clustering.units
    if size < 2:
        groups, labels = "the map's units", np.arange(som.lattice.size)
    table = explained_shares(som, labels)
    if table.empty:
        return [markup.answer("No column varies.")]
    shares = table["share"]
    leading = ", ".join(
        f"{short(name)} ({percent(it)})" for name, it in shares[:_MOST_NAMED].items()
    )
    idle = shares.index[shares < _LITTLE]
    rest = short(idle[0]) if len(idle) == 1 else counted(len(idle), "column") if len(idle) else ""
    opening = markup.answer(
        "There are no clusters to tell apart. " * (size < 2)
        + f"{groups.capitalize()} differ most in {leading}."
        + (f" They hardly differ in {rest}." if rest else "")
    )
    lines = [
        (
            markup.tag(
                "button", short(name), data_action=f"show {feature}", title="Show its plane"
            ),
            markup.Bar(share, percent(share), "#8793a0"),
        )
        for name, share, feature in table[:_MOST_LINES].itertuples()
    ]
    return [opening, markup.table(["column", f"variance between {groups.split()[-1]}"], lines)]
