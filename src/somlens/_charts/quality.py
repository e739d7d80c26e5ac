"""The measures that are curves: the topographic product and function, and the training error."""

import math

import numpy as np

from somlens import quality
from somlens._core import Som
from somlens._utils.words import sentences
from somlens.marks import Swatch
from somlens.marks._colors import ACCENT, HIGHER, LOWER
from somlens.quality._errors import sample_note
from somlens.quality._topography import product_curves

from .chart import Chart, Dots, Line

_MOST_UNITS = 400  # a sample of units, as each one sorts all the others twice
_MOST_POINTS = 400  # about one for each pixel of a chart's width


def topographic_product(som: Som) -> Chart:
    """Chart P₁, P₂ and P₃ by the number of neighbours (Pölzlbauer 2008, figure 2.25b)."""
    used = min(som.lattice.size, _MOST_UNITS)
    curves = product_curves(som, used)
    some = np.unique(np.linspace(0, len(curves.T) - 1, min(len(curves.T), _MOST_POINTS), dtype=int))
    names = ["P₁: in feature space", "P₂: on the lattice", "P₃: their geometric mean"]
    colors = [HIGHER, LOWER, "ink"]
    level = Line(np.array([[1, 1], [max(som.lattice.size - 1, 1), 1]]), "muted", width=0.7)
    lines = [
        Line(np.column_stack([some + 1, curve[some]]), color, width=1.7)
        for curve, color in zip(curves, colors, strict=True)
    ]
    meaning = "All are 1 on a perfect map. P₃ under 1 means too few dimensions, so the map folds."
    return Chart(
        "Topographic product",
        [level, *lines],
        x_label="neighbours, k",
        height=200,
        legend=[Swatch(name, color, "line") for name, color in zip(names, colors, strict=True)],
        note=sentences(meaning, sample_note(used, som.lattice.size)),
    )


def topographic_function(som: Som) -> Chart:
    """Chart Φ(k), the mismatched neighbours of a unit by how far off they are."""
    function = quality.topographic_function(som)
    points = np.column_stack([function.curve.index, function.curve])
    meaning = (
        "Right of 0: neighbours in the data that lie over k steps apart on the map. "
        "Left: neighbours on the map that lie apart in the data."
    )
    return Chart(
        "Topographic function",
        [Line(points, width=1.6), Dots(points, ACCENT, radius=2.5)],
        x_label="steps, k",
        y_label="Φ(k), per unit",
        height=200,
        note=sentences(meaning, function.note),
    )


def training_curve(som: Som, epoch: int | None = None) -> Chart:
    """Chart the quantization error after each epoch, and mark one; the default is the last."""
    history = som.history
    if history is None:
        raise ValueError("This map has no training curve: only maps from somlens.train have one.")
    points = np.column_stack([history.index, history["quantization_error"]])
    first, last = history["sigma"].iloc[[1, -1]]
    step = next(
        step
        for step in (1, 2, 5, 10, 20, 50, math.ceil(len(points) / 8))
        if len(points) <= 9 * step
    )
    return Chart(
        "Training curve",
        [Line(points, width=1.6), Dots(points[[-1 if epoch is None else epoch]], ACCENT, radius=4)],
        x_label="epoch",
        y_label="quantization error",
        x_ticks={float(tick): str(tick) for tick in history.index[::step]},
        note=f"σ goes from {first:.3g} to {last:.3g}. A wide σ first orders the map, at some cost.",
    )
