"""The order in which units, or features, merge into clusters."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import mode

import numpy as np
from scipy.cluster import hierarchy

from somlens import analysis
from somlens._core import Som
from somlens._utils.arrays import Floats, Ints
from somlens._utils.checks import one_of
from somlens._utils.words import short
from somlens.analysis._planes import feature_linkage
from somlens.analysis._unit_clusters import LINKAGES, unit_linkage
from somlens.marks import Swatch
from somlens.marks._colors import ACCENT, HIGHER, LOWER

from .chart import Chart, Dots, Line, strokes

_UNIT_LEAVES, _FEATURE_LEAVES = 36, 16  # as many dots, and as many names, as a chart has room for
_MEDIUM_EFFECT = 0.5  # Cohen's convention


@dataclass(frozen=True, eq=False)
class _Top:
    """The last merges of a tree. Leaf i lies at (i, 0)."""

    brackets: Floats
    """(merges, 4, 2)"""
    members: list[Ints]

    @classmethod
    def of(cls, tree: Floats, leaves: int) -> "_Top":
        if not len(tree):
            return cls(np.empty((0, 4, 2)), [np.arange(1)])
        tree = np.array(tree)
        shape = hierarchy.dendrogram(tree, leaves, "lastp", no_plot=True)
        sizes = np.concatenate([np.ones(len(tree) + 1), tree[:, 3]])[shape["leaves"]].astype(int)
        members = np.split(hierarchy.leaves_list(tree), np.cumsum(sizes)[:-1])
        # SciPy puts the leaves at 5, 15, 25 and so on.
        return cls(np.stack([np.divide(shape["icoord"], 10) - 0.5, shape["dcoord"]], -1), members)

    @property
    def feet(self) -> Floats:
        return np.column_stack([np.arange(len(self.members)), np.zeros(len(self.members))])


def unit_dendrogram(
    som: Som, selection: Sequence[int] = (), *, method: str = "ward", colors: Sequence[str] = ()
) -> Chart:
    """Chart the top of the prototypes' linkage. A leaf has its units' commonest colour."""
    top = _Top.of(unit_linkage(som, method), _UNIT_LEAVES)
    leaves = [mode(colors[unit] for unit in units) if colors else "muted" for units in top.members]
    touched = np.array([np.isin(units, selection).any() for units in top.members])
    # A bracket lights up when both of its ends lead only to leaves that hold selected units.
    lit = {(float(x), 0.0) for x in np.flatnonzero(touched)}
    bright = []
    for bracket in top.brackets[np.argsort(top.brackets[:, 1, 1], kind="stable")]:
        bright += [side[[0, 1, 1, 1]] for side in (bracket, bracket[::-1]) if _at(side[0]) in lit]
        if {_at(bracket[0]), _at(bracket[3])} <= lit:
            bright.append(bracket)
            lit.add(_at(bracket[1:3].mean(axis=0)))

    def units_in(low: Floats, high: Floats) -> Ints:
        inside = [units for x, units in enumerate(top.members) if low[0] <= x <= high[0]]
        return np.concatenate([np.arange(0), *inside])

    grouped = len(top.members) < som.lattice.size
    return Chart(
        f"Dendrogram of units ({method} linkage)",
        [
            Line(strokes(top.brackets), "muted", width=1.2),
            Line(strokes(bright), ACCENT, width=2),
            Dots(top.feet, leaves),
        ],
        y_label="merge distance",
        x_ticks={},
        legend=[Swatch("holds selected units", ACCENT, "line")] if selection else [],
        note=f"Each of the {len(top.members)} leaves is a group of units." if grouped else "",
        units_in=units_in,
    )


def _at(point: Floats) -> tuple[float, float]:
    return round(float(point[0]), 6), float(point[1])


def feature_dendrogram(
    som: Som, selection: Sequence[int] = (), *, method: str = "average", source: str = "planes"
) -> Chart:
    """Chart how planes merge; leaves show which features are high or low in the selection."""
    one_of("source", source, ["planes", "rows"])
    tree = feature_linkage(som, one_of("linkage", method, LINKAGES), source)
    top, names = _Top.of(tree, _FEATURE_LEAVES), som.feature_names
    heads = [names[members[0]] for members in top.members]
    ticks = {
        -float(place): short(head, 18) + (f" +{len(members) - 1}" if len(members) > 1 else "")
        for place, (head, members) in enumerate(zip(heads, top.members, strict=True))
    }
    colors, legend = ["muted"] * len(heads), []
    if selection:
        effects = analysis.describe(som, selection)["effect_size"][heads]
        cases = [effects > _MEDIUM_EFFECT, effects < -_MEDIUM_EFFECT]
        colors = np.select(cases, [HIGHER, LOWER], "muted").tolist()
        legend = [Swatch("high in the selection", HIGHER, "dot"), Swatch("low", LOWER, "dot")]
    sideways = np.array([[0, -1], [1, 0]])
    return Chart(
        "Dendrogram of features",
        [
            Line(strokes(top.brackets @ sideways), "muted", width=1.2),
            Dots(top.feet @ sideways, colors, radius=4, features=heads),
        ],
        x_label=f"Ward distance of the {source}"
        if method == "ward"
        else f"1 − |correlation of {source}|",
        y_ticks=ticks,
        legend=legend,
        note="+n counts the further features in a leaf." if len(heads) < len(names) else "",
    )
