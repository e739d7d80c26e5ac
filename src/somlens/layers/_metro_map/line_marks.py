"""Metro lines as marks: tracks, stops, interchanges, ends and names."""

from collections.abc import Sequence

import numpy as np

from somlens.analysis.metro.lines import MetroLine
from somlens.analysis.metro.stations import onto_map, unrolled
from somlens.core import Lattice, geometry
from somlens.layers.shared.name_tags import text_width
from somlens.marks import Mark, Points, Polygons, Polylines, Texts, rgba
from somlens.support.types import Floats

from .interchanges import capsule_outline, interchanges
from .line_names import name_places, short_name
from .routes import Route, route
from .tracks import track_offsets

# Stations are white with a dark ring on either page, as on a printed map.
_WHITE, _DARK = "#ffffff", "#16202b"
_MOST_NAMES = 20
_WIDEST = 0.9
_ARROWHEAD = np.array([(0, -1.15), (1.9, 0), (0, 1.15), (0, -1.15)])


def line_key(line: MetroLine) -> str:
    """Return what ties a line's marks to its legend entry."""
    return f"line {line.features[0]}"


def metro_marks(
    lattice: Lattice, lines: Sequence[MetroLine], colors: Sequence[str], *, names: bool
) -> list[Mark]:
    """Draw lines, in sizes that suit the map and their number."""
    left, top, right, bottom = geometry.bounds(lattice)
    extent = max(0.87 * (right - left), bottom - top)
    width = min(0.19 * (extent / 12) ** 0.85, _WIDEST) * min(1, (6 / len(lines)) ** 0.35)
    routes = _routes(lattice, lines, width)
    stops = onto_map(lattice, np.array([drawn.stops for drawn in routes]))
    hubs = interchanges(lattice, np.array([line.points for line in lines]), stops, width)

    # Each kind of mark lies above the one before for all lines, so that no track hides a stop.
    tracks: list[Mark] = []
    rings: list[Mark] = []
    ends: list[Mark] = []
    tips = np.empty((len(lines), 2))
    for index, (line, drawn, color) in enumerate(zip(lines, routes, colors, strict=True)):
        key, hub, heading = line_key(line), hubs.of_stop[index], drawn.heading
        path, beyond = drawn.path, -0.3 * width
        if hub[-1] >= 0:
            # An arrow stands clear of the interchange at which its line ends.
            beyond = hubs.way_out(hub[-1], stops[index, -1], heading) + 0.35 * width
            path = np.vstack([path, path[-1] + beyond * heading])
        neck = stops[index, -1] + beyond * heading
        tips[index] = neck + 0.9 * width * heading
        tracks.append(
            Polylines(_on_map(lattice, path), width=width, color=color, halo=True, key=key)
        )
        rings.append(_discs(stops[index, 1:-1][hub[1:-1] < 0], 0.6 * width, color, key, ring=True))
        ends.append(_discs(stops[index, :1], (0.52 if hub[0] >= 0 else 1.05) * width, color, key))
        ends += _arrowhead(neck, width * heading, color, key)

    marks = tracks + rings
    if len(hubs.radii):
        for color, radii in ((_DARK, hubs.radii), (_WHITE, hubs.radii - 0.33 * width)):
            marks.append(Polygons(list(map(capsule_outline, hubs.segments, radii)), color=color))
    marks += ends
    if names and len(lines) <= _MOST_NAMES:
        size = 0.023 * extent * min(1, (8 / len(lines)) ** 0.25)
        texts = [short_name(line) for line in lines]
        halves = size * np.array([(text_width(text) / 2 + 0.4, 0.75) for text in texts])
        centres = name_places(lattice, routes, halves, tips, 1.3 * width)
        for line, text, centre, half, color in zip(
            lines, texts, centres, halves, colors, strict=True
        ):
            marks += _badge(text, centre, half, size, color, line_key(line))
    return marks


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


def _arrowhead(neck: Floats, forward: Floats, color: str, key: str) -> list[Mark]:
    head = neck + _ARROWHEAD @ [forward, forward[::-1] * [-1, 1]]
    # The rim leaves the base open, so that the head stays joined to its line.
    rim = Polylines([head[:3]], width=0.35 * np.hypot(*forward), color="paper", key=key)
    return [rim, Polygons([head], color=color, key=key)]


def _badge(
    text: str, centre: Floats, half: Floats, size: float, color: str, key: str
) -> list[Mark]:
    axis = centre + np.outer([-1, 1], [max(half[0] - half[1], 0), 0])
    light = rgba(color)[0, :3] @ [0.299, 0.587, 0.114] > 140
    return [
        Polygons([capsule_outline(axis, 1.12 * half[1])], color="paper", key=key),
        Polygons([capsule_outline(axis, half[1])], color=color, key=key),
        Texts([centre], [text], size=size, color=_DARK if light else _WHITE, halo=False, key=key),
    ]
