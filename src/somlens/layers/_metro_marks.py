"""Metro lines as marks: tracks, stops, interchanges, ends and names."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from somlens.analysis._metro import MetroLine
from somlens.analysis._metro_stations import onto_map, separation, unrolled
from somlens.core import Lattice, geometry
from somlens.marks import Mark, Points, Polygons, Polylines, Texts, rgba
from somlens.support.types import Floats

from ._metro_names import name_places, short_name, text_length
from ._metro_routes import Route, route
from ._metro_tracks import track_offsets

# Stations are white with a dark ring on either page, as on a printed map.
WHITE, DARK = "#ffffff", "#16202b"
_MOST_NAMES = 20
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
    width = 0.19 * (extent / 12) ** 0.85 * min(1, (6 / len(lines)) ** 0.35)
    routes = _routes(lattice, lines, width)
    styles = [(color, line_key(line)) for line, color in zip(lines, colors, strict=True)]

    marks: list[Mark] = []
    for drawn, (color, key) in zip(routes, styles, strict=True):
        paths = _on_map(lattice, drawn.path)
        marks.append(Polylines(paths, width=width, color=color, halo=True, key=key))
    hubs, at_hub = _interchanges(lattice, lines, routes)
    # An arrow stands clear of the interchange at which its line ends.
    necks = np.array([drawn.stops[-1] for drawn in routes])
    ways = np.array([drawn.heading for drawn in routes])
    necks = onto_map(lattice, necks) + width * ways * np.where(at_hub[:, -1:], 0.75, -0.3)
    for drawn, neck, hub, (color, key) in zip(routes, necks, at_hub, styles, strict=True):
        stops = onto_map(lattice, drawn.stops)
        head = neck + width * _ARROWHEAD @ [drawn.heading, drawn.heading[::-1] * [-1, 1]]
        marks += [
            Points(
                stops[1:-1][~hub[1:-1]],
                radius=0.58 * width,
                color=WHITE,
                edge=color,
                edge_width=0.36 * width,
                key=key,
            ),
            Polylines([head], width=0.35 * width, color="paper", key=key),
            Polygons([head], color=color, key=key),
            Points(
                stops[:1][~hub[:1]],
                radius=1.05 * width,
                color=color,
                edge="paper",
                edge_width=0.2 * width,
                key=key,
            ),
        ]
    if hubs:
        marks += [
            Polylines(hubs, width=2.1 * width, color=DARK),
            Polylines(hubs, width=1.5 * width, color=WHITE),
        ]
    for drawn, hub, (color, key) in zip(routes, at_hub, styles, strict=True):
        if hub[0]:
            start = onto_map(lattice, drawn.stops[:1])
            marks.append(Points(start, radius=0.52 * width, color=color, key=key))
    if names and len(lines) <= _MOST_NAMES:
        size = 0.023 * extent * min(1, (8 / len(lines)) ** 0.25)
        texts = [short_name(line) for line in lines]
        halves = size * np.array([(text_length(text) / 2 + 0.55, 0.75) for text in texts])
        centres = name_places(lattice, routes, halves, necks + 0.9 * width * ways, 1.3 * width)
        for text, centre, half, style in zip(texts, centres, halves, styles, strict=True):
            marks += _badge(text, centre, half, size, *style)
    return marks


def _routes(lattice: Lattice, lines: Sequence[MetroLine], width: float) -> list[Route]:
    offsets: list[Floats] = [np.zeros(len(line.points) - 1) for line in lines]
    if snapped := [line.units for line in lines if line.units is not None]:
        offsets = track_offsets(lattice, snapped)
    spacing = 1.2 * width + 0.025
    return [
        route(unrolled(lattice, line.points), spacing * offset, 2 * width)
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


def _interchanges(
    lattice: Lattice, lines: Sequence[MetroLine], routes: Sequence[Route]
) -> tuple[list[Floats], Floats]:
    """Return a path across each place where several lines stop, and which stops those are."""
    stations = np.vstack([line.points for line in lines])
    stops = np.vstack([onto_map(lattice, drawn.stops) for drawn in routes])
    owner = np.repeat(np.arange(len(lines)), len(lines[0].points))
    together = separation(lattice, stations[:, None], stations) < 0.25
    _, place = connected_components(together, directed=False)
    at_hub = (together & (owner[:, None] != owner)).any(axis=1)
    hubs = []
    for hub in np.unique(place[at_hub]):
        points = stops[place == hub]
        points = points[0] + geometry.shortest(lattice, points - points[0])
        # Every pair is linked, so that the capsules fuse into one rounded shape.
        first, second = np.triu_indices(len(points), 1)
        hubs.append(points[np.column_stack([first, second]).ravel()])
    return hubs, at_hub.reshape(len(lines), -1)


def _badge(
    text: str, centre: Floats, half: Floats, size: float, color: str, key: str
) -> list[Mark]:
    reach = np.array([max(half[0] - half[1], 1e-3), 0])
    light = rgba(color)[0, :3] @ [0.299, 0.587, 0.114] > 140
    return [
        Polylines([[centre - reach, centre + reach]], width=2.2 * half[1], color="paper", key=key),
        Polylines([[centre - reach, centre + reach]], width=2 * half[1], color=color, key=key),
        Texts([centre], [text], size=size, color=DARK if light else WHITE, halo=False, key=key),
    ]
