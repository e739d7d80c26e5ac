"""The metro map: its lines, and their stops, interchanges, ends and names."""

import cmath
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components
from traitlets import Bool, Enum, Float, Int, List, Unicode

from somlens import analysis
from somlens._core import Lattice, Som, feature_indices, geometry
from somlens._utils.arrays import Bools, Floats, Ints
from somlens._utils.words import sentences, short, some_names
from somlens.analysis._metro import (
    BINS,
    MetroLine,
    by_change,
    line_linkage,
    onto_map,
    separation,
    unrolled,
)
from somlens.analysis._planes import varying
from somlens.analysis._unit_sets import cut_tree
from somlens.marks import Drawing, Mark, Points, Polygons, Polylines, Swatch
from somlens.marks._colors import FEATURE_COLORS, feature_colors

from ._contours import WATER, rivers
from ._glyphs import class_count, name_tag, tag_size
from ._layer import Layer, Options, Span
from ._metro_tracks import Route, route_of, track_offsets

_MOST_UNMERGED, _LINES_WHEN_MERGED = 8, 6  # the eye can follow about so many lines
_MOST_NAMES, _MOST_LINES = 20, 40  # past these, names hide the lines, and lines each other
_LONGEST_NAME, _LONGEST_LABEL = 20, 44  # in letters, on the map and in the legend

_WIDEST = 0.9  # in units, so that lines on adjacent rows do not touch
_OVERHANG = 0.25  # in units: an end may reach this far into the map's margin
# In widths of a line: the places that an end may move on to, and the room that it wants.
_MOVES = np.arange(0, 6.1, 0.5)
_END_GAP, _TRACK_GAP, _HUB_GAP = 2.3, 1.4, 2.5
_HUB_RADIUS = 1.15
_ARROWHEAD = np.array([(-0.6, -1.15), (1.3, 0), (-0.6, 1.15), (-0.6, -1.15)])

_DIRECTIONS = np.exp(1j * np.radians(np.arange(0, 180, 15)))  # those that a capsule may take
_HALF_TURN = np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, 13))
_SHORTEST = 1e-3  # so that a round capsule still has a direction

# A name is tried on these sides of its arrowhead, and at these further halves of its height.
_AROUND = np.array([(1, 0), (-1, 0), *((x, y) for y in (-1, 1) for x in (0, -0.5, 0.5, -1, 1))])
_RINGS = 1.2 * np.arange(7)

_WHITE = "#ffffff"  # stops are white on either page, as on a printed map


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
            "n_lines": Span(1, min(size, _MOST_NAMES), _default_lines(size)),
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
            names = [_signed_names(som, line) for line in lines]
            badges = list(map(_short_name, names)) if self.names else []
            network, symbols = _metro_marks(som.lattice, lines, colors, badges)
            marks += network
            legend += [*map(_swatch, lines, names, colors), *symbols]
            if any(line.opposed for line in lines):
                note = sentences(note, "A feature with − is opposed: it falls along its line.")
        if water:
            legend.append(Swatch("river: a ridge of the U-matrix", WATER))
        if constant:
            label = f"constant, so no line: {some_names(constant)}"
            legend.append(Swatch(label, "empty", "line", features=constant))
        return Drawing(marks, legend, note)

    def _colors(self, som: Som, features: list[str], lines: list[MetroLine]) -> list[str]:
        """Colour lines so that each keeps its colour while others merge or split."""
        numbers: Ints = np.arange(len(features))
        if len(features) > len(FEATURE_COLORS):
            columns = tuple(feature_indices(som, features))
            numbers = cut_tree(line_linkage(som, columns, self.stations, self.bins), len(lines))
        palette = feature_colors(_MOST_LINES, class_count(som))
        return [palette[numbers[features.index(line.features[0])]] for line in lines]


def _swatch(line: MetroLine, names: list[str], color: str) -> Swatch:
    key = _line_key(line)
    return Swatch(_full_name(names), color, "line", size=1.8, key=key, features=line.features)


def _default_lines(features: int) -> int:
    return features if features <= _MOST_UNMERGED else _LINES_WHEN_MERGED


@dataclass(frozen=True)
class Interchanges:
    """Capsules, each all that lies within its radius of a segment."""

    segments: Floats
    radii: Floats
    of_stop: Ints
    """(lines, stations): the capsule that covers each stop, or -1."""


def capsule_outline(segment: Floats, radius: float) -> Floats:
    """Return the outline of all that lies within `radius` of a (2, 2) segment."""
    first, last = complex(*segment[0]), complex(*segment[1])
    cap = cmath.rect(radius, cmath.phase(last - first)) * _HALF_TURN
    outline: Floats = np.concatenate([last + cap, first - cap]).view(float).reshape(-1, 2)
    return outline


def interchanges(lattice: Lattice, stations: Floats, stops: Floats, width: float) -> Interchanges:
    """Cover the drawn `stops` of lines that meet at their (lines, n, 2) `stations`."""
    lines, size, _ = stations.shape
    stations, stops = stations.reshape(-1, 2), stops.reshape(-1, 2)
    owner = np.repeat(np.arange(lines), size)
    # On a large map lines are nearly a unit wide, and stops on adjacent units would overlap.
    together = separation(lattice, stations[:, None], stations) < 2 * width
    _, place = connected_components(together, directed=False)
    shared = np.unique(place[(together & (owner[:, None] != owner)).any(axis=1)])

    segments, radii = np.empty((len(shared), 2, 2)), np.empty(len(shared))
    of_stop = np.full(len(stops), -1)
    for capsule, covered in enumerate(place == shared[:, None]):
        first = stops[covered][0]
        segment, spread = _thinnest_capsule(geometry.shortest(lattice, stops[covered] - first))
        segments[capsule], radii[capsule] = first + segment, _HUB_RADIUS * width + 0.7 * spread
        of_stop[covered] = capsule
    return Interchanges(segments, radii, of_stop.reshape(lines, size))


def _thinnest_capsule(points: Floats) -> tuple[Floats, float]:
    """Return the axis of the thinnest strip round some points, and half the strip's width."""
    turned = (points @ [1, 1j]) / _DIRECTIONS[:, None]
    best = np.ptp(turned.imag, axis=1).argmin()
    along, across = turned[best].real, turned[best].imag
    spread = float(np.ptp(across)) / 2
    half = max(np.ptp(along) / 2 - 0.5 * spread, _SHORTEST)
    centre = (along.min() + along.max()) / 2 + 1j * (across.min() + spread)
    ends = (centre + np.array([-half, half])) * _DIRECTIONS[best]
    return np.column_stack([ends.real, ends.imag]), spread


def _end_moves(lattice: Lattice, routes: Sequence[Route], at_hub: Bools, width: float) -> Floats:
    """Return how far the low and the high end of each line move on outwards, (lines, 2).

    An end steps clear of the ends before it, of other lines, and of its interchange.
    """
    low, high = np.reshape(geometry.bounds(lattice), (2, 2))
    open_axes = geometry.periods(lattice) == 0
    dots = [route.dots(width) for route in routes]
    busy, owners = np.vstack(dots), np.repeat(np.arange(len(dots)), list(map(len, dots)))
    moves, taken = np.zeros(at_hub.shape), np.empty((0, 2))
    for line, route in enumerate(routes):
        for end, (stop, way) in enumerate(zip(route.stops[[0, -1]], route.outwards, strict=True)):
            places = stop + width * np.outer(_MOVES, way)
            beyond = np.maximum(low - places, places - high) + 1.3 * width - _OVERHANG
            # Worst is to leave the map, then to cover an end, a hub, and another line's track.
            cost = (
                _MOVES
                + 20 * _overlap(lattice, places, taken, _END_GAP * width)
                + 3 * _overlap(lattice, places, busy[owners != line], _TRACK_GAP * width)
                + 5 * at_hub[line, end] * (_MOVES < _HUB_GAP)
                + 100 * np.maximum(beyond, 0) @ open_axes / width
            )
            best = cost.argmin()
            moves[line, end], taken = width * _MOVES[best], np.vstack([taken, places[best]])
    return moves


def _overlap(lattice: Lattice, places: Floats, others: Floats, gap: float) -> Floats:
    shares: Floats = np.maximum(1 - separation(lattice, places[:, None], others) / gap, 0).sum(1)
    return shares


def _signed_names(som: Som, line: MetroLine) -> list[str]:
    """List a line's features by how much they change along it; a minus marks those that fall."""
    opposed = set(line.opposed)
    return [
        ("−" if name in opposed else "") + " ".join(name.split()) for name in by_change(som, line)
    ]


def _full_name(names: Sequence[str]) -> str:
    """Name a line for the legend, after as many of its features as fit."""
    ends = np.cumsum([len(short(name)) + 2 for name in names[:_LONGEST_LABEL]])
    listed = int(np.count_nonzero(ends <= _LONGEST_LABEL + 2))
    return ", ".join(map(short, names[:listed])) + _more(len(names) - listed)


def _short_name(names: Sequence[str]) -> str:
    """Name a line for the map: in full if that is short, or after its first feature."""
    if len(whole := ", ".join(names)) <= _LONGEST_NAME:
        return whole
    return short(names[0], _LONGEST_NAME) + _more(len(names) - 1)


def _more(number: int) -> str:
    return f" and {number:,} more" if number else ""


def _name_places(
    lattice: Lattice, routes: Sequence[Route], halves: Floats, ends: Floats, gap: float
) -> Floats:
    """Return the centres of boxes of (n, 2) half sizes `halves`, each close to its line's tip.

    `ends` holds each line's low end and tip. A box keeps off those and the other boxes, and
    takes the place that hides the least of the lines.
    """
    busy = onto_map(lattice, np.vstack([route.dots(gap) for route in routes]))
    low, high = np.reshape(geometry.bounds(lattice), (2, 2))
    choices = []
    for route, half, tip in zip(routes, halves, ends[:, 1], strict=True):
        rings = [tip + _AROUND * (half + gap + extra * half[1]) for extra in _RINGS]
        places = np.clip(np.vstack(rings), np.minimum(low + half, (low + high) / 2), None)
        places = np.minimum(places, np.maximum(high - half, (low + high) / 2))
        # To hide a stretch of track costs little, and to hide an end is all but ruled out.
        hidden = 1.5 * _inside(places, busy, half + 0.6 * gap).sum(axis=1)
        hidden += 100 * _inside(places, ends.reshape(-1, 2), half + 0.9 * gap).sum(axis=1)
        # Beside another line's arrowhead, a name would seem to be that line's.
        hidden += 6 * _inside(places, ends[(ends[:, 1] != tip).any(axis=1), 1], half + 2 * gap).sum(
            axis=1
        )
        away = np.linalg.norm(np.maximum(np.abs(places - tip) - half, 0), axis=1) / gap
        ahead = (places - tip) @ route.outwards[1] / np.linalg.norm(half + gap)
        choices.append((places, hidden + 3 * away - 0.5 * ahead))

    centres = np.full((len(routes), 2), np.inf)
    # In the second round, each box also knows those that were placed after it.
    for index, (places, cost) in 2 * list(enumerate(choices)):
        centres[index] = np.inf
        crowded = _inside(places, centres, halves[index] + halves + gap / 4).sum(axis=1)
        centres[index] = places[np.argmin(cost + 300 * crowded)]
    return centres


def _inside(places: Floats, points: Floats, half: Floats) -> Floats:
    across, down = (
        np.abs(places[:, [axis]] - points[:, axis]) < half[..., axis] for axis in (0, 1)
    )
    inside: Floats = (across & down).astype(float)
    return inside


def _line_key(line: MetroLine) -> str:
    """Return what ties a line's marks to its legend entry."""
    return f"line {line.features[0]}"


def _metro_marks(
    lattice: Lattice, lines: Sequence[MetroLine], colors: Sequence[str], names: Sequence[str]
) -> tuple[list[Mark], list[Swatch]]:
    """Draw lines, in sizes that suit the map and their number, and list the symbols in use."""
    left, top, right, bottom = geometry.bounds(lattice)
    extent = max(0.87 * (right - left), bottom - top)
    # Lines widen nearly as fast as the map, and share the room where there are many.
    width = min(0.19 * (extent / 12) ** 0.85, _WIDEST) * min(1, (6 / len(lines)) ** 0.5)
    routes, keys = _routes(lattice, lines, width), list(map(_line_key, lines))
    stops = onto_map(lattice, np.array([drawn.stops for drawn in routes]))
    hubs = interchanges(lattice, np.array([line.points for line in lines]), stops, width)
    moves = _end_moves(lattice, routes, hubs.of_stop[:, [0, -1]] >= 0, width)
    shifts = moves[..., None] * [drawn.outwards for drawn in routes]
    # An end that has moved on leaves a stop at its station.
    ringed = np.ones(stops.shape[:2], dtype=bool)
    ringed[:, [0, -1]] = moves > 1.4 * width
    ends = onto_map(lattice, stops[:, [0, -1]] + shifts)

    # Each kind of mark lies above the one before for all lines, so that no track hides a stop.
    tracks: list[Mark] = []
    necks: list[Mark] = []
    rings: list[Mark] = []
    heads: list[Mark] = []
    for index, (drawn, color, key) in enumerate(zip(routes, colors, keys, strict=True)):
        paths = _on_map(lattice, drawn.path)
        tracks.append(Polylines(paths, width=width, color=color, halo=True, key=key))
        for start, shift in zip(drawn.path[[0, -1]], shifts[index], strict=True):
            if shift.any():
                neck = _on_map(lattice, np.array([start, start + shift]))
                necks.append(Polylines(neck, width=width, color=color, key=key))
        rings.append(_discs(stops[index, ringed[index]], 0.55 * width, color, key, ring=True))
        heads.append(_discs(ends[index, :1], width, color, key))
        heads += _arrowhead(ends[index, 1], width * drawn.outwards[1], color, key)

    marks = tracks + necks
    symbols = [Swatch("low end", "muted", "dot"), Swatch("high end", "muted", "arrow")]
    if ringed.any():
        symbols.append(Swatch("stop", "muted", "ring", size=0.7))
    if capsules := list(map(capsule_outline, hubs.segments, hubs.radii)):
        # The fill lies beneath the tracks, so that every line can be followed through.
        rims = [np.vstack([outline, outline[:1]]) for outline in capsules]
        marks = [Polygons(capsules, color="paper"), *marks, Polylines(rims, width=0.22 * width)]
        symbols.append(Swatch("interchange", "ink", "ring", size=1.2))
    marks += rings + heads
    if 0 < len(names) <= _MOST_NAMES:
        size = 0.023 * extent * min(1, (8 / len(lines)) ** 0.25)
        halves = size / 2 * np.array([tag_size([name]) for name in names])
        centres = _name_places(lattice, routes, halves, ends, 1.5 * width)
        for index, (tip, centre, half) in enumerate(zip(ends[:, 1], centres, halves, strict=True)):
            # A name that found no room beside its arrowhead is tied to it.
            if np.linalg.norm(np.maximum(abs(centre - tip) - half, 0)) > 1.5 * width + size:
                tie = [tip, np.clip(tip, centre - 0.6 * half, centre + 0.6 * half)]
                marks.append(Polylines([tie], width=size / 9, color=colors[index], key=keys[index]))
        for index, name in enumerate(names):
            marks += name_tag(centres[index], [name], size, colors[index], keys[index])
    return marks, symbols


def _routes(lattice: Lattice, lines: Sequence[MetroLine], width: float) -> list[Route]:
    offsets: list[Floats] = [np.zeros(len(line.points) - 1) for line in lines]
    if snapped := [line.units for line in lines if line.units is not None]:
        offsets = track_offsets(lattice, snapped, spacing=1.2 * width + 0.025)
    return [
        route_of(unrolled(lattice, line.points), offset, 2.4 * width)
        for line, offset in zip(lines, offsets, strict=True)
    ]


def _on_map(lattice: Lattice, path: Floats) -> list[Floats]:
    if lattice.wrap == "none":
        return [path]
    # A segment moved onto its track can be longer than half the way round, but its halves cannot.
    halves = np.insert(path, np.arange(1, len(path)), (path[:-1] + path[1:]) / 2, axis=0)
    points = onto_map(lattice, halves)
    starts, ends, _ = geometry.split_at_seams(lattice, points[:-1], points[1:])
    return list(np.stack([starts, ends], axis=1))


def _discs(places: Floats, radius: float, color: str, key: str, *, ring: bool = False) -> Points:
    fill, edge, rim = (_WHITE, color, 0.6) if ring else (color, _WHITE, 0.2)
    return Points(places, radius=radius, color=fill, edge=edge, edge_width=rim * radius, key=key)


def _arrowhead(centre: Floats, forward: Floats, color: str, key: str) -> list[Mark]:
    head = centre + _ARROWHEAD @ [forward, forward[::-1] * [-1, 1]]
    # The rim leaves the base open, so that the head stays joined to its line.
    rim = Polylines([head[:3]], width=0.35 * np.hypot(*forward), color="paper", key=key)
    return [rim, Polygons([head], color=color, key=key)]
