"""Metro lines as marks: tracks, stops, interchanges, ends and names."""

from collections.abc import Sequence

import numpy as np

from somlens.analysis.metro.lines import MetroLine
from somlens.analysis.metro.stations import onto_map, unrolled
from somlens.core import Lattice, geometry
from somlens.layers.shared.name_tags import text_width
from somlens.marks import Mark, Points, Polygons, Polylines, Swatch, Texts, rgba
from somlens.support.types import Floats

from .interchanges import capsule_outline, interchanges
from .line_ends import end_moves
from .line_names import name_places
from .routes import Route, route
from .tracks import track_offsets

# Stops are white on either page, as on a printed map.
_WHITE, _DARK = "#ffffff", "#16202b"
_MOST_NAMES = 20
_WIDEST = 0.9
_ARROWHEAD = np.array([(-0.6, -1.15), (1.3, 0), (-0.6, 1.15), (-0.6, -1.15)])
_ENDS = Swatch("low end", "muted", "dot"), Swatch("high end", "muted", "arrow")
_STOP = Swatch("stop", "muted", "ring", size=0.7)
_INTERCHANGE = Swatch("interchange", "ink", "ring", size=1.2)


def line_key(line: MetroLine) -> str:
    """Return what ties a line's marks to its legend entry."""
    return f"line {line.features[0]}"


def metro_marks(
    lattice: Lattice, lines: Sequence[MetroLine], colors: Sequence[str], names: Sequence[str]
) -> tuple[list[Mark], list[Swatch]]:
    """Draw lines, in sizes that suit the map and their number, and list the symbols in use."""
    left, top, right, bottom = geometry.bounds(lattice)
    extent = max(0.87 * (right - left), bottom - top)
    width = min(0.19 * (extent / 12) ** 0.85, _WIDEST) * min(1, (6 / len(lines)) ** 0.5)
    routes, keys = _routes(lattice, lines, width), list(map(line_key, lines))
    stops = onto_map(lattice, np.array([drawn.stops for drawn in routes]))
    hubs = interchanges(lattice, np.array([line.points for line in lines]), stops, width)
    moves = end_moves(lattice, routes, hubs.of_stop[:, [0, -1]] >= 0, width)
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

    marks, symbols = tracks + necks, [*_ENDS, *[_STOP] * bool(ringed.any())]
    if capsules := list(map(capsule_outline, hubs.segments, hubs.radii)):
        # The fill lies beneath the tracks, so that every line can be followed through.
        rims = [np.vstack([outline, outline[:1]]) for outline in capsules]
        marks = [Polygons(capsules, color="paper"), *marks, Polylines(rims, width=0.22 * width)]
        symbols.append(_INTERCHANGE)
    marks += rings + heads
    if 0 < len(names) <= _MOST_NAMES:
        size = 0.023 * extent * min(1, (8 / len(lines)) ** 0.25)
        halves = size * np.array([(text_width(name) / 2 + 0.4, 0.75) for name in names])
        centres = name_places(lattice, routes, halves, ends, 1.5 * width)
        for index, (tip, centre, half) in enumerate(zip(ends[:, 1], centres, halves, strict=True)):
            # A name that found no room beside its arrowhead is tied to it.
            if np.linalg.norm(np.maximum(abs(centre - tip) - half, 0)) > 1.5 * width + size:
                tie = [tip, np.clip(tip, centre - 0.6 * half, centre + 0.6 * half)]
                marks.append(Polylines([tie], width=size / 9, color=colors[index], key=keys[index]))
        for index, name in enumerate(names):
            marks += _badge(name, centres[index], halves[index], size, colors[index], keys[index])
    return marks, symbols


def _routes(lattice: Lattice, lines: Sequence[MetroLine], width: float) -> list[Route]:
    offsets: list[Floats] = [np.zeros(len(line.points) - 1) for line in lines]
    if snapped := [line.units for line in lines if line.units is not None]:
        offsets = track_offsets(lattice, snapped, spacing=1.2 * width + 0.025)
    return [
        route(unrolled(lattice, line.points), offset, 2.4 * width)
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


def _badge(
    text: str, centre: Floats, half: Floats, size: float, color: str, key: str
) -> list[Mark]:
    axis = centre + np.outer([-1, 1], [max(half[0] - half[1], 0), 0])
    light = rgba(color)[0, :3] @ [0.299, 0.587, 0.114] > 140
    return [
        Polygons([capsule_outline(axis, 1.12 * half[1])], color="paper", key=key, on_top=True),
        Polygons([capsule_outline(axis, half[1])], color=color, key=key, on_top=True),
        Texts([centre], [text], size=size, color=_DARK if light else _WHITE, halo=False, key=key),
    ]
