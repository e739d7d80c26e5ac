"""A mapping from values to colours, and the round values along its bar."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from somlens._utils.arrays import Floats
from somlens._utils.checks import one_of
from somlens._utils.words import short

from ._colors import Rgba, check_palette, ramp, rgba

Format: TypeAlias = Literal["number", "percent", "year", "date"]
Limits: TypeAlias = tuple[float | None, float | None]

_MINUTES = 24 * 60  # in a day
_LEAST_TO_CLIP = 20  # among fewer values, a tenth on either side is a single one
_LETTERS_PER_GAP, _LONGEST_WORD = 9, 20  # what fits between two ticks of a bar in a notebook


def as_numbers(what: str, value: Any) -> Floats:
    """Return floats, with NaN for whatever is masked or missing."""
    try:
        if np.ma.isMaskedArray(value):
            return np.asarray(np.ma.filled(value.astype(float), np.nan))
        found = np.asarray(value)
        if found.dtype == object:
            found = np.where(pd.isna(found), np.nan, found)
        return found.astype(float, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{what} must be an array of numbers ({error}).") from None


def _ticks(
    low: float, high: float, gaps: int, format: str, *, whole: bool
) -> tuple[Floats, list[str]]:
    """Return round values from `low` to `high`, and their labels."""
    if format == "date":
        return _dates(low, high, gaps)
    values, digits = np.array([low]), 6
    if high > low:
        values, digits = _round(low, high, gaps, whole=whole or format == "year"), 10
    factor, sign = (100, "%") if format == "percent" else (1, "")
    style = f"{'' if format == 'year' else ','}.{digits}g"
    return values, [f"{factor * value:{style}}{sign}".replace("-", "−") for value in values]


def _round(low: float, high: float, gaps: int, *, whole: bool) -> Floats:
    from matplotlib.ticker import MaxNLocator

    values = np.asarray(
        MaxNLocator(gaps, steps=[1, 2, 5, 10], integer=whole).tick_values(low, high)
    )
    slack = 1e-9 * (high - low)
    inside: Floats = values[(values >= low - slack) & (values <= high + slack)]
    inside[np.abs(inside) < slack] = 0
    return inside


def _dates(low: float, high: float, gaps: int) -> tuple[Floats, list[str]]:
    """Return the starts of years, months, days or minutes: the longest of which two fit."""
    ends = np.array([np.ceil(low * _MINUTES), np.floor(high * _MINUTES)]).astype("datetime64[m]")
    for unit in "YMDhm":
        last = ends[1].astype(f"datetime64[{unit}]")
        first = (ends[0] - 1).astype(last.dtype) + 1
        count = int((last - first).astype(int))
        if count >= 1:
            # Labels longer than a year need more room.
            moments = np.arange(first, last + 1, -(-count // (gaps if unit == "Y" else 3)))
            break
    else:
        moments = ends[1:].astype("datetime64[D]" if low == round(low) else ends.dtype)
    days = moments.astype("datetime64[m]").astype(float) / _MINUTES
    shown = moments.astype("datetime64[m]") if moments.dtype == "datetime64[h]" else moments
    return days, [str(moment).replace("T", " ") for moment in shown]


@dataclass(frozen=True)
class ColorScale:
    """A mapping from values to colours, which is also drawn as a colour bar.

    Parameters
    ----------
    label : str
        The caption of the bar.
    low, high : float
        The values at its ends. Those beyond take the end's colour.
    palette : str, default "relief"
        "relief", "density", "grey", "ink" or "diverging", which follow the page's theme, or the
        name of any matplotlib colormap.
    whole : bool, default False
        Whether the values are counts, so that ticks fall on whole numbers.
    format : {"number", "percent", "year", "date"}, default "number"
        How values are written. For "percent" they run from 0 to 1, and for "date" they are days
        since 1970-01-01.
    clipped : (bool, bool), default (False, False)
        Whether some values lie below `low`, and above `high`. The bar then ends in a point.
    """

    label: str
    low: float
    high: float
    palette: str = "relief"
    whole: bool = False
    _: KW_ONLY
    format: Format = "number"
    clipped: tuple[bool, bool] = (False, False)

    def __post_init__(self) -> None:
        check_palette(self.palette)
        one_of("format", self.format, get_args(Format))
        if not np.isfinite([self.low, self.high]).all():
            raise ValueError(
                f"A ColorScale needs finite ends, not {self.low} and {self.high}. "
                "ColorScale.fit(values, label) passes over missing values."
            )

    @classmethod
    def fit(
        cls,
        values: ArrayLike,
        label: str,
        palette: str = "relief",
        *,
        limits: Limits | None = None,
        format: Format = "number",
    ) -> "ColorScale":
        """Make the scale that spans some values.

        Parameters
        ----------
        values : array
            Those that are not finite are passed over.
        label, palette, format
            As for the class. A "diverging" scale is centred on 0.
        limits : (low, high), optional
            Ends to take in place of the values' own. Either may be None.

        Returns
        -------
        ColorScale
        """
        numbers = as_numbers("values", values)
        numbers = numbers[np.isfinite(numbers)]
        least, most = (float(numbers.min()), float(numbers.max())) if numbers.size else (0.0, 0.0)
        low, high = least, most
        if palette == "diverging":
            low, high = -max(-low, high), max(-low, high)
        elif high - low <= 1e-12 * abs(high):
            # Rounding noise on a constant must not be stretched into a pattern.
            low = least = high
        first, last = limits or (None, None)
        low, high = float(low if first is None else first), float(high if last is None else last)
        if high < low:
            low = high = low if last is None else high
        whole = bool((numbers == np.rint(numbers)).all())
        clipped = (least < low, most > high) if numbers.size else (False, False)
        return cls(label, low, high, palette, whole, format=format, clipped=clipped)

    def levels(self, values: ArrayLike) -> Floats:
        """Give each value's place on the scale.

        Parameters
        ----------
        values : array

        Returns
        -------
        array
            From 0 to 1. NaN stays NaN.
        """
        numbers = as_numbers("values", values)
        if self.high == self.low:
            return np.where(np.isnan(numbers), np.nan, 0.5)
        return np.asarray(np.clip((numbers - self.low) / (self.high - self.low), 0, 1))

    def colors(self, values: ArrayLike, theme: str = "light") -> Rgba:
        """Give each value's colour.

        Parameters
        ----------
        values : array of shape (n,)
            NaN looks empty.
        theme : {"light", "dark"}, default "light"

        Returns
        -------
        array of shape (n, 4)
            Red, green, blue and opacity, as bytes.
        """
        levels = np.atleast_1d(self.levels(values))
        colors: Rgba = ramp(self.palette, theme)[np.rint(255 * np.nan_to_num(levels)).astype(int)]
        colors[np.isnan(levels)] = rgba("empty", theme)[0]
        return colors

    def ticks(self, gaps: int = 5) -> list[tuple[float, str]]:
        """Give the colour bar's labels.

        Parameters
        ----------
        gaps : int, default 5
            About how many gaps there may be between them.

        Returns
        -------
        list of (float, str)
            Each label's place from 0 to 1, and its text.
        """
        ends = min(self.low, self.high), max(self.low, self.high)
        values, labels = _ticks(*ends, gaps, self.format, whole=self.whole)
        return list(zip(self.levels(values).tolist(), labels, strict=True))


@dataclass(frozen=True, kw_only=True)
class WordScale(ColorScale):
    """The scale of an ordered column, whose values 1, 2, 3 and so on stand for `words`."""

    words: tuple[str, ...]

    def ticks(self, gaps: int = 5) -> list[tuple[float, str]]:
        """Give evenly spaced words with the first and the last, as many as there is room for."""
        ranks = [rank for rank in range(1, len(self.words) + 1) if self.low <= rank <= self.high]
        labels = [short(self.words[rank - 1], _LONGEST_WORD) for rank in ranks]
        if len(ranks) < 2:
            return super().ticks(gaps)
        steps = len(ranks) - 1
        room = max(1, _LETTERS_PER_GAP * gaps // (max(map(len, labels)) + 1))
        stride = next(n for n in range(1, steps + 1) if steps % n == 0 and steps <= n * room)
        return list(zip(self.levels(ranks).tolist(), labels, strict=True))[::stride]


def usual_range(values: ArrayLike, *, centred: bool = False) -> Limits:
    """Return the ends at which to cut off a few outliers; None where there are none.

    The bulk is the middle four fifths. A side is cut if its values reach more than three times the
    bulk's width beyond it, and the cut is made one width beyond it. A bulk that is nearly all one
    value has no pattern to rescue, as with a rare word, so there the few are what is shown.
    """
    numbers = as_numbers("values", values)
    numbers = numbers[np.isfinite(numbers)]
    if numbers.size < _LEAST_TO_CLIP:
        return None, None
    least, first, lower, upper, last, most = np.percentile(numbers, [0, 10, 25, 75, 90, 100])
    width = last - first
    if upper - lower <= width / 8 or width <= 1e-12 * abs(last):
        return None, None
    low = first - width if first - least > 3 * width else None
    high = last + width if most - last > 3 * width else None
    if centred and (low, high) != (None, None):
        reach = max(abs(least if low is None else low), abs(most if high is None else high))
        return -reach, reach
    return low, high
