"""The metro map."""

import numpy as np
from traitlets import Bool, Enum, Float, Int, List, Unicode

from somlens import analysis
from somlens.analysis.clusters.trees import cut_tree
from somlens.analysis.features.similarity import varying
from somlens.analysis.metro.lines import MetroLine, line_linkage
from somlens.analysis.metro.stations import BINS
from somlens.core import Som, feature_indices
from somlens.layers.base.layer import Layer, Options, Span
from somlens.marks import Drawing, Swatch, category_colors
from somlens.support.types import Ints
from somlens.support.words import sentences, some_names

from .line_marks import line_key, metro_marks
from .line_names import full_name, short_name, signed_names
from .rivers import WATER, rivers

_MOST_UNMERGED = 8
_LINES_WHEN_MERGED = 6
_SLIDER_LINES = 20
_MOST_LINES = 40
# Pale blues and greens come late, because the water and the U-matrix have those colours.
_COLOR_ORDER = (5, 0, 2, 1, 6, 3, 8, 11, 7, 4, 9, 10)


class MetroMap(Layer):
    """Each feature, or group of similar ones, as a line from its low values to its high ones."""

    title = "Metro map"
    hint = (
        "A line runs from a feature's low values to its high ones; related features run together."
    )

    stations = Int(
        6, min=2, max=30, help="The number of bins that a feature's range is split into."
    )
    n_lines = Int(
        None,
        min=1,
        allow_none=True,
        help="Merge similar lines until this many are left. None merges more than 8 into 6.",
    ).tag(label="lines")
    snap = Bool(True, help="Stop on units, and run along the lattice's own directions.")
    features = List(
        Unicode(), None, allow_none=True, help="Draw only these features; None draws all."
    ).tag(advanced=True)
    bins = Enum(BINS, "width", help="Bins of equal width, or with equally many units.").tag(
        advanced=True
    )
    names = Bool(True, help="Write each line's name at its high end.").tag(advanced=True)
    rivers = Bool(True, help="Draw the top of the U-matrix as rivers.").tag(advanced=True)
    river_share = Float(0.12, min=0.01, max=0.5, help="The share of the map under water.").tag(
        advanced=True
    )

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        size = max(1, len(self._split(som)[0]))
        return {
            "stations": Span(2, 12),
            "n_lines": Span(1, min(size, _SLIDER_LINES), _default_lines(size)),
            "features": Options(som.feature_names),
        }

    def _split(self, som: Som) -> tuple[list[str], list[str]]:
        """Return the chosen features that vary, and those that do not."""
        names, varies = np.array(som.feature_names, dtype=object), varying(som)
        chosen = np.array(feature_indices(som, self.features)) if self.features else slice(None)
        return names[chosen][varies[chosen]].tolist(), names[chosen][~varies[chosen]].tolist()

    def draw(self, som: Som) -> Drawing:
        features, constant = self._split(som)
        water = rivers(som, self.river_share) if self.rivers else []
        marks, legend, note = list(water), [], ""
        if features:
            wanted = min(self.n_lines or _default_lines(len(features)), len(features))
            if wanted > _MOST_LINES:
                note = f"Merged into {_MOST_LINES} lines, the most that are drawn."
            lines = analysis.metro_lines(
                som,
                stations=self.stations,
                n_lines=min(wanted, _MOST_LINES),
                snap=self.snap,
                features=features,
                bins=self.bins,
            )
            colors = self._colors(som, features, lines)
            names = [signed_names(som, line) for line in lines]
            badges = list(map(short_name, names)) if self.names else []
            network, symbols = metro_marks(som.lattice, lines, colors, badges)
            marks += network
            legend += [*map(_swatch, lines, names, colors), *symbols]
            if any(line.opposed for line in lines):
                note = sentences(note, "A feature with − is opposed: it falls along its line.")
        if water:
            legend.append(Swatch("river: a cluster border", WATER))
        if constant:
            label = f"constant, so no line: {some_names(constant)}"
            legend.append(Swatch(label, "empty", "line", features=constant))
        return Drawing(marks, legend, note)

    def _colors(self, som: Som, features: list[str], lines: list[MetroLine]) -> list[str]:
        """Colour lines so that each keeps its colour while others merge or split."""
        numbers: Ints = np.arange(len(features))
        if len(features) > len(_COLOR_ORDER):
            columns = tuple(feature_indices(som, features))
            numbers = cut_tree(line_linkage(som, columns, self.stations, self.bins), len(lines))
        palette = category_colors(_MOST_LINES)
        palette[: len(_COLOR_ORDER)] = [palette[index] for index in _COLOR_ORDER]
        return [palette[numbers[features.index(line.features[0])]] for line in lines]


def _swatch(line: MetroLine, names: list[str], color: str) -> Swatch:
    key = line_key(line)
    return Swatch(full_name(names), color, "line", size=1.8, key=key, features=line.features)


def _default_lines(features: int) -> int:
    return features if features <= _MOST_UNMERGED else _LINES_WHEN_MERGED
