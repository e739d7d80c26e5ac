"""The error over the epochs of training."""

import math

import numpy as np

from somlens.core import Som
from somlens.marks.colors import ACCENT

from .chart import Chart, Dots, Line


def training_curve(som: Som, epoch: int | None = None) -> Chart:
    """Chart the quantization error after each epoch, and mark one; the default is the last."""
    history = som.history
    if history is None:
        raise ValueError("This map has no training curve: only maps from somlens.train have one.")
    points = np.column_stack([history.index, history["quantization_error"]])
    first, last = history["sigma"].iloc[[1, -1]]
    step = next(
        it for it in (1, 2, 5, 10, 20, 50, math.ceil(len(points) / 8)) if len(points) <= 9 * it
    )
    return Chart(
        "Training curve",
        [Line(points, width=1.6), Dots(points[[-1 if epoch is None else epoch]], ACCENT, radius=4)],
        x_label="epoch",
        y_label="quantization error",
        x_ticks={float(it): str(it) for it in history.index[::step]},
        note=f"σ goes from {first:.3g} to {last:.3g}. A wide σ first orders the map, at some cost.",
    )
