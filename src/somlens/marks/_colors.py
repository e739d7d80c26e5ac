"""Palettes, class colours, and the few colours that follow the theme."""

import functools
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from somlens._utils.arrays import Floats
from somlens._utils.checks import unknown

Rgba: TypeAlias = NDArray[np.uint8]
Color: TypeAlias = str | Sequence[Any] | NDArray[Any]
"""One colour, or one per item. A single colour may also be a name from `THEMES`."""

THEMES = {
    "light": {"ink": "#16202b", "paper": "#ffffff", "muted": "#6b7785", "empty": "#f1f3f5"},
    "dark": {"ink": "#f2f5f8", "paper": "#111111", "muted": "#97a3b0", "empty": "#22262b"},
}

ACCENT = "#e0532f"
"""What stands out on either page: a selection, a border, a fold."""
HIGHER, LOWER = "#d6604d", "#4393c3"

# The greys are translucent, so that they fade into a dark page as they do into a light one.
RANK_GREYS = ("#6f7780", "#7f8790b0", "#8f97a070")
RANK_COLORS = ("#e0262c", "#1f62e0", "#1ea446", "#ecbc10", *RANK_GREYS)
"""The colours that CONNvis gives the ranks of its edges."""

# Classes, clusters and features can share a picture, so each has a family of colours.
# Classes have Okabe and Ito's palette, then hues from Tol's: both suit colour-blind readers.
_CATEGORIES = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"),
    *("#7a5cc7", "#ddcc33", "#882255", "#999933", "#44bbaa", "#8c6d4f"),
)
# Clusters are light, as they are also fills. Features are deep, as they are thin lines and bars.
_CLUSTER_COLORS = (
    *("#ff7d6e", "#b08cff", "#a4d53a", "#2fd0e0", "#ffd633", "#ff9ad8"),
    *("#6ee7b0", "#ffab52", "#8fb2ff", "#ee6cf2", "#c9b28a", "#4fc46a"),
)
FEATURE_COLORS = (
    *("#d01c3c", "#3d4fe0", "#5c8001", "#b81fa8", "#96591f", "#00808c"),
    *("#7a2fd0", "#e2571a", "#14663a", "#8f2450", "#4a6a9c", "#a08600"),
)
_CONFUSABLE = 0.1  # in OKLab, five times the difference that can just be seen side by side
_GOLDEN_ANGLE = 137.508  # steps of it keep any number of hues evenly apart
_MOST_CLASSES = 26  # a legend lists no more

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
    "grey": {"light": [((0.98, 0, 0), (0.5, 0, 0))], "dark": [((0.23, 0, 0), (0.66, 0, 0))]},
    "ink": {"light": [((1, 0, 0), (0.2, 0, 0))], "dark": [((0.18, 0, 0), (0.97, 0, 0))]},
    "diverging": {
        "light": [((0.5, 0.14, 252), (0.96, 0, 252)), ((0.96, 0, 30), (0.5, 0.17, 30))],
        "dark": [((0.72, 0.14, 245), (0.29, 0, 245)), ((0.29, 0, 40), (0.72, 0.16, 40))],
    },
}
PALETTES = (*_RAMPS, "viridis")


# Ottosson's matrices for OKLab, in which equal steps look equal.
_LAB_TO_CONES = np.array(
    [[1, 0.3963378, 0.2158038], [1, -0.1055613, -0.0638542], [1, -0.0894842, -1.2914855]]
)
_CONES_TO_LINEAR = np.array(
    [
        [4.0767417, -3.3077116, 0.2309699],
        [-1.2684380, 2.6097574, -0.3413194],
        [-0.0041961, -0.7034186, 1.7076147],
    ]
)


def _from_oklch(lightness: ArrayLike, chroma: ArrayLike, hue: ArrayLike) -> Rgba:
    angle = np.radians(hue)
    lab = np.stack([lightness, chroma * np.cos(angle), chroma * np.sin(angle)], axis=-1)
    linear = np.clip((lab @ _LAB_TO_CONES.T) ** 3 @ _CONES_TO_LINEAR.T, 0, 1)
    rgb = np.where(linear < 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
    colors: Rgba = np.rint(255 * np.column_stack([rgb, np.ones(len(rgb))])).astype(np.uint8)
    return colors


def _oklab(color: Color) -> Floats:
    rgb = rgba(color)[:, :3] / 255
    linear = np.where(rgb < 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    cones = np.cbrt(np.linalg.solve(_CONES_TO_LINEAR, linear.T))
    return np.asarray(np.linalg.solve(_LAB_TO_CONES, cones).T)


def _hex(colors: Rgba) -> list[str]:
    return [f"#{bytes(color[:3]).hex()}" for color in colors]


@functools.lru_cache(1024)
def has_hue(color: str) -> bool:
    """Tell a colour from a grey. The theme's own colours are bluish greys."""
    return bool(np.hypot(*_oklab(color)[0, 1:]) > 0.04)


def ink_on(color: str) -> str:
    """Return the colour of text that can be read on a colour: dark, or white."""
    return THEMES["light"]["ink" if _oklab(color)[0, 0] > 0.63 else "paper"]


def check_palette(palette: str) -> None:
    """Refuse a name that is neither ours nor one of matplotlib's colormaps."""
    if not isinstance(palette, str):
        raise TypeError(f'A palette is given by its name, such as "magma", not as {palette!r}.')
    if palette not in PALETTES:
        from matplotlib import colormaps

        if palette not in colormaps:
            raise ValueError(unknown("palette", palette, dict.fromkeys([*PALETTES, *colormaps])))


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
    """Give the colours of classes, or of any other categories.

    Parameters
    ----------
    size : int
        How many are needed. Colour i does not depend on it.

    Returns
    -------
    list of str
        Colours as "#rrggbb". The first twelve are safe for colour-blind readers.
    """
    return _extended(_CATEGORIES, size, [0.78, 0.52, 0.66], 20)


def cluster_colors(size: int, classes: int = 0) -> list[str]:
    """Return colours for clusters, on a map that has so many classes."""
    return _extended(_unlike_classes(_CLUSTER_COLORS, classes), size, [0.66, 0.92], 255)


def feature_colors(size: int, classes: int = 0) -> list[str]:
    """Return colours for features, on a map that has so many classes."""
    return _extended(_unlike_classes(FEATURE_COLORS, classes), size, [0.6, 0.45, 0.53], 110)


def _unlike_classes(family: Sequence[str], classes: int) -> list[str]:
    """Move the colours that could be taken for a class's to the end, the likest last."""
    taken = _oklab(category_colors(min(classes, _MOST_CLASSES)))
    gaps = np.linalg.norm(_oklab(family)[:, None] - taken, axis=2).min(axis=1, initial=_CONFUSABLE)
    return [family[at] for at in np.argsort(-gaps, kind="stable")]


def _extended(first: Sequence[str], size: int, lightness: list[float], hue: float) -> list[str]:
    extra = np.arange(max(0, size - len(first)))
    chroma, hues = np.full(len(extra), 0.13), hue + _GOLDEN_ANGLE * extra
    return [*first[:size], *_hex(_from_oklch(np.resize(lightness, len(extra)), chroma, hues))]


def text_column_colors(size: int) -> list[str]:
    """Return colours for a text column's categories that differ from the classes' and clusters'.

    They take turns at being dark and light, which tells neighbours apart without their hue.
    """
    places = np.arange(size)
    lightness, hues = np.array([0.5, 0.87, 0.68])[places % 3], 295 + _GOLDEN_ANGLE * places
    return _hex(_from_oklch(lightness, np.full(size, 0.085), hues))


def rgba(color: Color, theme: str = "light") -> Rgba:
    """Turn colours into bytes, which can be indexed to colour many items.

    Parameters
    ----------
    color : colour or list of colours
        Anything that matplotlib takes, such as "crimson", (1, 0, 0) or a colormap's result; an
        array of RGB or RGBA bytes; or "ink", "paper", "muted" or "empty".
    theme : {"light", "dark"}, default "light"
        The page on which those four names are meant.

    Returns
    -------
    array of shape (n, 4)
    """
    if isinstance(color, np.ndarray) and color.dtype == np.uint8:
        if color.shape[-1:] == (3,):
            color = np.insert(color, 3, 255, axis=-1)
        return color.reshape(-1, 4)
    from matplotlib.colors import to_rgba_array

    given: Any
    if isinstance(color, np.ndarray) and color.dtype.kind == "f" and color.shape[-1] in (3, 4):
        given = color.reshape(-1, color.shape[-1])
    else:
        names = [color] if isinstance(color, str) else color
        given = [THEMES[theme].get(one, one) if isinstance(one, str) else one for one in names]
    return np.asarray(np.rint(255 * to_rgba_array(given)), np.uint8)


def checked_colors(what: str, color: Any) -> str | Rgba:
    """Return a single name as it is, and other colours as bytes, or say what is wrong."""
    if isinstance(color, str) and color in THEMES["light"]:
        return color
    try:
        found = rgba(color)
    except (TypeError, ValueError, IndexError) as error:
        raise ValueError(
            f"{what} is no colour, nor a list of colours ({str(error)[:120]}). "
            "To colour by numbers, pass values=v, scale=ColorScale.fit(v, label)."
        ) from None
    return color if isinstance(color, str) else found


def color_name(what: str, color: Any) -> str:
    """Return one colour as text."""
    found = checked_colors(what, color)
    if isinstance(found, str):
        return found
    if len(found) != 1:
        raise ValueError(f"{what} must be one colour, not {len(found):,}.")
    return f"#{found.tobytes().hex()}"
