"""The gradient fields of groups of features, and the contrast between two."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from traitlets import Bool, Dict, Int, List, Unicode, Union

from somlens import analysis
from somlens.analysis.features.similarity import varying
from somlens.analysis.fields.grouped_fields import as_list, checked_groups, default_group_sigma
from somlens.core import Som
from somlens.marks import Arrows, Cells, Drawing, Swatch, category_colors
from somlens.support.words import some_names

from .base.layer import Layer, Options, Span
from .shared.field_layer import FieldLayer, fit_to_cells
from .shared.surface import Surface, surface

_MOST_PROPOSED = 6
# Black is the whole map's field, and blue is the U-matrix beneath.
_COLORS = ("#d55e00", "#7a3fc4", "#008a63", "#e69f00", "#cc79a7", "#8a8a8a")
_NO_GROUPS = "Groups need at least two features that vary."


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
