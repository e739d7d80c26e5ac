"""Round values along a colour bar, written as people write them."""

import numpy as np

from somlens.support.types import Floats


def between(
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
    ends = np.array([np.ceil(low * 1440), np.floor(high * 1440)]).astype("datetime64[m]")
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
    days = moments.astype("datetime64[m]").astype(float) / 1440
    shown = moments.astype("datetime64[m]") if moments.dtype == "datetime64[h]" else moments
    return days, [str(moment).replace("T", " ") for moment in shown]
