"""A chart in bqplot."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets
import numpy as np
import traitlets

from somlens._charts import Chart, Dots, Line
from somlens._utils.arrays import Floats, Ints
from somlens.marks import ColorScale

from . import markup
from .elements import styled

with warnings.catch_warnings():
    # As it loads, bqplot's package of scales makes a trait in a way that traitlets deprecates.
    warnings.filterwarnings("ignore", category=DeprecationWarning, module="bqscales")
    import bqplot
    from bqplot.interacts import BrushSelector

_LETTER_PIXELS = 6.6
"""About the width of a letter in a tick's label."""
_PADDING = 0.04
"""The share of an axis that is left free at each end, so that no dot is cut in half."""


class _Lines(bqplot.Lines):
    # ipywidgets 7 checks colours, and refuses the CSS variables that follow Jupyter's theme.
    colors = traitlets.List(traitlets.Unicode(), ["transparent"]).tag(sync=True)
    fill_colors = traitlets.List(traitlets.Unicode()).tag(sync=True)


class _Scatter(bqplot.Scatter):
    colors = traitlets.List(traitlets.Unicode(), ["transparent"]).tag(sync=True)


_KINDS = {Line: _Lines, Dots: _Scatter}


class ChartView(ipywidgets.VBox):
    """Shows one kind of chart, and updates its marks in place so that it can be animated."""

    def __init__(self, select: Callable[[Ints], None], pick_feature: Callable[[str], None]) -> None:
        self._select, self._pick_feature = select, pick_feature
        self._scales = {axis: bqplot.LinearScale(allow_padding=False) for axis in "xy"}
        self._axes = [
            bqplot.Axis(scale=self._scales[axis], side=side, grid_lines="none")
            for axis, side in (("x", "bottom"), ("y", "left"))
        ]
        self.figure = bqplot.Figure(axes=self._axes, padding_y=0)
        if self.figure.has_trait("display_toolbar"):  # bqplot 0.13 added it.
            self.figure.display_toolbar = False
        self.figure.layout.width = "100%"
        self.figure.background_style = {"fill": "transparent"}
        self._title, self._legend = ipywidgets.HTML(), ipywidgets.HTML()
        self._brushed: list[int] | None = None
        # Without margins, a figure that is built while hidden has no negative size to complain of.
        self.figure.fig_margin = dict.fromkeys(("top", "right", "bottom", "left"), 0)
        super().__init__([self._title, self.figure, self._legend])
        styled(self, "chart")

    def show(self, chart: Chart, selection: list[int]) -> None:
        """Draw a chart. A brush that no longer stands for the selection is cleared."""
        self._chart = chart
        self._title.value = markup.heading(chart.title)
        self._legend.value = markup.legend(chart.legend) + markup.note(chart.note)
        self._frame(chart)
        marks = old = list(self.figure.marks)
        if list(map(type, old)) != [_KINDS[type(series)] for series in chart.series]:
            marks = [self._new_mark(series, place) for place, series in enumerate(chart.series)]
        for mark, series in zip(marks, chart.series, strict=True):
            _update(mark, series)
        self.figure.marks = marks
        for mark in old if marks is not old else ():
            mark.close()
        if chart.units_in and self.figure.interaction is None:
            brush = BrushSelector(x_scale=self._scales["x"], y_scale=self._scales["y"])
            brush.observe(self._brush_moved, ["selected", "brushing"])
            self.figure.interaction = brush
        elif self._brushed is not None and self._brushed != selection:
            self._brushed = None
            self.figure.interaction.selected = None

    def _frame(self, chart: Chart) -> None:
        points = np.vstack([series.points for series in chart.series])
        settings = (chart.x_label, chart.x_ticks), (chart.y_label, chart.y_ticks)
        for axis, values, (label, ticks) in zip(self._axes, points.T, settings, strict=True):
            _fit(axis.scale, values)
            _label(axis, label, ticks)
        self._scales["x"].reverse = chart.x_reversed
        self.figure.layout.height = f"{chart.height}px"
        longest = max(map(len, (chart.y_ticks or {}).values()), default=0)
        left = 16 + round(_LETTER_PIXELS * longest) if longest else 56
        self._axes[0].label_offset, self._axes[1].label_offset = "32px", "44px"
        bottom = 38 if chart.x_label else 10
        self.figure.fig_margin = {"top": 6, "right": 12, "bottom": bottom, "left": left}

    def _new_mark(self, series: Line | Dots, place: int) -> bqplot.Mark:
        if isinstance(series, Line):
            return _Lines(scales=self._scales)
        dots = _Scatter(scales=self._scales, stroke_width=0, enable_hover=False)
        if series.features:
            dots.on_element_click(lambda _, event: self._clicked(place, event["data"]["index"]))
        return dots

    def _clicked(self, place: int, index: int) -> None:
        series = self._chart.series[place]
        if isinstance(series, Dots):
            self._pick_feature(series.features[index])

    def _brush_moved(self, change: Any) -> None:
        brush, units_in = change.owner, self._chart.units_in
        if brush.brushing or units_in is None:
            return
        if brush.selected is not None and len(brush.selected):
            corners = np.asarray(brush.selected, dtype=float)
            units = np.unique(units_in(corners.min(axis=0), corners.max(axis=0)))
            self._brushed = units.tolist()
            self._select(units)
        elif self._brushed is not None:
            self._brushed = None
            self._select(np.arange(0))


def _fit(scale: bqplot.LinearScale, values: Floats) -> None:
    known = values[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    margin = _PADDING * (high - low) or 0.5
    with scale.hold_sync():
        scale.min, scale.max = low - margin, high + margin


def _label(axis: bqplot.Axis, label: str, ticks: Mapping[float, str] | None) -> None:
    if ticks is None:
        scale = ColorScale("", axis.scale.min, axis.scale.max)
        span = scale.high - scale.low
        # Rounding leaves 0 as 3e-18, which JavaScript spells in another way.
        ticks = {0 if text == "0" else scale.low + at * span: text for at, text in scale.ticks(6)}
    # bqplot looks a label up under JavaScript's spelling of the tick, which has no ".0".
    keys = [np.format_float_positional(tick + 0.0, trim="-") for tick in ticks]
    with axis.hold_sync():
        axis.label, axis.visible = label, bool(ticks)
        axis.tick_values = list(ticks)
        axis.tick_labels = dict(zip(keys, ticks.values(), strict=True))


def _update(mark: bqplot.Mark, series: Line | Dots) -> None:
    colors = [series.color] if isinstance(series.color, str) else series.color
    # bqplot labels a line at its last point, and logs an error if that is a gap.
    end = np.flatnonzero(np.isfinite(series.points).all(axis=1)).max(initial=-1) + 1
    with mark.hold_sync():
        mark.x, mark.y = np.ascontiguousarray(series.points[:end].T, dtype=np.float32)
        mark.colors = [markup.CSS_COLORS.get(color, color) for color in colors] or ["transparent"]
        mark.opacities = np.atleast_1d(series.opacity).tolist()
        if isinstance(series, Dots):
            mark.default_size = round(np.pi * series.radius**2)
        else:
            mark.stroke_width = 0 if series.filled else series.width
            mark.fill = "inside" if series.filled else "none"
            mark.fill_colors, mark.fill_opacities = mark.colors, [1.0]
