"""What a view needs to know to show a map's rows as what they are."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from somlens._tables.coding import Coding
from somlens._tables.doubts import Doubt
from somlens._tables.shaped import Coordinate, Form
from somlens._utils.cache import cached

from .column_table import untrained_columns
from .som import Som, has_rows, placement_of, record_of, space_of

_STEP = re.compile(r"(?P<before>\D*?)(?P<at>(?:(?<!\w)-)?\d+(?:\.\d+)?)(?P<after>\D*(?:-1)?)")
_CELL = re.compile(r"(\D*)(\d+)([^\d.]{1,5})(\d+)(\D*)")
_PIXEL = re.compile(r"pixel|pix|px", re.IGNORECASE)
_ALONG = re.compile(r"t|time|hour|h|day|week|month|lag|step|wl|wavelength|nm|hz", re.IGNORECASE)
_SHORTEST_RUN, _SMALLEST_GRID = 8, 16  # Fewer columns read better one by one.
_MOST = 0.8
"""The share of the features that must belong to a run or a grid."""
_SMOOTH = 0.85  # the correlation of a curve's neighbouring steps, which a table's columns lack
_JUDGED_ROWS = 500


@cached
def form_of(som: Som) -> Form:
    """Return how a map's rows are shown: in their shape, or as the columns' names suggest."""
    coding = space_of(som).coding
    form = coding.form or named_form(coding, partial(_is_smooth, som))
    return replace(form or Form(), features=coding.feature_names)


def named_form(
    coding: Coding, is_smooth: Callable[[tuple[str, ...]], bool] = lambda _: False
) -> Form | None:
    """Return the grid or the run that the columns' names suggest, if any."""
    if not coding.named and "".join(coding.columns).isdecimal():
        return None
    names = [feature.column for feature in coding.features if feature.category is None]
    return _grid(names, len(coding.features)) or _run(names, len(coding.features), is_smooth)


def _family(pattern: re.Pattern[str], names: list[str], size: int) -> list[re.Match[str]]:
    """Return the names that differ only in their numbers, if those are most of `size` features."""
    families: dict[tuple[str, ...], list[re.Match[str]]] = {}
    for match in filter(None, map(pattern.fullmatch, names)):
        families.setdefault(match.groups()[::2], []).append(match)
    largest = max(families.values(), key=len, default=[])
    return largest if len(largest) >= _MOST * size else []


def _grid(names: list[str], size: int) -> Form | None:
    """Recognise pixel_0_0, pixel_0_1, ..., but not a survey's q1_1, q1_2, ..."""
    found = _family(_CELL, names, size)
    if len(found) < _SMALLEST_GRID or re.match(r"q|item", found[0][1], re.IGNORECASE):
        return None
    places = np.array([(float(match[2]), float(match[4])) for match in found])
    places -= places.min(axis=0)
    height, width = (int(side) + 1 for side in places.max(axis=0))
    if min(height, width) < 3 or not _MOST * height * width <= len(found) <= height * width:
        return None
    columns = [""] * (height * width)
    for match, (row, col) in zip(found, places.astype(int), strict=True):
        columns[row * width + col] = match[0]
    return Form.plain((height, width), tuple(columns))


def _run(names: list[str], size: int, is_smooth: Callable[[tuple[str, ...]], bool]) -> Form | None:
    """Recognise 450, 452, ... and t0, t1, ...; x1, x2, ... only if neighbours are much alike."""
    found = _family(_STEP, names, size)
    if len(found) < _SHORTEST_RUN:
        return None
    columns = tuple(match[0] for match in found)
    places = np.array([float(match["at"]) for match in found])
    steps = np.diff(places)
    if not ((steps > 0).all() or (steps < 0).all()):
        return None
    before, after = (found[0][part].strip(" _.()[]") for part in ("before", "after"))
    only_counts = places[0] in (0, 1) and (steps == 1).all()
    side = math.isqrt(len(found))
    if _PIXEL.fullmatch(before) and only_counts and side**2 == len(found):
        return Form.plain((side, side), columns)
    is_plain = _ALONG.fullmatch(before or after) or not (before or only_counts)
    if not is_plain and not is_smooth(columns):
        return None
    dim = before or "position"
    places = places.astype(np.int64) if (places % 1 == 0).all() and places.max() < 2**53 else places
    axis = Coordinate((dim,), places, {"units": after} if after else {})
    return Form((len(found),), (dim,), columns, {dim: axis})


def _is_smooth(som: Som, columns: tuple[str, ...]) -> bool:
    values = placement_of(som).rows.values if has_rows(som) else som.codebook
    places = {name: at for at, name in enumerate(som.feature_names)}
    some = values[:: math.ceil(len(values) / _JUDGED_ROWS) or 1]
    some = some[:, [places[name] for name in columns]]
    some = np.nan_to_num(some - pd.DataFrame(some).mean().to_numpy())
    lengths = np.linalg.norm(some, axis=0)
    some /= np.where(lengths > 0, lengths, 1)
    return bool(np.median((some[:, 1:] * some[:, :-1]).sum(axis=0)) > _SMOOTH)


def text_columns_of(som: Som) -> dict[str, dict[str, int]]:
    """Return the codebook position of each category of each text column."""
    columns: dict[str, dict[str, int]] = {}
    for at, (column, category) in enumerate(space_of(som).coding.features):
        if category is not None:
            columns.setdefault(column, {})[category] = at
    return columns


def notice_of(som: Som) -> str:
    """Return what was done to the map's rows on the way in, or "" if nothing was."""
    return placement_of(som).rows.notice if has_rows(som) else ""


def doubts_of(som: Som) -> tuple[Doubt, ...]:
    """Return what was doubtful about the columns that the map was trained on."""
    return record_of(som).doubts


def untrained_of(som: Som) -> pd.DataFrame:
    """Return the columns that are kept with `placement_of(som).rows` but were not trained on.

    They come as floats, categories or dates. The labels and identifiers are not among them.
    """
    return _untrained(som).copy(deep=False) if has_rows(som) else pd.DataFrame()


@cached
def _untrained(som: Som) -> pd.DataFrame:
    types = record_of(som).options.get("column_types", {})
    return untrained_columns(placement_of(som).rows, space_of(som).coding, types)
