"""A synthetic multispectral image with rare classes."""

import itertools
import string

import numpy as np
import pandas as pd

from somlens.support.checks import positive
from somlens.support.types import Floats

from ._tables import seeded

_SIDE = 128
_BANDS = 6
_FIELDS = ("AABC", "DEFG", "HIJK", "LMNO")
# Top, left, height and width of the patches that lie on the fields.
_PATCHES = {
    "P": (8, 24, 16, 16),
    "Q": (44, 72, 8, 16),
    "R": (80, 48, 1, 1),
    "S": (108, 12, 8, 8),
    "T": (104, 108, 16, 8),
}


def spectral_image(*, noise: float = 0.01, seed: int = 0) -> pd.DataFrame:
    """Return a 128×128 image with 6 bands and 20 classes, A to T, one row per pixel.

    It follows the description in Taşdemir and Merényi (2012), with a layout and spectra of its
    own. Five classes are rare: P has 256 pixels, Q and T 128, S 64, and R one. The nearest class
    means are 0.1 apart, and `noise` is the standard deviation in each band.

    The pixels run row by row, and the index holds their `row` and `col`.

    Parameters
    ----------
    noise : float
    seed : int

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> image = spectral_image()
    >>> image["band_1"].to_numpy().reshape(128, 128).shape
    (128, 128)
    >>> int((image["class"] == "R").sum())
    1
    """
    rng = seeded(seed)
    fields = np.array([list(row) for row in _FIELDS])
    image = fields.repeat(_SIDE // len(fields), axis=0).repeat(_SIDE // len(fields), axis=1)
    for name, (top, left, height, width) in _PATCHES.items():
        image[top : top + height, left : left + width] = name
    classes, spectra = image.ravel(), _spectra()
    values = rng.normal([spectra[name] for name in classes], positive("noise", noise))
    index = pd.MultiIndex.from_product([range(_SIDE)] * 2, names=["row", "col"])
    names = [f"band_{band}" for band in range(1, _BANDS + 1)]
    return pd.DataFrame(values, index, names).assign(**{"class": classes})


def _spectra() -> dict[str, Floats]:
    """Vary one curve in brightness, tilt and bend; the one-pixel class has a peak of its own."""
    phase = np.pi * (np.arange(_BANDS) + 0.5) / _BANDS
    shapes = np.cos(np.outer(range(3), phase))
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    steps = [step for step in itertools.product((-1, 0, 1), repeat=3) if 0 in step]
    curve = 0.3 + 0.2 * np.sin(0.8 * phase)
    names = string.ascii_uppercase[:20].replace("R", "")
    spectra = dict(zip(names, curve + 0.1 * np.array(steps) @ shapes, strict=True))
    return spectra | {"R": curve + 0.4 * (np.arange(_BANDS) == 4)}
