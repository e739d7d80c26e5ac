"""Clusters as regions of the map: outlines, tested borders, and names where they fit."""

import textwrap
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from somlens._core import Lattice, Som, cached, geometry, has_rows, placement_of
from somlens._core.lattice import neighbors
from somlens._utils.arrays import Bools, Floats, Ints
from somlens._utils.words import counted, sentences, short
from somlens.marks import Cells, Drawing, Mark, Segments, Swatch, Texts, rgba
from somlens.marks._colors import Rgba, cluster_colors

from ._glyphs import boxes_of, class_count, name_tag, tag_size, text_size

Point: TypeAlias = tuple[int, int]

_MOST_LISTED = 24  # about four lines of legend
_MOST_NAMED, _MOST_PIECES = 100, 4  # more tags would hide the map
_MOST_SIDES = 20_000  # a canvas takes about a tenth of a second for their outlines
_DISTINCT_COLORS = 256  # later clusters repeat them

# In heights of the text on a whole map, which is about 12 pixels in a notebook.
_OUTLINE_WIDTH, _BORDER_WIDTH, _DASH_PERIOD = 0.3, 0.17, 1.2
_SAMPLES_PER_LETTER = 3  # the resolution at which room for a name is sought
_LONGEST_NAME, _MOST_LINES = 48, 3


@dataclass(frozen=True, eq=False)
class Fill(Cells):
    """The regions' colours. They would falsify any other colour, so only a blank map has them."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Names(Mark):
    """The regions' names, which are placed once the other layers' texts are known."""

    lattice: Lattice
    labels: Ints
    names: Mapping[int, str]
    colors: Mapping[int, str]

    def tags(self, obstacles: Sequence[Mark]) -> list[Mark]:
        """Put each name deep in its region, or else its number, clear of texts, lines and pies."""
        x, y, units = _samples(self.lattice)
        regions, size = np.where(units < 0, -1, self.labels[units]), text_size(self.lattice)
        no_text, no_shape = np.ones((2, *regions.shape), dtype=bool)
        marks: list[Mark] = []

        def take(room: Bools, left: float, top: float, right: float, bottom: float) -> None:
            room[slice(*y.searchsorted([top, bottom])), slice(*x.searchsorted([left, right]))] = 0

        def write(number: int, lines: list[str], inside: Bools, room: Bools) -> Point | None:
            box = tag_size(lines) * size
            if at := _deepest(inside, room & no_text, box / (x[1] - x[0])):
                place = np.array([x[at[1]], y[at[0]]])
                take(no_text, *(place - box / 2), *(place + box / 2))
                color, key = self.colors[number], _key(number)
                marks.extend(name_tag(place, lines, size, color, key, is_outlined=True))
            return at

        for mark in obstacles:
            for box in boxes_of(mark):
                take(no_text if isinstance(mark, Texts) else no_shape, *box)
        sizes = np.bincount(self.labels + 1)[1:]
        # A small region has the least choice, so it chooses first.
        for number in sorted(self.colors, key=sizes.__getitem__)[-_MOST_NAMED:]:
            inside, forms = regions == number, _wrapped(self.names.get(number, ""))
            # The legend has the name too, so only a number may hide a line or a pie. It may even
            # reach over the border, as a region of one unit has no room for it.
            tries = [(lines, inside & no_shape) for lines in forms]
            tries += [([f"#{number}"], room) for room in (inside & no_shape, inside, units >= 0)]
            at = next(
                filter(None, (write(number, text, inside, room) for text, room in tries)), None
            )
            pieces = ndimage.label(inside)[0]
            for piece in np.argsort(-np.bincount(pieces.ravel())[1:])[:_MOST_PIECES] + 1:
                if at and piece != pieces[at]:
                    write(number, [f"#{number}"], pieces == piece, (pieces == piece) & no_shape)
        return marks


def draw_regions(
    som: Som,
    labels: Ints,
    names: Mapping[int, str],
    *,
    solid: Collection[tuple[int, int]] | None = None,
    opacity: float = 0.5,
    labelled: bool = True,
    note: str = "",
) -> Drawing:
    """Draw a cluster number per unit, with -1 for none.

    `solid` holds the pairs of clusters, the lower number first, between which the density drops;
    None means that the borders were not tested. `labelled` writes on each cluster which it is.
    """
    lattice, colors = som.lattice, colors_of(som, labels)
    # Unit -1 finds the clear colour at the end.
    palette = np.zeros((labels.max() + 2, 4), dtype=np.uint8)
    palette[list(colors)] = rgba(list(colors.values()))
    marks: list[Mark] = [Fill(color=palette[labels], opacity=opacity)]
    legend, left_out = _legend(som, labels, colors, names)
    sides = _Sides.of(lattice, labels)
    if len(sides.unit) > _MOST_SIDES:
        left_out = sentences(left_out, "There are too many borders to draw.")
    else:
        marks += _outlines(lattice, sides, palette, [swatch.key for swatch in legend])
        if solid is not None:
            lines, meanings = _borders(lattice, sides, solid)
            marks, legend = marks + lines, legend + meanings
    if labelled:
        marks.append(Names(lattice=lattice, labels=labels, names=names, colors=colors))
    return Drawing(marks, legend, sentences(note, left_out))


def colors_of(som: Som, labels: Ints) -> dict[int, str]:
    """Return each cluster's colour, by rising number."""
    size = min(int(labels.max()) + 1, _DISTINCT_COLORS)
    colors = cluster_colors(size, class_count(som))
    return {number: colors[number % size] for number in np.unique(labels[labels >= 0]).tolist()}


def _key(number: int) -> str:
    return f"cluster:{number}"


def _legend(
    som: Som, labels: Ints, colors: dict[int, str], names: Mapping[int, str]
) -> tuple[list[Swatch], str]:
    """Return the legend, and a note on what it leaves out."""
    weights, noun = (placement_of(som).hits, "row") if has_rows(som) else (None, "unit")
    outside, *totals = np.bincount(labels + 1, weights).astype(int)
    legend = []
    for number in sorted(sorted(colors, key=lambda number: -totals[number])[:_MOST_LISTED]):
        name = short(names.get(number, ""), _LONGEST_NAME)
        # "Cluster 3" says its number already, but "smoker = 3" does not.
        caption = name if name.split()[1:] == [str(number)] else sentences(f"#{number}", name)
        label = f"{caption}: {counted(totals[number], noun)}"
        legend.append(Swatch(label, colors[number], key=_key(number)))
    return legend, sentences(
        f"Lists the {len(legend)} largest of {len(colors):,}." if len(colors) > len(legend) else "",
        f"In no cluster: {counted(outside, noun)}." if outside else "",
    )


class _Sides(NamedTuple):
    """The sides of cells at which a region ends. They run clockwise round it."""

    unit: Ints
    side: Ints
    own: Ints
    beyond: Ints
    """The region across the side, or -1."""
    is_end: Bools
    """(units, sides of a cell): whether each side is one of these."""

    @classmethod
    def of(cls, lattice: Lattice, labels: Ints) -> "_Sides":
        others = neighbors(lattice)
        beyond = np.where(others >= 0, labels[others], -1)
        is_end = (labels[:, None] != beyond) & (labels[:, None] >= 0)
        unit, side = np.nonzero(is_end)
        return cls(unit, side, labels[unit], beyond[unit, side], is_end)

    def ends(self, lattice: Lattice, inset: float = 0) -> tuple[Floats, Floats]:
        """Return the starts and the ends of the sides, moved `inset` into their region."""
        corners = geometry.cell_corners(lattice)
        count = len(corners)

        def moved(corner: Ints, far_corner: Ints, next_side: Ints) -> Floats:
            point, along = corners[corner % count], corners[far_corner % count]
            # Where the outline turns round the cell, the point moves towards the cell's centre.
            # Where it passes on to a neighbour, the point slides along the side that they share.
            target = np.where(self.is_end[self.unit, next_side % count, None], 0, along)
            normal = corners[self.side] + corners[(self.side + 1) % count]
            depth = ((point - target) * normal).sum(axis=1, keepdims=True)
            return np.asarray(
                lattice.positions[self.unit] + point + (target - point) * inset / depth
            )

        side = self.side
        return moved(side, side - 1, side - 1), moved(side + 1, side + 2, side + 1)


def _widths(lattice: Lattice) -> tuple[float, float]:
    """Return the width of an outline and of a border."""
    scale = min(text_size(lattice), 1.6)  # any wider, and an outline would leave its own cell
    return _OUTLINE_WIDTH * scale, _BORDER_WIDTH * scale


def _outlines(lattice: Lattice, sides: _Sides, palette: Rgba, keys: list[str]) -> list[Mark]:
    """Line each region with its colour, on a rim that sets it off from any background."""
    width, gap = _widths(lattice)
    # The rim reaches a little beyond the cells, whose colour would otherwise fringe the map.
    rim = sides.ends(lattice, inset=width / 2 + gap / 4)
    marks: list[Mark] = [Segments(*rim, width=width + 1.6 * gap, color="paper")]
    starts, ends = sides.ends(lattice, inset=(width + gap) / 2)
    groups = np.array([key if (key := _key(own)) in keys else "" for own in sides.own.tolist()])
    for key in np.unique(groups).tolist():
        at = groups == key
        color = palette[sides.own[at]]
        marks.append(Segments(starts[at], ends[at], width=width, color=color, key=key))
    return marks


def _borders(
    lattice: Lattice, sides: _Sides, solid: Collection[tuple[int, int]]
) -> tuple[list[Mark], list[Swatch]]:
    """Draw a line between the outlines: solid where the density drops, and else dashed."""
    starts, ends = sides.ends(lattice)
    pairs = np.sort([sides.own, sides.beyond], axis=0).T
    is_solid = np.array([(first, second) in solid for first, second in pairs.tolist()], dtype=bool)
    # A side is drawn from its lower region. At a seam it lies in two places, and so from both.
    is_seam = np.not_equal(neighbors(lattice), _flat_neighbors(lattice))[sides.unit, sides.side]
    is_drawn = (sides.beyond >= 0) & ((sides.own < sides.beyond) | is_seam)
    width = _widths(lattice)[1]
    marks: list[Mark] = []
    legend = []
    if (at := is_drawn & is_solid).any():
        marks.append(Segments(starts[at], ends[at], width=width, key="border:solid"))
        legend.append(Swatch("the density drops", "ink", "line", size=0.7, key="border:solid"))
    if (at := is_drawn & ~is_solid).any():
        dashes = _dashes(starts[at], ends[at], _DASH_PERIOD * text_size(lattice))
        marks.append(Segments(*dashes, width=width, key="border:dashed"))
        legend.append(Swatch("no clear drop", "ink", "dashes", size=0.7, key="border:dashed"))
    return marks, legend


def _flat_neighbors(lattice: Lattice) -> Ints:
    return neighbors(Lattice(lattice.rows, lattice.cols, grid=lattice.grid))


def _dashes(starts: Floats, ends: Floats, period: float) -> tuple[Floats, Floats]:
    """Cut sides of one length into dashes. On a large map, a dash runs over several sides."""
    length = float(np.linalg.norm(ends[0] - starts[0]))
    parts = max(1, round(length / period))
    per_period = max(1, round(period / length))
    steps = np.repeat(_steps_along(starts, ends) % per_period, parts)[:, None]
    # Round caps lengthen a dash, so two fifths of the period look like a half.
    shares = np.clip(per_period * np.array([0.3, 0.7]) - steps, 0, 1)
    shares = (shares + np.tile(np.arange(parts), len(starts))[:, None]) / parts
    starts, ends = np.repeat(starts, parts, axis=0), np.repeat(ends, parts, axis=0)
    points = starts[:, None] + shares[..., None] * (ends - starts)[:, None]
    points = points[shares[:, 0] < shares[:, 1]]
    return points[:, 0], points[:, 1]


def _steps_along(starts: Floats, ends: Floats) -> Ints:
    """Number the sides along the chains that they form, end to start."""
    gaps, following = KDTree(starts).query(ends)
    following[gaps > 1e-6] = -1
    steps = np.full(len(starts), -1)
    # Open chains are walked from their first side. What is left then are closed loops.
    for side in np.argsort(np.isin(np.arange(len(starts)), following), kind="stable").tolist():
        step = 0
        while side >= 0 and steps[side] < 0:
            steps[side], side, step = step, following[side], step + 1
    return steps


@cached
def _samples(lattice: Lattice) -> tuple[Floats, Floats, Ints]:
    """Return the x and y of a fine raster, and the unit at each point; -1 off the map."""
    left, top, right, bottom = geometry.bounds(lattice)
    pitch = min(text_size(lattice) / _SAMPLES_PER_LETTER, 0.5)
    x, y = np.arange(left + pitch / 2, right, pitch), np.arange(top + pitch / 2, bottom, pitch)
    points = np.stack(np.meshgrid(x, y), axis=-1)
    gaps, units = KDTree(lattice.positions).query(points)
    return x, y, np.where(gaps <= np.linalg.norm(geometry.cell_corners(lattice)[0]), units, -1)


def _wrapped(name: str) -> list[list[str]]:
    """Return a name on one line, and then on more lines that are about equally long."""
    name = short(" ".join(name.split()), _LONGEST_NAME)
    widths = range(len(name), 0, -1)
    forms = [textwrap.wrap(name, width, break_long_words=False) for width in widths]
    narrowest = {len(lines): lines for lines in forms}
    return [lines for lines in narrowest.values() if len(lines) <= _MOST_LINES]


def _deepest(inside: Bools, room: Bools, box: Floats) -> Point | None:
    """Return the raster point deepest `inside` at which a (width, height) box lies in `room`."""
    fits = inside & ndimage.minimum_filter(
        room, np.ceil(box[::-1]).astype(int) + 1, mode="constant"
    )
    if not fits.any():
        return None
    # A centroid would not do: that of a ring lies outside it.
    depth = ndimage.distance_transform_edt(np.pad(fits, 1))[1:-1, 1:-1]
    best = np.argwhere(depth >= 0.95 * depth.max())
    row, col = best[np.linalg.norm(best - best.mean(axis=0), axis=1).argmin()]
    return row, col
