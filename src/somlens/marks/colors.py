"""Colour scales, class colours, and the few colours that follow the theme."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from somlens.support.checks import one_of
from somlens.support.types import Floats

Rgba: TypeAlias = NDArray[np.uint8]
Color: TypeAlias = str | Sequence[str] | Rgba
"""One colour, or one per item. A single colour may also be a name from `THEMES`."""

THEMES = {
    "light": {"ink": "#16202b", "paper": "#ffffff", "muted": "#6b7785", "empty": "#f1f3f5"},
    "dark": {"ink": "#f2f5f8", "paper": "#111111", "muted": "#97a3b0", "empty": "#22262b"},
}

ACCENT = "#e0532f"
"""What stands out on either page: a selection, a border, a fold."""
HIGHER, LOWER = "#d6604d", "#4393c3"

# Okabe and Ito's palette, then hues from Tol's: both are made for colour-blind readers.
_CATEGORIES = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"),
    *("#7a5cc7", "#ddcc33", "#882255", "#999933", "#44bbaa", "#8c6d4f"),
)

# In OKLCh for each theme, the two ends of each stretch. Lightness runs evenly away from the page's
# own, and stops short of the ink's, so that overlays stay readable on top.
_RAMPS: dict[str, dict[str, list[tuple[tuple[float, ...], ...]]]] = {
    "relief": {
        "light": [((0.975, 0.02, 130), (0.50, 0.115, 258))],
        "dark": [((0.25, 0.035, 272), (0.72, 0.105, 190))],
    },
    "density": {
        "light": [((0.93, 0.08, 98), (0.53, 0.16, 15))],
        "dark": [((0.35, 0.08, -50), (0.76, 0.14, 65))],
    },
    "grey": {"light": [((0.98, 0, 0), (0.55, 0, 0))], "dark": [((0.23, 0, 0), (0.66, 0, 0))]},
    "diverging": {
        "light": [((0.5, 0.14, 252), (0.96, 0, 252)), ((0.96, 0, 30), (0.5, 0.17, 30))],
        "dark": [((0.72, 0.14, 245), (0.29, 0, 245)), ((0.29, 0, 40), (0.72, 0.16, 40))],
    },
}
PALETTES = (*_RAMPS, "viridis")


def _from_oklch(lightness: ArrayLike, chroma: ArrayLike, hue: ArrayLike) -> Rgba:
    """Convert with Ottosson's OKLab matrices, in which equal steps look equal."""
    angle = np.radians(hue)
    lab = np.stack([lightness, chroma * np.cos(angle), chroma * np.sin(angle)], axis=-1)
    to_cones = [[1, 0.3963378, 0.2158038], [1, -0.1055613, -0.0638542], [1, -0.0894842, -1.2914855]]
    to_linear = [
        [4.0767417, -3.3077116, 0.2309699],
        [-1.2684380, 2.6097574, -0.3413194],
        [-0.0041961, -0.7034186, 1.7076147],
    ]
    linear = np.clip((lab @ np.transpose(to_cones)) ** 3 @ np.transpose(to_linear), 0, 1)
    rgb = np.where(linear < 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
    colors: Rgba = np.rint(255 * np.column_stack([rgb, np.ones(len(rgb))])).astype(np.uint8)
    return colors


@functools.cache
def ramp(palette: str, theme: str = "light") -> Rgba:
    """Return a palette's 256 colours, low to high."""
    if palette in _RAMPS:
        stretches = _RAMPS[palette][theme]
        steps = [np.linspace(low, high, 256 // len(stretches)) for low, high in stretches]
        return _from_oklch(*np.vstack(steps).T)
    from matplotlib import colormaps

    return np.asarray(colormaps[palette](np.linspace(0, 1, 256), bytes=True))


def category_colors(size: int) -> list[str]:
    """Return colours for `size` classes, clusters or lines; colour i does not depend on `size`."""
    extra = np.arange(max(0, size - len(_CATEGORIES)))
    lightness = np.array([0.78, 0.52, 0.66])[extra % 3]
    more = _from_oklch(lightness, np.full(len(extra), 0.13), 20 + 137.508 * extra)
    return [*_CATEGORIES[:size], *(f"#{bytes(color[:3]).hex()}" for color in more)]


def rgba(color: Color, theme: str = "light") -> Rgba:
    """Return colours as an (n, 4) array of bytes, which can be indexed to colour many items."""
    if isinstance(color, np.ndarray) and color.dtype == np.uint8:
        return color.reshape(-1, 4)
    from matplotlib.colors import to_rgba_array

    names = [color] if isinstance(color, str) else color
    shares = to_rgba_array([THEMES[theme].get(name, name) for name in names])
    return np.asarray(np.rint(255 * shares), np.uint8)


@dataclass(frozen=True)
class ColorScale:
    """A mapping from values to colours, which is also drawn as a colour bar.

    `palette` is "relief", "density", "grey", "viridis" or "diverging".
    """

    label: str
    low: float
    high: float
    palette: str = "relief"
    whole: bool = False
    """Whether the values are counts, so that ticks fall on whole numbers."""

    def __post_init__(self) -> None:
        one_of("palette", self.palette, PALETTES)

    @classmethod
    def fit(cls, values: ArrayLike, label: str, palette: str = "relief") -> "ColorScale":
        """Span the finite values; a diverging scale is centred on 0."""
        numbers = np.asarray(values, dtype=float)
        numbers = numbers[np.isfinite(numbers)]
        low, high = (float(numbers.min()), float(numbers.max())) if numbers.size else (0.0, 0.0)
        if palette == "diverging":
            low, high = -max(-low, high), max(-low, high)
        elif high - low <= 1e-12 * abs(high):
            # Rounding noise on a constant must not be stretched into a pattern.
            low = high
        return cls(label, low, high, palette, whole=bool((numbers == np.rint(numbers)).all()))

    def levels(self, values: ArrayLike) -> Floats:
        """Return each value's place on the scale, 0 to 1; NaN stays NaN."""
        numbers = np.asarray(values, dtype=float)
        if self.high == self.low:
            return np.where(np.isnan(numbers), np.nan, 0.5)
        return np.asarray(np.clip((numbers - self.low) / (self.high - self.low), 0, 1))

    def colors(self, values: ArrayLike, theme: str = "light") -> Rgba:
        """Return each value's colour; NaN looks empty."""
        levels = self.levels(values)
        colors: Rgba = ramp(self.palette, theme)[np.rint(255 * np.nan_to_num(levels)).astype(int)]
        colors[np.isnan(levels)] = rgba("empty", theme)[0]
        return colors

    def ticks(self, gaps: int = 5) -> list[tuple[float, str]]:
        """Return the colour bar's labels, each with its place from 0 to 1."""
        from matplotlib.ticker import MaxNLocator

        if self.high == self.low:
            return [(0.5, f"{self.low:,.6g}")]
        locator = MaxNLocator(gaps, steps=[1, 2, 5, 10], integer=self.whole)
        values = np.asarray(locator.tick_values(self.low, self.high))
        slack = 1e-9 * (self.high - self.low)
        values = values[(values >= self.low - slack) & (values <= self.high + slack)]
        values[np.abs(values) < slack] = 0
        labels = [f"{value:,.10g}".replace("-", "−") for value in values]
        return list(zip(self.levels(values).tolist(), labels, strict=True))
