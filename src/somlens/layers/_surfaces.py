"""Backgrounds: a value for each unit, on a colour scale."""

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from traitlets import Bool, Int, List, Tuple, Unicode, Union

from somlens import analysis
from somlens._core import Som, geometry, has_rows, placement_of, space_of
from somlens._utils.arrays import Floats
from somlens._utils.checks import one_of
from somlens._utils.words import counted, sentences, short
from somlens.analysis._columns import as_floats, column_names, named_column
from somlens.analysis._group_hits import group_hits, groupings, share_difference
from somlens.analysis._planes import Plane, column_format, plane_named, planes_of
from somlens.marks import Cells, ColorScale, Drawing, Polygons, Swatch, rgba
from somlens.marks._colors import text_column_colors
from somlens.marks._scale import Format, Limits, WordScale, usual_range

from ._layer import Layer, Options, SettingError, Span

_MOST_UNITS = 5_000  # on a larger map, the cell of an edge is under three pixels wide
_LABEL = "distance between prototypes"
_THE_REST = "all others"


class Surface(Layer):
    """A background whose colour scale can be fixed, so that several maps share it."""

    background = True

    limits = Tuple(
        default_value=None,
        allow_none=True,
        help="The (low, high) ends of the colour scale; an end that is None is the lowest or "
        "highest value. By default the scale spans the values, except for a few outliers.",
    ).tag(control=False)

    def _checked(self, name: str, value: Any) -> Any:
        if name != "limits" or value is None:
            return super()._checked(name, value)
        ends = list(value) if isinstance(value, tuple | list | np.ndarray) else []
        given = [end for end in ends if end is not None]
        is_finite = all(isinstance(end, Real) and math.isfinite(end) for end in given)
        if len(ends) != 2 or not is_finite or (len(given) == 2 and given[0] >= given[1]):
            raise SettingError(
                f"{type(self).__name__}.limits must be two numbers (low, high), the lower first, "
                f"not {value!r}. An end that is None follows the values."
            )
        return tuple(None if end is None else float(end) for end in ends)


class CornerSetting(Layer):
    """A layer that depends on which units are adjacent."""

    diagonals = Bool(False, help="Let corner neighbours be adjacent on a rectangular grid.").tag(
        advanced=True
    )


def column_setting(help: str) -> Union:
    """Return a trait that names a column, which in an array's case is a number."""
    return Union([Unicode(), Int()], default_value=None, allow_none=True, help=help)


def surface_scale(
    values: ArrayLike,
    label: str,
    palette: str = "relief",
    *,
    limits: Limits | None = None,
    format: Format = "number",
) -> ColorScale:
    """Return the scale between `limits`, or else one that a few outliers do not stretch."""
    if limits is None and format == "number":
        limits = usual_range(values, centred=palette == "diverging")
    return ColorScale.fit(values, label, palette, limits=limits, format=format)


def surface(
    values: ArrayLike,
    label: str,
    palette: str = "relief",
    *,
    limits: Limits | None = None,
    format: Format = "number",
    empty: str = "no rows",
    note: str = "",
) -> Drawing:
    """Colour the cells by `values`. NaN looks empty, and the legend calls it `empty`."""
    scale = surface_scale(values, label, palette, limits=limits, format=format)
    return _cells(values, scale, empty, note)


def _cells(values: ArrayLike, scale: ColorScale, empty: str, note: str) -> Drawing:
    legend = [Swatch(empty, "empty")] if np.isnan(np.asarray(values, dtype=float)).any() else []
    return Drawing([Cells(values=values, scale=scale)], legend, note)


class UMatrix(Surface, CornerSetting):
    """Each unit's mean distance to its neighbours' prototypes."""

    title = "U-matrix"
    hint = "Ridges of high distance separate clusters; the valleys between them are the clusters."

    features = List(
        Unicode(), None, allow_none=True, help="Use only these features; None uses all."
    ).tag(advanced=True)

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        return {"features": Options(som.feature_names)}

    def draw(self, som: Som) -> Drawing:
        label = "distance to neighbours" + (" (scaled)" if space_of(som).is_scaled else "")
        note = ""
        if self.features:
            som, note = som.select_features(self.features), f"Of {', '.join(self.features)} only."
        return surface(
            analysis.u_matrix(som, diagonals=self.diagonals), label, note=note, limits=self.limits
        )


class ExpandedUMatrix(Surface):
    """The distance across each edge, drawn between the two units that it joins."""

    title = "Expanded U-matrix"
    hint = "The cell between two units shows their distance, so borders are thin and sharp."

    def suits(self, som: Som) -> bool:
        return som.lattice.size <= _MOST_UNITS

    def draw(self, som: Som) -> Drawing:
        lattice = som.lattice
        if not self.suits(som):
            note = f"Past {_MOST_UNITS:,} units the edges are too small to draw: these are means."
            return surface(analysis.u_matrix(som), _LABEL, note=note, limits=self.limits)
        heights = analysis.expanded_u_matrix(som)
        # A seam's edges, the last line of an axis that wraps, also show before the first.
        first_row, first_col = -(geometry.periods(lattice)[::-1] > 0).astype(int)
        row, col = np.mgrid[first_row : heights.shape[0], first_col : heights.shape[1]]
        between = (row % 2 == 1) | (col % 2 == 1)
        row, col = row[between], col[between]
        indent = np.array([0, 0.25, 0.5, 0.25])[row % 4] if lattice.grid == "hex" else 0
        centres = np.column_stack([col / 2 + indent, row / 2 * geometry.row_height(lattice)])
        outlines = centres[:, None] + geometry.cell_corners(lattice) / 2
        outlines = np.clip(outlines, *np.reshape(geometry.bounds(lattice), (2, 2)))
        scale = surface_scale(heights, _LABEL, limits=self.limits)
        # The edges' cells cover all of a unit's own but a half-sized one in the middle.
        units = Cells(values=heights[::2, ::2].ravel(), scale=scale)
        return Drawing([units, Polygons(list(outlines), values=heights[row, col], scale=scale)])


class Hits(Surface):
    """The number of rows on each unit."""

    title = "Hits"
    hint = "Crowded units lie inside clusters, and empty ones often between them."
    needs = "rows"

    def draw(self, som: Som) -> Drawing:
        hits = analysis.hits(som)
        return surface(
            np.where(hits > 0, hits, np.nan), "rows per unit", "density", limits=self.limits
        )


class ComponentPlane(Surface):
    """One feature's value on each unit, in original units.

    A text column shows where each category is commoner than usual, and "column=category" the share
    of one. A column that was not trained on shows what the rows on each unit hold.
    """

    title = "Component plane"
    hint = "Colour shows one feature's value across the map."

    feature = column_setting(
        "A feature, or any column of numbers or categories. None shows the first."
    )

    def __init__(self, feature: str | int | None = None, **settings: Any) -> None:
        super().__init__(feature=feature, **settings)

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        return {"feature": Options(list(planes_of(som)), next(iter(planes_of(som))))}

    def shown(self, som: Som) -> str:
        """Return the name of the plane that is drawn."""
        first = next(iter(planes_of(som)))
        return plane_named(som, first if self.feature is None else self.feature).name

    def draw(self, som: Som) -> Drawing:
        plane = plane_named(som, self.shown(som))
        note = "" if plane.is_trained else "The map was not trained on it."
        if plane.categories:
            return _commoner_categories(plane, note)
        values = plane.read()
        return _cells(values, plane_scale(plane, values, self.limits), "no rows", note)


def plane_scale(plane: Plane, values: Floats, limits: Limits | None = None) -> ColorScale:
    """Return the scale of a plane, for the map and for its small picture alike."""
    if not plane.words:
        return surface_scale(values, plane.name, "viridis", limits=limits, format=plane.format)
    # With every word on the bar, the answers to different questions have the same colours.
    fitted = ColorScale.fit(values, plane.name, "viridis", limits=limits or (1, len(plane.words)))
    return WordScale(**vars(fitted), words=plane.words)


def _commoner_categories(plane: Plane, note: str) -> Drawing:
    codes = np.nan_to_num(plane.read(), nan=-1).astype(int)
    colors = text_column_colors(len(plane.categories))
    legend = [
        Swatch(short(plane.categories[at]), colors[at]) for at in np.unique(codes[codes >= 0])
    ]
    if (codes < 0).any():
        legend.append(Swatch("as usual" if plane.is_trained else "as usual, or no rows", "empty"))
    # Code -1 finds the clear colour at the end, and lets the theme's own show through.
    marks = [Cells(color="empty"), Cells(color=rgba([*colors, "#00000000"])[codes])]
    meaning = f"Where a category of {short(plane.name)} is commoner than usual."
    return Drawing(marks, legend, sentences(meaning, note))


class ColumnMean(Surface):
    """The mean of a column over each unit's rows, whether or not the map was trained on it."""

    title = "Column mean"
    hint = "A pattern in a column that was not trained on means that the features explain it."
    needs = "rows"

    column = column_setting(
        "A column of numbers or dates. None shows the first that was not trained on."
    )

    def __init__(self, column: str | int | None = None, **settings: Any) -> None:
        super().__init__(column=column, **settings)

    def suits(self, som: Som) -> bool:
        return has_rows(som) and bool(_choices(som))

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        choices = _choices(som)
        return {"column": Options(choices, next(iter(choices), None))}

    def draw(self, som: Som) -> Drawing:
        column = next(iter(_choices(som)), None) if self.column is None else self.column
        if column is None:
            raise ValueError(
                "ColumnMean needs a column of numbers or dates, and the data has none."
            )
        means, note = analysis.column_means(som, column), placement_of(som).sample_note
        format: Format = "date"
        if means.dtype.kind == "M":
            means = (means - np.datetime64(0, "s")) / np.timedelta64(1, "D")
        else:
            format = column_format(str(column), as_floats(named_column(som, column)))
        scale = surface_scale(
            means, f"mean of {column}", "viridis", limits=self.limits, format=format
        )
        return _cells(means, scale, "no value", note)


def _choices(som: Som) -> list[str]:
    """Return the columns that have a mean, those not trained on first."""
    trained = set(som.feature_names)
    return sorted(column_names(som, averaged=True), key=lambda name: name in trained)


class GroupContrast(Surface):
    """The share of one group's rows on each unit, minus the share of another group's.

    Shares make groups of different sizes comparable. The values add up to zero over the map.

    Examples
    --------
    >>> import somlens
    >>> som = somlens.train(somlens.datasets.iris(), labels="species")
    >>> figure = somlens.plot(som, [GroupContrast("species", group="setosa")])
    """

    title = "Group contrast"
    hint = "Red units hold a larger share of the first group, and blue ones of the second."
    needs = "rows"

    by = Unicode(
        None,
        allow_none=True,
        help='What divides the rows into groups, such as "region" or "time.season"; None takes '
        "the first that the rows offer.",
    )
    group = Unicode(None, allow_none=True, help="The group in red; None takes the first.")
    against = Unicode(None, allow_none=True, help="The group in blue; None takes all others.")

    def __init__(self, by: str | None = None, **settings: Any) -> None:
        super().__init__(by=by, **settings)

    def _checked(self, name: str, value: Any) -> Any:
        # A year or a class may be given as the number that it is.
        is_name = name in ("by", "group", "against") and value is not None
        return super()._checked(name, str(value) if is_name and np.isscalar(value) else value)

    def __setattr__(self, name: str, value: Any) -> None:
        if name != "by" or value == self.by:
            super().__setattr__(name, value)
            return
        # The groups of the old grouping mean nothing in the new one.
        with self.hold_trait_notifications():
            super().__setattr__(name, value)
            self.group = self.against = None

    def suits(self, som: Som) -> bool:
        return has_rows(som) and (self.by is not None or bool(groupings(som)))

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        by = self._grouping(som)
        names = [str(name) for name in group_hits(som, by)]
        return {
            "by": Options(groupings(som), by),
            "group": Options(names, next(iter(names), None)),
            "against": Options([_THE_REST, *names], _THE_REST),
        }

    def draw(self, som: Som) -> Drawing:
        by = self._grouping(som)
        hits = group_hits(som, by).rename(columns=str)
        names = list(hits)
        if len(names) < 2:
            raise ValueError(f"{by!r} has fewer than two groups. Group by something else.")
        group = one_of("group", names[0] if self.group is None else self.group, names)
        others = [name for name in names if name != group]
        if self.against is not None and (self.against != _THE_REST or _THE_REST in names):
            others = [one_of("group", self.against, names)]
        first, second = hits[group].to_numpy(), hits[others].sum(axis=1).to_numpy()
        red, blue = short(group, 16), short(others[0], 16) if len(others) == 1 else _THE_REST
        return surface(
            share_difference(first, second),
            f"share of {red} minus share of {blue}",
            "diverging",
            limits=self.limits,
            format="percent",
            empty="neither",
            note=f"Red: {red}, {counted(first.sum())}. Blue: {blue}, {counted(second.sum())}.",
        )

    def _grouping(self, som: Som) -> str:
        by = next(iter(groupings(som)), None) if self.by is None else self.by
        if by is None:
            raise ValueError(
                "GroupContrast needs labels, or a column of categories or dates, and the map's "
                "data has none. Keep one with the rows, as train(table, ignore=[...]) does."
            )
        return by
