"""Gradient fields as arrows, borderlines and basins, of all features or of groups."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from traitlets import Bool, Dict, Enum, Float, Int, List, Unicode, Union

from somlens import analysis
from somlens._core import Lattice, Som, geometry
from somlens._core.kernels import KERNELS, weights
from somlens._core.lattice import neighbors
from somlens._utils.arrays import Floats, Ints
from somlens._utils.checks import count
from somlens._utils.words import counted, sentences, some_names
from somlens.analysis._fields import (
    as_list,
    basins_of,
    checked_groups,
    default_group_sigma,
    default_sigma,
    fitted_height,
    side_sums,
)
from somlens.analysis._planes import varying
from somlens.marks import Arrows, Cells, Drawing, Mark, Points, Segments, Swatch, Texts
from somlens.marks._colors import ACCENT, feature_colors

from ._glyphs import class_count
from ._layer import Layer, Options, Span
from ._surfaces import Surface, surface

_LONGEST = 1.15  # in cells; a longer arrow would run into its neighbour's
_BASIN = "#c2188b"  # in no background's palette
_SIDE_COLOR = "#8a4fe0"  # apart from the weights, the basins and the ink on either page
_SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])  # in the order of `side_sums`
_MOST_PROPOSED = 6  # more arrows than this cannot be told apart in one cell
_NO_GROUPS = "Groups need at least two features that vary."


class FieldLayer(Layer):
    """A layer that is computed from gradient fields."""

    sigma = Float(
        None,
        min=0.01,
        allow_none=True,
        help="The neighbourhood radius in units: small for local detail, large for main clusters.",
    ).tag(label="σ")
    kernel = Enum(list(KERNELS), "gaussian", help="How weight falls off with distance.").tag(
        advanced=True
    )

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        default = self._default_width(som)
        widest = max(som.lattice.rows, som.lattice.cols, 4) / 2
        return {"sigma": Span(min(0.5, default), widest, default, step=0.1)}

    def _default_width(self, som: Som) -> float:
        return default_sigma(som.lattice)

    def _width(self, som: Som) -> float:
        return self._default_width(som) if self.sigma is None else self.sigma

    def _reach_note(self, som: Som) -> str:
        if weights(self.kernel, np.ones(1), self._width(som)).any():
            return ""
        return "This kernel reaches no other unit at this σ: raise σ."


def _fit_to_cells(fields: Sequence[Floats]) -> list[Floats]:
    """Scale fields by one factor, so that all but the longest 5% of arrows fit in a cell.

    Arrows grow fast with σ, and a few outliers must not shrink the rest; those are shortened.
    """
    lengths = [np.hypot(*field.T) for field in fields]
    every = np.concatenate(lengths)
    visible = every[every > 1e-3 * every.max()]
    if not visible.size:
        return list(fields)
    full = np.quantile(visible, 0.95)
    return [
        field / np.maximum(full, length / _LONGEST)[:, None]
        for field, length in zip(fields, lengths, strict=True)
    ]


class GradientField(FieldLayer):
    """Arrows towards each unit's cluster centre, or the borderlines across them.

    Click one unit in a view, or give it as `unit`, to see what made its arrow: the kernel's
    weights, and how unlike its prototype those on each side are.
    """

    title = "Gradient field"
    hint = "Arrows point away from borders, towards cluster centres. Raise σ for coarser clusters."

    style = Enum(["arrows", "borderlines", "both"], "arrows", help="What to draw on each unit.")
    basins = Bool(False, help="Outline the units whose arrows lead to one centre, and mark it.")
    centres = Bool(False, help="Mark the centres even while the basins are off.").tag(advanced=True)
    density = Bool(False, help="Let the rows draw the arrows to where they lie densely.").tag(
        advanced=True
    )
    explain = Bool(True, help="While one unit is selected, show what made its arrow.").tag(
        label="Why this arrow?"
    )
    unit = Int(
        None, min=0, allow_none=True, help="A unit whose arrow to explain, as in a figure."
    ).tag(control=False)

    def draw(self, som: Som) -> Drawing:
        field = analysis.gradient_field(
            som, sigma=self.sigma, kernel=self.kernel, density=self.density
        )
        (arrows,) = _fit_to_cells([field])
        parts: list[tuple[Mark, Swatch]] = []
        if self.style != "arrows":
            color = ACCENT if self.style == "both" else "ink"
            lines = Arrows(arrows[:, ::-1] * [-1.1, 1.1], heads=False, width=0.11, color=color)
            parts.append((lines, Swatch("along a border; longer is sharper", color, "line")))
        if self.style != "borderlines":
            swatch = Swatch("towards similar units; longer near a border", shape="arrow")
            parts.append((Arrows(0.9 * arrows), swatch))
        if self.basins or self.centres:
            basins = basins_of(som.lattice, field)
            if self.basins and np.ptp(basins):
                parts.append(_borders(som.lattice, basins, fitted_height(som.lattice, field)))
            parts.append(_centres(som.lattice, np.unique(basins)))
        marks, legend = zip(*parts, strict=True)
        note = self._reach_note(som)
        if self.unit is None or not self.explain or note:
            return Drawing(marks, legend, note)
        why = self._explanation(som, count("unit", self.unit, least=0, most=len(field) - 1), arrows)
        faded = [replace(mark, opacity=0.45) for mark in marks]
        return Drawing([*faded, *why.marks], [*legend, *why.legend], why.note)

    def _for_selection(self, selection: Sequence[int]) -> Layer:
        if len(selection) != 1:
            return self
        # The selection is the view's, and the layer may serve other views too.
        own = copy.copy(self)
        own.unit = selection[0]
        return own

    def _explanation(self, som: Som, unit: int, arrows: Floats) -> Drawing:
        """Draw the kernel round a unit, the dissimilarity on its four sides, and its arrow.

        A component is ω⁺ω⁻·(ρ⁻/ω⁻ − ρ⁺/ω⁺) / (ρ⁺ + ρ⁻), so it points to the side where ρ/ω, the
        weighted mean distance to the prototypes there, is smaller. The bars show those means.
        """
        lattice, sigma = som.lattice, self._width(som)
        sums = side_sums(som, self.kernel, sigma, density=self.density)
        omega, rho = (side[:, unit] for side in sums)
        means = np.divide(rho, omega, out=np.full(4, np.nan), where=omega > 0)
        distances = geometry.distances(lattice, unit, np.arange(lattice.size))
        heights = weights(self.kernel, distances, sigma) * (distances > 0)
        felt = heights > 0.02 * heights.max()  # A smaller disc would be under a pixel.
        radii = 0.4 * np.sqrt(heights[felt] / heights.max())
        discs = Points(lattice.positions[felt], radius=radii, color=ACCENT, opacity=0.6)
        measure = "distance to the prototypes" + (" per row" if self.density else "")
        legend = [
            Swatch(f"weight for unit {unit}", ACCENT, "dot"),
            Swatch(f"mean {measure} on that side", _SIDE_COLOR, "line", size=1.6),
        ]
        marks = [discs, *_cross(lattice, unit, means, arrows[unit])]
        note = _reason(means, arrows[unit])
        return Drawing([replace(mark, on_top=True) for mark in marks], legend, note)


def _cross(lattice: Lattice, unit: int, means: Floats, arrow: Floats) -> list[Mark]:
    """Draw a labelled bar to each side, and the arrow enlarged over them."""
    low, high = np.reshape(geometry.bounds(lattice), (2, 2))
    place, size = lattice.positions[unit], float((high - low).max()) / 6
    # Near the map's edge the cross moves inwards, where its bars and their labels have room.
    margin = np.minimum(size * np.array([1.5, 1.25]), (high - low) / 2)
    centre = np.clip(place, low + margin, high - margin)
    is_known = ~np.isnan(means)
    ways, known = _SIDES[is_known], means[is_known]
    size = min([size, *(0.8 * np.abs(ways) @ margin)])
    starts, ends = np.tile(centre, (len(ways), 1)), centre + ways * size
    tips = centre + ways * (size * known / (known.max(initial=0) or 1))[:, None]
    # Only the direction is told by the bars, so even a short arrow is drawn long enough to see.
    length = float(np.hypot(*arrow))
    vector = arrow / (length or 1) * size * (0.5 + 0.5 * length / _LONGEST)
    return [
        Segments([place], [centre], width=0.025 * size, halo=True),
        Segments(starts, ends, color=_SIDE_COLOR, width=0.025 * size, halo=True),
        Segments(starts, tips, color=_SIDE_COLOR, width=0.13 * size, halo=True),
        Arrows([vector], positions=[centre + vector / 2], width=0.075 * size),
        Points([place], radius=0.07 * size, edge="paper"),
        Texts(ends + ways * size * [0.32, 0.2], [f"{mean:.3g}" for mean in known]),
    ]


def _reason(means: Floats, arrow: Floats) -> str:
    """Say where an arrow points, and why, from the mean distances on its four sides."""
    parts = []
    for axis, (forward, backward) in enumerate([("right", "left"), ("down", "up")]):
        pair = means[2 * axis : 2 * axis + 2]
        if abs(arrow[axis]) > 1e-6 and not np.isnan(pair).any():
            way = forward if arrow[axis] > 0 else backward
            parts.append(f"{way} ({pair.min():.3g} < {pair.max():.3g})")
    note = f"The arrow points to the shorter bars: {' and '.join(parts)}." if parts else ""
    alone = "A side with nothing on it has no bar." if np.isnan(means).any() else ""
    return sentences(note or "No two opposite bars differ.", alone)


def _enlargement(lattice: Lattice) -> float:
    """Return a factor that keeps marks from being lost among the arrows of a large map."""
    return max(1.0, max(lattice.rows, lattice.cols) / 30)


def _centres(lattice: Lattice, units: Ints) -> tuple[Mark, Swatch]:
    radius = 0.34 * _enlargement(lattice)
    dots = Points(
        lattice.positions[units], radius=radius, color=_BASIN, edge="paper", edge_width=radius / 4
    )
    return dots, Swatch(counted(len(units), "centre"), _BASIN, "dot")


def _borders(lattice: Lattice, basins: Ints, height: Floats) -> tuple[Mark, Swatch]:
    """Draw the cell sides between basins, as wide as they lie deep below the lower centre."""
    others = neighbors(lattice)
    unit, side = np.nonzero((others >= 0) & (basins[others] != basins[:, None]))
    pair = np.array([unit, others[unit, side]])
    depth = np.maximum(height[basins[pair]].min(axis=0) - height[pair].mean(axis=0), 0)
    widths = (0.035 + 0.145 * depth / (depth.max() or 1)) * _enlargement(lattice)
    corners, places = geometry.cell_corners(lattice), lattice.positions[unit]
    starts, ends = places + corners[side], places + corners[(side + 1) % len(corners)]
    lines = Segments(starts, ends, width=widths.round(2), color=_BASIN)
    return lines, Swatch("between basins; wider is a deeper divide", _BASIN, "line")


class _GroupLayer(FieldLayer):
    """A layer that compares the fields of groups of features."""

    groups = Dict(
        List(Union([Unicode(), Int()])),
        key_trait=Unicode(),
        default_value=None,
        allow_none=True,
        help="A name and features for each group. None groups the planes that look alike.",
    )

    def __init__(self, groups: dict[str, Any] | None = None, **settings: Any) -> None:
        super().__init__(groups=groups, **settings)

    def suits(self, som: Som) -> bool:
        return int(varying(som).sum()) >= 2

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        proposed = self._proposed(som) if self.groups is None and self.suits(som) else None
        return {**super().ranges(som), "groups": Options(som.feature_names, proposed)}

    def _default_width(self, som: Som) -> float:
        return default_group_sigma(som.lattice)

    def _checked(self, name: str, value: Any) -> Any:
        if name == "groups" and isinstance(value, dict):
            value = {str(group): as_list(features) for group, features in value.items()}
        return super()._checked(name, value)

    def _proposed(self, som: Som) -> dict[str, list[str]]:
        return analysis.propose_groups(som, n_groups=2)

    def _shown(self, som: Som) -> dict[str, list[str]]:
        if self.groups is None:
            return self._proposed(som) if self.suits(som) else {}
        names, columns = som.feature_names, checked_groups(som, self.groups)
        return {group: [names[column] for column in kept] for group, kept in columns.items()}


class GroupedFields(_GroupLayer):
    """One gradient field for each group of features, all on one scale."""

    title = "Grouped fields"
    hint = (
        "Where the arrows agree the groups share a cluster structure; a long one drives a border."
    )

    n_groups = Int(2, min=2, help="How many groups to propose, while none are given.").tag(
        label="Groups"
    )
    weighted = Bool(
        True, help="Scale a group's arrows by its share of the features. Off, all count alike."
    ).tag(advanced=True)

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        most = int(np.clip(varying(som).sum(), 2, _MOST_PROPOSED))
        # Not a slider: each count has new groups, whose fields start from scratch.
        return {**super().ranges(som), "n_groups": Options(list(range(2, most + 1)))}

    def _proposed(self, som: Som) -> dict[str, list[str]]:
        return analysis.propose_groups(som, n_groups=min(self.n_groups, int(varying(som).sum())))

    def draw(self, som: Som) -> Drawing:
        groups = self._shown(som)
        if not groups:
            return Drawing([], note=_NO_GROUPS)
        fields = analysis.grouped_fields(som, groups, sigma=self.sigma, kernel=self.kernel)
        sizes = np.array([len(features) for features in groups.values()])
        shares = np.ones(len(sizes)) if self.weighted else sizes
        scaled = [field / share for field, share in zip(fields.values(), shares, strict=True)]
        arrows = 0.9 * np.array(_fit_to_cells(scaled))
        # A unit's arrows share a tail, which shows their angle, and are centred as a whole.
        tails = som.lattice.positions - (arrows.min(0, initial=0) + arrows.max(0, initial=0)) / 2
        colors = feature_colors(len(groups), class_count(som))
        marks, legend = [], []
        for (name, features), vectors, color in zip(groups.items(), arrows, colors, strict=True):
            key, label = f"group {name}", f"{name}: {some_names(features)}"
            marks.append(Arrows(vectors, positions=tails + vectors / 2, color=color, key=key))
            legend.append(Swatch(label, color, "arrow", key=key, features=features))
        # The groups with the shorter arrows lie on top, where they are not hidden.
        order = np.argsort(-np.linalg.norm(arrows, axis=2).sum(axis=1), kind="stable")
        note = self._reach_note(som) or "An arrow is longer near a border in its group's features."
        return Drawing([marks[index] for index in order], legend, note)


class FieldContrast(_GroupLayer, Surface):
    """The length of the difference between two groups' arrows on each unit.

    Until it is given groups of its own, it takes the first two of a `GroupedFields` in the same
    picture, and follows when they change.
    """

    title = "Field contrast"
    hint = "Contrast is low where two groups of features change together, and high where they part."

    _leader: GroupedFields | None = None
    _taken: dict[str, Any] | None = None

    def _meet(self, layers: Sequence[Layer]) -> None:
        if fields := [layer for layer in layers if isinstance(layer, GroupedFields)]:
            self._leader = fields[-1]
            self._leader.observe(self._follow, "groups")
            self._follow()

    def _follow(self, _: object = None) -> None:
        if self._leader and self.groups in (None, self._taken):
            pair = list((self._leader.groups or {}).items())[:2]
            self._taken = dict(pair) if len(pair) == 2 else None
            self.set_trait("groups", self._taken)

    def draw(self, som: Som) -> Drawing:
        groups = self._shown(som)
        if not groups:
            return Drawing([Cells(color="empty")], note=_NO_GROUPS)
        contrast = analysis.field_contrast(som, groups, sigma=self.sigma, kernel=self.kernel)
        compared = " against ".join(map(some_names, groups.values()))
        note = self._reach_note(som) or f"Of {compared}."
        return surface(
            contrast, "difference between the groups' arrows", limits=self.limits, note=note
        )
