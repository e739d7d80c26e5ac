"""Each prototype as a small bar chart."""

import numpy as np
from traitlets import List, Unicode

from somlens.core import Som, feature_indices
from somlens.marks import Bars, Drawing
from somlens.support.words import sentences

from .shared.feature_glyphs import FeatureGlyphs, feature_legend

_MOST_BY_DEFAULT = 12
_MOST_BARS = 40
_CHART = {"hex": np.array([0.74, 0.58]), "rect": np.array([0.8, 0.8])}
_MARGIN = 0.03
_STUB = 0.05
"""The height of the lowest bar, which would otherwise look missing."""


class BarProfiles(FeatureGlyphs):
    """A bar for each feature on each unit, as high as the value lies in that feature's range."""

    title = "Bar profiles"
    hint = "Each unit's bars are its prototype: a full bar is that feature's highest on the map."

    features = List(
        Unicode(), None, allow_none=True, help="The features to draw; None draws the first twelve."
    )

    def draw(self, som: Som) -> Drawing:
        wanted = feature_indices(som, self.features or som.feature_names)
        indices = wanted[: _MOST_BARS if self.features else _MOST_BY_DEFAULT]
        patches = self._patches(som.lattice, len(indices) + 1)
        values = som.codebook[:, indices]
        low, span = values.min(axis=0), np.ptp(values, axis=0)
        varies = span > 1e-12 * np.abs(low)
        levels = np.where(varies, (patches.means @ values - low) / np.where(varies, span, 1), 0.5)

        chart, margin = patches.zoom * _CHART[som.lattice.grid], patches.zoom * _MARGIN
        corners, width = patches.centres - chart / 2, chart[0] / len(indices)
        cards = np.column_stack([corners - margin, np.tile(chart + 2 * margin, (len(levels), 1))])
        marks, legend = [Bars(cards, color="paper", opacity=0.85)], feature_legend(som, indices)
        for slot, swatch in enumerate(legend):
            height = chart[1] * (_STUB + (1 - _STUB) * levels[:, slot])
            left, top = corners[:, 0] + (slot + 0.05) * width, corners[:, 1] + chart[1] - height
            boxes = np.column_stack([left, top, np.full(len(levels), 0.9 * width), height])
            marks.append(Bars(boxes, color=swatch.color, key=swatch.key))
        some = f"Shows {len(indices)} of {len(wanted):,} features." if indices != wanted else ""
        meaning = "Bars run from a feature's lowest to its highest on the map."
        return Drawing(marks, legend, sentences(meaning, some, patches.note))
