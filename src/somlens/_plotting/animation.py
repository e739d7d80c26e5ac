"""A map as a film: over the epochs of its training, or over the radius σ of its layers."""

import base64
import copy
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from somlens._core import Lattice, Som, history_of
from somlens._utils.checks import positive
from somlens.analysis._unit_sets import takes_map
from somlens.layers._layer import Layer
from somlens.layers._stack import composed, layers_or_default
from somlens.marks import ColorScale, Drawing

from .artists import tone
from .figure import NotebookFigure, map_inches, plot_drawings

Frame: TypeAlias = dict[Layer, Drawing]

_SECONDS = 5  # for the whole film: time to read each of a few frames
_FASTEST = 20  # frames a second; browsers slow a much faster GIF down
_PADDING = 0.1  # in inches


class _Film(FuncAnimation):
    """An animation that plays as a cell's result, and needs no ffmpeg for a GIF."""

    def save(self, filename: str | Path, writer: Any = None, *args: Any, **options: Any) -> None:
        if writer is None and Path(filename).suffix.lower() == ".gif":
            writer = "pillow"
        super().save(filename, writer, *args, **options)

    def _repr_html_(self) -> str:
        # matplotlib's own player would fetch its icons from the network.
        with tempfile.TemporaryDirectory() as folder:
            self.save(path := Path(folder, "film.gif"))
            gif = base64.b64encode(path.read_bytes()).decode()
        return f'<img src="data:image/gif;base64,{gif}" alt="A film of the map">'


@takes_map
def animate(
    som: Som, layers: Iterable[Layer] | None = None, *, sigma: Iterable[float] | None = None
) -> FuncAnimation:
    """Make a film of a map's training, or of its layers under a changing σ.

    The map stands still, and a colour means the same throughout: each scale spans the values of all
    frames but the untrained start. To fix other ends, set a background's `limits`.

    Parameters
    ----------
    som : Som
        Without `sigma`, a map from `train(..., record=True)`.
    layers : list of layers, optional
        The default is that of `plot`.
    sigma : list of float, optional
        A neighbourhood radius for each frame, given to each layer that has a `sigma`, such as
        the gradient field. By default there is a frame for each recorded epoch.

    Returns
    -------
    matplotlib.animation.FuncAnimation
        It plays as a cell's result. `.save("map.gif")` writes it, five seconds long unless you
        pass `fps` or it has over 100 frames. An MP4 needs ffmpeg.
    """
    stack = layers_or_default(layers, som)
    titles, frames = _epochs(som, stack) if sigma is None else _radii(som, stack, sigma)
    # A random start is far rougher than any epoch, and would wash all of them out.
    frames = _on_fixed_scales(frames, frames[1:] if sigma is None else frames)
    figure = NotebookFigure(map_inches(som.lattice)[0])
    figure.set_layout_engine("none")
    ax = figure.add_axes((0, 0, 1, 1))

    def show(index: int) -> list[Any]:
        _draw(ax, som.lattice, titles[index], frames[index])
        return []

    # Each legend is measured once, so that the longest has room and the map never moves.
    legends = {
        repr([(drawing.legend, drawing.note) for drawing in frame.values()]): index
        for index, frame in enumerate(frames)
    }
    boxes = []
    for index in legends.values():
        show(index)
        boxes.append(figure.get_tightbbox())
    whole, size = Bbox.union(boxes).padded(_PADDING), figure.get_size_inches()
    figure.set_size_inches(whole.width, whole.height)
    ax.set_position((*(-whole.p0 / whole.size), *(size / whole.size)))
    return _Film(
        figure, show, len(frames), interval=1000 * max(_SECONDS / len(frames), 1 / _FASTEST)
    )


def _draw(ax: Axes, lattice: Lattice, title: str, frame: Frame) -> None:
    ax.clear()
    plot_drawings(lattice, frame, ax=ax)
    ax.set_title(title, loc="left", fontsize=13, color=tone("ink"))


def _epochs(som: Som, layers: Sequence[Layer]) -> tuple[list[str], list[Frame]]:
    history = history_of(som)
    if history is None or history.codebooks is None:
        raise ValueError(
            "This map's epochs were not recorded. Train it with record=True, or pass sigma=[...] "
            "for a film of the gradient field."
        )
    last = len(history.codebooks) - 1
    titles = [f"Epoch {at} of {last}, σ = {sigma:.3g}" for at, sigma in enumerate(history.sigmas)]
    titles[0] = "The start"
    return titles, [composed(layers, som.at_epoch(epoch)) for epoch in range(last + 1)]


def _radii(som: Som, layers: Sequence[Layer], sigma: Any) -> tuple[list[str], list[Frame]]:
    radii = list(sigma) if np.iterable(sigma) else []
    if not radii:
        raise ValueError(f"sigma must be a list of radii, such as [1, 2, 4], not {sigma!r}.")
    if not any(layer.has_trait("sigma") for layer in layers):
        raise ValueError("None of these layers has a σ to change. Add layers.GradientField().")
    # The user's own layers may be on a live view, and keep their σ.
    copies, frames = [copy.copy(layer) for layer in layers], []
    for radius in radii:
        for layer in copies:
            if layer.has_trait("sigma"):
                layer.set_trait("sigma", positive("Each sigma", radius))
        frames.append(composed(copies, som))
    return [f"σ = {radius:.3g}" for radius in radii], frames


def _on_fixed_scales(frames: Sequence[Frame], spanned: Sequence[Frame]) -> list[Frame]:
    """Give each layer the same colour scales in all frames, wide enough for the `spanned` ones."""
    every, inner = _scales(frames), _scales(spanned)
    common = {key: _spanning(inner.get(key, scales), scales) for key, scales in every.items()}

    def fixed(layer: Layer, drawing: Drawing) -> Drawing:
        wide = {scale: common[layer, place] for place, scale in enumerate(drawing.scales)}
        marks = [
            replace(mark, scale=wide[mark.scale]) if mark.scale else mark for mark in drawing.marks
        ]
        return replace(drawing, marks=marks)

    return [{layer: fixed(layer, drawing) for layer, drawing in frame.items()} for frame in frames]


def _scales(frames: Sequence[Frame]) -> dict[tuple[Layer, int], list[ColorScale]]:
    """Return what each layer's first, second, … colour scale is in each frame."""
    scales = defaultdict(list)
    for frame in frames:
        for layer, drawing in frame.items():
            for place, scale in enumerate(drawing.scales):
                scales[layer, place].append(scale)
    return scales


def _spanning(inner: Sequence[ColorScale], every: Sequence[ColorScale]) -> ColorScale:
    """Return a scale that spans the `inner` ones, with a pointed end where any goes beyond it."""
    low, high = min(scale.low for scale in inner), max(scale.high for scale in inner)
    below = any(scale.clipped[0] or scale.low < low for scale in every)
    above = any(scale.clipped[1] or scale.high > high for scale in every)
    whole = all(scale.whole for scale in every)
    return replace(inner[-1], low=low, high=high, whole=whole, clipped=(below, above))
