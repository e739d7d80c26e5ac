"""A Decision Manifold among its rows: as it is with two features, else on two principal axes."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.ndimage import gaussian_filter
from scipy.spatial import Voronoi

from somlens._manifolds.classifier import FittedModel
from somlens._manifolds.manifold import Manifold, grid_links, joint_score
from somlens._search.metrics import unit_length
from somlens._utils.arrays import Floats
from somlens._utils.checks import listing
from somlens._utils.words import short
from somlens.analysis._projection import principal_axes
from somlens.analysis._rows import at_most
from somlens.marks import category_colors
from somlens.marks._colors import THEMES

from .artists import FONT_SIZE, themed
from .figure import NotebookFigure

PARTS = ("rows", "mistakes", "regions", "cells", "hyperplanes", "normals", "links")
FLAT_PARTS = ("regions", "cells", "hyperplanes")
"""What only a picture of two features can show truly."""

_INK, _PAPER, _MUTED = (THEMES["light"][name] for name in ("ink", "paper", "muted"))
_MOST_ROWS = 2_000  # each is an element of the SVG, and more would make playback stutter
_RESOLUTION = 220  # points along each side at which the regions are sampled: every few pixels
# The axes have a fixed place, so that nothing moves from one epoch's picture to the next.
_INCHES, _BOX = (6.8, 5.1), (0.09, 0.085, 0.675, 0.9)
_ASPECT = _INCHES[0] * _BOX[2] / (_INCHES[1] * _BOX[3])


class ManifoldScene:
    """Labelled rows and a fitted model in one fixed frame, so that its pictures can be compared."""

    def __init__(self, model: Any, X: Any, y: Any) -> None:
        self.fitted = FittedModel(model)
        rows, labels = self.fitted.transform(X), np.asarray(y)
        self._classes = self.fitted.classifier.classes_.tolist()
        if labels.shape != (len(rows),):
            raise ValueError(
                f"y needs one class for each of the {len(rows):,} rows, not shape {labels.shape}."
            )
        if new := [name for name in dict.fromkeys(labels.tolist()) if name not in self._classes]:
            raise ValueError(
                f"y holds {listing(new)}, but the model knows {listing(self._classes)}. "
                "Pass classes as they were in fit."
            )
        shown = at_most(np.arange(len(rows)), _MOST_ROWS)
        self.total, self.rows, self._labels = len(rows), rows[shown], labels[shown]
        self.is_flat = rows.shape[1] == 2
        self._origin, self._axes, self._axis_names = self._frame()
        places = self._place(self.rows)
        low, high = places.min(axis=0), places.max(axis=0)
        # Both axes have one scale, or normals would not look perpendicular.
        half = 0.54 * (max((high - low) / (_ASPECT, 1)) or 1) * np.array([_ASPECT, 1])
        self._box = (low + high) / 2 + np.outer([-1, 1], half)

    def error(self, manifolds: Sequence[Manifold], label: Any) -> float:
        """Return the share of the rows shown that some manifolds together get wrong."""
        return float(self._wrong(manifolds, label).mean())

    @themed
    def figure(
        self, manifold: Manifold, voters: Sequence[Manifold], label: Any, parts: Collection[str]
    ) -> Figure:
        """Draw `manifold`, with the regions and the mistakes of `voters`."""
        figure = NotebookFigure(_INCHES)
        figure.set_layout_engine("none")
        ax = figure.add_axes(_BOX)
        self._style(ax)
        parts = [part for part in parts if self.is_flat or part not in FLAT_PARTS]
        sides = self._sides(label)
        entries: list[tuple[Artist, str]] = []
        if "regions" in parts:
            self._regions(ax, voters, [color for _, color in sides])
        places, inside = self._place(self.rows), self._labels == label
        size = float(np.clip(110 / len(places) ** 0.5, 2.6, 5.5))
        for (text, tint), own in zip(sides, (~inside, inside), strict=True):
            if "rows" in parts:
                ax.plot(*places[own].T, "o", color=tint, ms=size, mew=0, alpha=0.85, zorder=2)
            entries.append((Line2D([], [], ls="", marker="o", color=tint, mew=0), text))
        if "mistakes" in parts:
            wrong = places[self._wrong(voters, label)]
            ring = ax.plot(*wrong.T, "o", mec=_INK, mfc="none", ms=size + 1, mew=0.55, zorder=2)
            entries.append((ring[0], "misclassified"))
        entries += self._classifiers(ax, manifold, parts, positive=sides[1][0])
        # The texts are set afterwards, as matplotlib drops a label that starts with _.
        legend = ax.legend(
            [handle for handle, _ in entries],
            ["entry"] * len(entries),
            loc="upper left",
            bbox_to_anchor=(1.01, 1),
            frameon=False,
            fontsize=FONT_SIZE,
            handlelength=1.6,
            borderaxespad=0,
        )
        for text_artist, (_, text) in zip(legend.get_texts(), entries, strict=True):
            text_artist.set(text=text, parse_math=False, color=_INK)
        return figure

    def _frame(self) -> tuple[Floats, Floats, list[str]]:
        """Return the picture's origin, its two axes in feature space, and their names."""
        features = self.rows.shape[1]
        if features <= 2:
            return np.zeros(features), np.eye(2, features), [*self.fitted.feature_names, ""][:2]
        origin, axes, shares = principal_axes(self.rows)
        names = [
            f"principal component {at + 1} ({shares[at]:.0%} of the variance)" for at in (0, 1)
        ]
        return origin, axes.T, names

    def _place(self, points: Floats) -> Floats:
        return (points - self._origin) @ self._axes.T

    def _wrong(self, voters: Sequence[Manifold], label: Any) -> Any:
        return (joint_score(voters, self.rows) > 0) != (self._labels == label)

    def _sides(self, label: Any) -> list[tuple[str, str]]:
        """Return the name and the colour of the negative side and of the positive."""
        names = [
            short(name if isinstance(name, str) else f"class {name}", 18) for name in self._classes
        ]
        sides = list(zip(names, category_colors(len(names)), strict=True))
        return (
            sides if len(sides) == 2 else [("the rest", _MUTED), sides[self._classes.index(label)]]
        )

    def _style(self, ax: Axes) -> None:
        ax.set(xlim=self._box[:, 0], ylim=self._box[:, 1], autoscale_on=False, facecolor="none")
        for axis, name in zip((ax.xaxis, ax.yaxis), self._axis_names, strict=True):
            axis.set_label_text(short(name, 70), fontsize=FONT_SIZE, color=_INK, parse_math=False)
            axis.get_offset_text().set(fontsize=FONT_SIZE, color=_MUTED)
        ax.locator_params(nbins=5)
        ax.tick_params(length=2, labelsize=FONT_SIZE, colors=_MUTED)
        ax.spines[:].set(color=_MUTED, linewidth=0.6)

    def _regions(self, ax: Axes, voters: Sequence[Manifold], colors: list[str]) -> None:
        x, y = np.meshgrid(*np.linspace(self._box[0], self._box[1], _RESOLUTION).T)
        positive = joint_score(voters, np.column_stack([x.ravel(), y.ravel()])) > 0
        # The score jumps at cell borders, where its own contour would be a staircase.
        share = gaussian_filter(positive.reshape(x.shape).astype(float), 1)
        ax.contourf(x, y, share, [-1, 0.5, 2], colors=colors, alpha=0.17, zorder=0)

    def _classifiers(
        self, ax: Axes, manifold: Manifold, parts: Collection[str], positive: str
    ) -> list[tuple[Artist, str]]:
        """Draw the local classifiers, and return their entries for the legend."""
        places = self._place(manifold.representatives)
        squares = ax.plot(*places.T, "s", ms=6, mfc=_PAPER, mec=_INK, mew=1.3, zorder=6)
        entries: list[tuple[Artist, str]] = [(squares[0], "representative")]

        def lines(name: str, segments: Floats, **style: Any) -> None:
            if len(segments):
                entries.append((ax.add_collection(LineCollection(list(segments), **style)), name))

        if "hyperplanes" in parts:
            pieces = hyperplane_pieces(manifold, self._box)
            lines("hyperplane", pieces, color=_INK, lw=2, capstyle="round", zorder=4)
        if "normals" in parts:
            steps = 0.07 * np.ptp(self._box[:, 1]) * unit_length(manifold.normals) @ self._axes.T
            shape: dict[str, Any] = {"width": 0.0035, "headwidth": 4.5, "minlength": 0}
            ax.quiver(*places.T, *steps.T, scale_units="xy", scale=1, color=_INK, zorder=5, **shape)
            arrow = Line2D([], [], ls="", marker=r"$\rightarrow$", ms=12, mew=0.3, color=_INK)
            entries.append((arrow, f"towards {short(positive, 10)}"))
        if "links" in parts:
            links = places[grid_links(manifold.topology)]
            lines("grid link", links, color=_INK, lw=0.8, ls=(0, (4, 3)), alpha=0.7, zorder=3)
        if "cells" in parts:
            borders = cell_borders(manifold, self._box)
            lines("cell border", borders, color=_MUTED, lw=0.5, alpha=0.7, zorder=1)
        return entries


def hyperplane_pieces(manifold: Manifold, box: Floats) -> Floats:
    """Return the (n, 2, 2) stretches of the hyperplanes that lie in their own cells."""
    points = manifold.representatives
    along = unit_length(manifold.normals) @ np.array([[0, 1], [-1, 0]])
    gaps = points[None] - points[:, None]
    # The line leaves its cell where it meets a bisector: t · (along · gap) = |gap|² / 2.
    closing = np.einsum("ma,mka->mk", along, gaps)
    meets = np.square(gaps).sum(axis=2) / 2 / np.where(closing == 0, 1, closing)
    far = np.linalg.norm(np.abs(points[:, None] - box).max(axis=1), axis=1, keepdims=True)
    back = np.where(closing < 0, np.maximum(meets, -far), -far).max(axis=1)
    forth = np.where(closing > 0, np.minimum(meets, far), far).min(axis=1)
    pieces = points[:, None] + np.column_stack([back, forth])[..., None] * along[:, None]
    return np.asarray(pieces[along.any(axis=1)])


def cell_borders(manifold: Manifold, box: Floats) -> Floats:
    """Return the (n, 2, 2) borders between the representatives' cells."""
    centre = box.mean(axis=0)
    reach = np.abs(np.vstack([manifold.representatives, box]) - centre).max()
    # Four distant sites make every border finite, and claim nothing within the box.
    sites = [(manifold.representatives - centre) / reach, 10 * np.eye(2), -10 * np.eye(2)]
    diagram = Voronoi(np.vstack(sites))
    real = (diagram.ridge_points < len(sites[0])).all(axis=1)
    borders: Floats = diagram.vertices[np.array(diagram.ridge_vertices)[real]] * reach + centre
    return borders
