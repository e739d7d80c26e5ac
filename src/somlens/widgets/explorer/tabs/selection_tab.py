"""The Selection tab: what is here, and the rows themselves."""

from collections.abc import Callable

import ipywidgets
import numpy as np
import pandas as pd

from somlens import analysis, charts
from somlens.analysis.clusters.describe import class_mix
from somlens.core import Som, has_labels, has_rows, placed
from somlens.marks import category_colors
from somlens.marks.colors import HIGHER, LOWER
from somlens.support.words import counted, short
from somlens.widgets.map_view import MapView
from somlens.widgets.shared import markup
from somlens.widgets.shared.chart_view import ChartView
from somlens.widgets.shared.elements import hint, reveal, styled

_MOST_ROWS, _MOST_COLUMNS, _MOST_LINES = 100, 40, 30


class SelectionTab(ipywidgets.VBox):
    """The features and classes that set the selection, or a cluster, apart."""

    def __init__(self, view: MapView, pick_feature: Callable[[str], None]) -> None:
        self._view = view
        self._shown: tuple[Som, list[int]] | None = None
        self._following = False
        self._cluster = ipywidgets.Dropdown(description="Cluster", tooltip="Select a whole cluster")
        self._cluster.layout.width, self._cluster.style.description_width = "150px", "auto"
        self._cluster.observe(lambda change: self._select_cluster(change.new), "value")
        self._prompt = hint(
            "Click a unit or drag a lasso on the map, to see what sets it apart and its rows."
        )
        self._features, self._classes, self._rows = (ipywidgets.HTML() for _ in range(3))
        self._profile = ChartView(lambda _: None, pick_feature)
        left = ipywidgets.VBox([self._features, self._classes])
        columns = styled(ipywidgets.HBox([left, self._profile]), "columns")
        self._body = ipywidgets.VBox([columns, styled(self._rows, "wide")])
        top = styled(ipywidgets.HBox([self._cluster, self._prompt]), "row", "wide")
        super().__init__([top, self._body])

    def refresh(self) -> None:
        """Catch up with the view."""
        som, selection = self._view.som, self._view.selection
        self._offer_clusters()
        reveal(self._prompt, not selection)
        reveal(self._body, bool(selection))
        if selection and self._shown != (som, selection):
            self._features.value = _features(som, selection)
            self._classes.value = _classes(som, selection) if has_labels(som) else ""
            self._rows.value = _rows(som, selection) if has_rows(som) else ""
            self._profile.show(charts.profile(som, selection), selection)
            self._shown = som, selection

    def _offer_clusters(self) -> None:
        labels, selection = self._view.clusters, self._view.selection
        numbers = np.unique(labels[labels >= 0]).tolist()
        number = int(labels[selection[0]]) if selection else -1
        whole = number >= 0 and np.array_equal(np.flatnonzero(labels == number), selection)
        self._following = True
        self._cluster.options = [("choose…", None), *((str(it), it) for it in numbers)]
        self._cluster.index = numbers.index(number) + 1 if whole else 0
        self._following = False
        reveal(self._cluster, bool(numbers))

    def _select_cluster(self, number: int | None) -> None:
        if not self._following and number is not None:
            self._view.selection = self._view.clusters == number


def _features(som: Som, selection: list[int]) -> str:
    table = analysis.describe(som, selection)
    facts, top = table.attrs, table.head(_MOST_LINES)
    effects = top["effect_size"]
    largest = max(1.0, effects[np.isfinite(effects)].abs().max())
    lines = [
        (short(name, 24), _effect(effect, largest), mean, rest)
        for name, effect, mean, rest in top[["effect_size", "mean", "rest_mean"]].itertuples()
    ]
    basis = facts["basis"].removesuffix("s")
    remark = (
        f"{counted(facts['size'], basis)} against the other {facts['rest_size']:,}. "
        f"The effect is their difference in standard deviations. {facts['note']}"
    )
    header = ["feature", "effect", "mean here", "elsewhere"]
    return markup.heading("What is here?") + markup.table(header, lines) + markup.note(remark)


def _effect(effect: float, largest: float) -> markup.Bar:
    text = "–" if np.isnan(effect) else f"{effect:+.2f}".replace("-", "−").replace("inf", "∞")
    share = min(1.0, float(np.nan_to_num(abs(effect) / largest)))
    return markup.Bar(share, text, HIGHER if effect > 0 else LOWER)


def _classes(som: Som, selection: list[int]) -> str:
    mix, classes = class_mix(som, selection).head(_MOST_LINES), placed(som).classes
    codes = classes.get_indexer(mix.index)
    colors = category_colors(int(codes.max(initial=0)) + 1)
    lines = [
        (str(name), markup.Bar(share, f"{share:.0%}", colors[code]), rows, f"{of_class:.0%}")
        for code, (name, rows, share, of_class) in zip(codes, mix.itertuples(), strict=True)
    ]
    return markup.table(["class", "share here", "rows", "of its class"], lines) if lines else ""


def _rows(som: Som, selection: list[int]) -> str:
    placement = placed(som)
    total = int(placement.hits[selection].sum())
    first = np.flatnonzero(np.isin(placement.units, selection))[:_MOST_ROWS]
    whole: pd.DataFrame = placement.rows.frame
    frame = whole.iloc[first, :_MOST_COLUMNS]
    cuts = [f"the first {len(frame)} rows"] * (len(frame) < total)
    cuts += [f"the first {_MOST_COLUMNS} columns"] * (whole.shape[1] > _MOST_COLUMNS)
    remark = f"Shows {' and '.join(cuts)}. " if cuts else ""
    if not total:
        return markup.note("No row lies on these units.")
    lines = ((str(index), *values) for index, *values in frame.itertuples(name=None))
    return (
        markup.heading(counted(total))
        + markup.table([frame.index.name or "", *frame.columns], lines)
        + markup.note(f"{remark}In Python they are selected_rows. {placement.sample_note}")
    )
