"""Gradient fields as arrows, borderlines and basins, of all features or of groups."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from traitlets import Bool, Dict, Enum, Float, Int, List, Unicode, Union

from somlens import analysis
from somlens._core import Lattice, Som, geometry
from somlens._core.kernels import KERNELS, weights
from somlens._core.lattice import neighbors
from somlens._utils.arrays import Floats, Ints
from somlens._utils.words import counted, some_names
from somlens.analysis._fields import (
    as_list,
    basins_of,
    checked_groups,
    default_group_sigma,
    default_sigma,
    fitted_height,
)
from somlens.analysis._planes import varying
from somlens.marks import Arrows, Cells, Drawing, Mark, Points, Segments, Swatch, category_colors
from somlens.marks._colors import ACCENT

from ._layer import Layer, Options, Span
from ._surfaces import Surface, surface

_LONGEST = 1.15

_BASIN = "#c2188b"

_MOST_PROPOSED = 6
# Black is the whole map's field, and blue is the U-matrix beneath.
_COLORS = ("#d55e00", "#7a3fc4", "#008a63", "#e69f00", "#cc79a7", "#8a8a8a")
_NO_GROUPS = "Groups need at least two features that vary."


class FieldLayer(Layer):
    """A layer that is computed from gradient fields."""

    sigma = Float(
        None,
        min=0.01,
        allow_none=True,
        help="The kernel's width in units: small for local detail, large for the main clusters.",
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


def fit_to_cells(fields: Sequence[Floats]) -> list[Floats]:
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
    """Arrows towards each unit's cluster centre, or the borderlines across them."""

    title = "Gradient field"
    hint = "Arrows point away from borders, towards cluster centres. Raise σ for coarser clusters."

    style = Enum(["arrows", "borderlines", "both"], "arrows", help="What to draw on each unit.")
    basins = Bool(False, help="Outline the units whose arrows lead to one centre, and mark it.")
    centres = Bool(False, help="Mark the centres even while the basins are off.").tag(advanced=True)
    density = Bool(False, help="Let the rows draw the arrows to where they lie densely.").tag(
        advanced=True
    )

    def draw(self, som: Som) -> Drawing:
        field = analysis.gradient_field(
            som, sigma=self.sigma, kernel=self.kernel, density=self.density
        )
        (arrows,) = fit_to_cells([field])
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
        return Drawing(list(marks), list(legend), self._reach_note(som))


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
        arrows = 0.9 * np.array(fit_to_cells(scaled))
        # A unit's arrows share a tail, which shows their angle, and are centred as a whole.
        tails = som.lattice.positions - (arrows.min(0, initial=0) + arrows.max(0, initial=0)) / 2
        colors = [*_COLORS, *category_colors(len(groups) + 1)[7:]]
        marks, legend = [], []
        for (name, features), vectors, color in zip(groups.items(), arrows, colors, strict=False):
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
