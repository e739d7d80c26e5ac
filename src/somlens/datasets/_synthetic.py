"""Generated tables of known structure, most of them after Pölzlbauer (2008), appendix D.2."""

import itertools
import string
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.linalg import helmert
from scipy.special import erf

from somlens._utils.arrays import Bools, Floats, Ints
from somlens._utils.checks import count, one_of, positive


def _seeded(seed: int) -> np.random.Generator:
    """Return random numbers from a checked seed."""
    return np.random.default_rng(count("seed", seed, least=0))


def _class_table(values: Floats, classes: ArrayLike) -> pd.DataFrame:
    """Name the features x1, x2, …, and add the `class`."""
    names = [f"x{number}" for number in range(1, values.shape[1] + 1)]
    return pd.DataFrame(values, columns=names).assign(**{"class": classes})


def equidistant_clusters(
    n_rows: int = 500, *, n_clusters: int = 5, spread: float = 0.2, seed: int = 0
) -> pd.DataFrame:
    """Return equally large Gaussian clusters whose centres are all 1 apart.

    There are `n_clusters` − 1 features, so from four clusters on no flat picture keeps the
    distances.

    Parameters
    ----------
    n_rows, n_clusters : int
    spread : float
        Each cluster's standard deviation.
    seed : int

    Returns
    -------
    DataFrame
        The features x1, x2, …, and the `class`.

    Examples
    --------
    >>> equidistant_clusters(300, n_clusters=3).columns.tolist()
    ['x1', 'x2', 'class']
    """
    corners = _simplex(count("n_clusters", n_clusters, least=2))
    cluster = _shares(count("n_rows", n_rows, least=n_clusters), [1] * n_clusters)
    values = _seeded(seed).normal(corners[cluster], positive("spread", spread))
    return _class_table(values, cluster + 1)


def fully_connected(n_rows: int = 700, *, n_vertices: int = 5, seed: int = 0) -> pd.DataFrame:
    """Return rows spread evenly along the edges of a complete graph whose vertices are 1 apart.

    There are `n_vertices` − 1 features, and `class` is the nearest vertex. From five vertices on,
    a flat map has to tear some edges.

    Parameters
    ----------
    n_rows, n_vertices : int
    seed : int

    Returns
    -------
    DataFrame
        The features x1, x2, …, and the `class`.
    """
    corners = _simplex(count("n_vertices", n_vertices, least=2))
    first, second = np.triu_indices(n_vertices, 1)
    edge = np.arange(count("n_rows", n_rows)) % len(first)
    first, second = first[edge], second[edge]
    along = _seeded(seed).random(n_rows)
    values = corners[first] + along[:, None] * (corners[second] - corners[first])
    return _class_table(values, np.where(along < 0.5, first, second) + 1)


def intertwined_rings(n_rows: int = 1000, *, noise: float = 0.05, seed: int = 0) -> pd.DataFrame:
    """Return two rings of radius 1, at right angles, each through the other's centre.

    No plane separates them.

    Parameters
    ----------
    n_rows : int
    noise : float
        The standard deviation around the rings, which may be 0.
    seed : int

    Returns
    -------
    DataFrame
        The features x1, x2, …, and the `class`.

    Examples
    --------
    >>> intertwined_rings(10)["class"].value_counts().tolist()
    [5, 5]
    """
    rng = _seeded(seed)
    values, ring = _rings(count("n_rows", n_rows, least=2), rng)
    return _class_table(rng.normal(values, 0 if noise == 0 else positive("noise", noise)), ring + 1)


def multi_challenge(n_rows: int = 2500, *, seed: int = 0) -> pd.DataFrame:
    """Return five equally large subsets, each a different difficulty, far apart in 10 features.

    `class` names the subset and, after a colon, its part:

    - ``nested``: one Gaussian cluster beside a group of three small ones (3 dimensions);
    - ``overlapping``: two Gaussian clusters, one with twice the rows of the other (3);
    - ``10-d``: two well-separated Gaussian clusters (10);
    - ``rings``: two intertwined rings without noise (3);
    - ``curve``: four joined lines along different axes, noisier towards the end (4).

    Each subset is standardized, and they lie on the corners of a pentagon with sides of 10.
    The centres of the 10-d clusters differ by 3σ in each feature, so they lie 9.5σ apart, where
    the thesis says 3σ.

    Parameters
    ----------
    n_rows : int
    seed : int

    Returns
    -------
    DataFrame
        The features x1, x2, …, and the `class`.
    """
    rng = _seeded(seed)
    subsets = {
        "nested": (_nested, [": large", ": small 1", ": small 2", ": small 3"]),
        "overlapping": (_overlapping, [": large", ": small"]),
        "10-d": (_high_dimensional, [": 1", ": 2"]),
        "rings": (_rings, [": 1", ": 2"]),
        "curve": (_curve, [""]),
    }
    subset = _shares(count("n_rows", n_rows, least=30), [1] * len(subsets))
    # The pentagon's plane leans equally on all features, so that scaling them keeps its shape.
    plane = _circle(10).T / np.sqrt(5)
    values = (_circle(5) * 5 / np.sin(np.pi / 5) @ plane)[subset]
    classes: list[str] = []
    for index, (name, (sample, parts)) in enumerate(subsets.items()):
        points, part = sample(int(np.sum(subset == index)), rng)
        values[subset == index, : points.shape[1]] += (points - points.mean(0)) / points.std(0)
        classes += [name + parts[number] for number in part]
    return _class_table(values, classes)


def _nested(size: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    part = _shares(size, [3, 1, 1, 1])
    centres = np.zeros((4, 3))
    centres[1:, :2] = _circle(3) * 5 / 3 + np.array([5, 0])
    return rng.normal(centres[part], np.where(part == 0, 1, 1 / 3)[:, None]), part


def _overlapping(size: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    part = _shares(size, [2, 1])
    return rng.normal(np.outer(part, [3, 0, 0])), part


def _high_dimensional(size: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    part = _shares(size, [1, 1])
    return rng.normal(np.outer(part, np.full(10, 3))), part


def _rings(size: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    ring = _shares(size, [1, 1])
    angle = rng.uniform(0, 2 * np.pi, size)
    height = np.sin(angle)
    return np.column_stack([np.cos(angle) + ring, height * (1 - ring), height * ring]), ring


def _curve(size: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    along = rng.uniform(0, 4, (size, 1))
    # The noise averages a twentieth of a line's length.
    values = rng.normal(np.clip(along - np.arange(4), 0, 1), (0.5 + along / 4) / 20)
    return values, np.zeros(size, dtype=int)


def _simplex(size: int) -> Floats:
    """Return `size` points in `size` − 1 dimensions, each pair 1 apart."""
    corners: Floats = helmert(size).T / np.sqrt(2)
    return corners


def _circle(size: int) -> Floats:
    angles = 2 * np.pi * np.arange(size) / size
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _shares(size: int, weights: Sequence[int]) -> Ints:
    """Deal `size` rows into parts in these proportions, and return each row's part."""
    return np.searchsorted(np.cumsum(weights) * size, np.arange(size) * sum(weights), side="right")


# Each part's share of the rows, its centre, and its spread in x and y.
_CLOWN_BLOBS = {
    "nose": (0.27, (0.0, 0.0), (0.55, 0.85)),
    "right eye": (0.12, (3.6, 4.6), (0.5, 0.5)),
    "left eye 1": (0.04, (-4.4, 4.2), (0.17, 0.17)),
    "left eye 2": (0.04, (-2.9, 4.2), (0.17, 0.17)),
    "left eye 3": (0.04, (-3.65, 5.5), (0.17, 0.17)),
    "body": (0.12, (0.0, -11.5), (2.4, 1.2)),
}
_MOUTH, _OUTLIERS = 0.365, 0.005


def clown(n_rows: int = 2220, *, seed: int = 0) -> pd.DataFrame:
    """Return a clown in two features: a nose, a curved mouth, two eyes, a sparse body and outliers.

    One eye is three small clusters. It follows the description of Vesanto and Alhoniemi's set in
    Taşdemir and Merényi (2012), with positions and sizes of its own.

    Parameters
    ----------
    n_rows : int
    seed : int

    Returns
    -------
    DataFrame
        The features x1 and x2, and the part as its `class`.

    Examples
    --------
    >>> clown()["class"].nunique()
    8
    """
    rng, shares = _seeded(seed), [share for share, _, _ in _CLOWN_BLOBS.values()]
    part = np.sort(rng.choice(8, count("n_rows", n_rows), p=[*shares, _MOUTH, _OUTLIERS]))
    angle = rng.uniform(1.12 * np.pi, 1.88 * np.pi, n_rows)
    values = rng.normal(5.2 * np.column_stack([np.cos(angle), np.sin(angle)]), 0.3)
    for number, (_, centre, spread) in enumerate(_CLOWN_BLOBS.values()):
        values[part == number] = rng.normal(centre, spread, (np.sum(part == number), 2))
    values[part == 7] = rng.uniform((-8, -14), (8, 7), (np.sum(part == 7), 2))
    return _class_table(values, np.array([*_CLOWN_BLOBS, "mouth", "outlier"])[part])


_KINDS = ("independent", "linear", "nonlinear", "xor")
_BLOCK_SIZE = 5
_BLOCK_CORRELATION = 0.9


def dependent_features(kind: str, n_rows: int = 10_000, *, seed: int = 0) -> pd.DataFrame:
    """Return one of the four dependency sets of Pölzlbauer (2008, 4.5.1), with columns x1, x2, ….

    Parameters
    ----------
    kind : {"independent", "linear", "nonlinear", "xor"}
        In the first three, x1 and x2 are independent and uniform on [0, 1], and x3 is a third
        such feature, (x1 + x2) / 2, or |x1 + x2 − 1| scaled to the variance of x1.
        "xor" has 20 features. x1 to x5 and x6 to x10 are two independent blocks, uniform on
        [−1, 1] with a correlation of 0.9 inside each. x11 to x20 are each the sign of a feature
        of the first block times the sign of one of the second.
    n_rows : int
    seed : int

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> dependent_features("linear", n_rows=500).shape
    (500, 3)
    """
    one_of("kind", kind, _KINDS)
    n_rows, rng = count("n_rows", n_rows), _seeded(seed)
    if kind == "xor":
        left, right = _correlated_block(rng, n_rows), _correlated_block(rng, n_rows)
        signs = [np.sign(left * np.roll(right, -shift, axis=1)) for shift in range(2)]
        values = np.hstack([left, right, *signs])
    else:
        values = rng.random((n_rows, 3))
        total = values[:, 0] + values[:, 1]
        if kind == "linear":
            values[:, 2] = total / 2
        elif kind == "nonlinear":
            # The fold has variance 1/18, and a uniform feature 1/12.
            values[:, 2] = np.abs(total - 1) * np.sqrt(18 / 12)
    return pd.DataFrame(values, columns=[f"x{index + 1}" for index in range(values.shape[1])])


def _correlated_block(rng: np.random.Generator, n_rows: int) -> Floats:
    """Draw correlated uniform features from a Gaussian copula."""
    # Normal features with correlation ρ become uniform ones with correlation (6/π)·asin(ρ/2).
    shared = 2 * np.sin(np.pi * _BLOCK_CORRELATION / 6)
    normal = np.sqrt(shared) * rng.normal(size=(n_rows, 1))
    normal = normal + np.sqrt(1 - shared) * rng.normal(size=(n_rows, _BLOCK_SIZE))
    uniform: Floats = erf(normal / np.sqrt(2))
    return uniform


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
    rng = _seeded(seed)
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


# Two-class problems with known boundaries, after section 5.5.1 of the thesis.

_Problem: TypeAlias = Callable[[int, np.random.Generator], tuple[Floats, Bools]]


def _on_square(rule: Callable[[Floats, Floats], Bools]) -> _Problem:
    """Spread rows evenly over [−1, 1]², and let their place decide their class."""

    def problem(size: int, rng: np.random.Generator) -> tuple[Floats, Bools]:
        values = rng.uniform(-1, 1, (size, 2))
        return values, rule(*values.T)

    return problem


def _by_class(draw: Callable[[Bools, np.random.Generator], Floats]) -> _Problem:
    """Give each class half of the rows, and let their class decide their place."""

    def problem(size: int, rng: np.random.Generator) -> tuple[Floats, Bools]:
        second = rng.permutation(size) % 2 == 1
        return draw(second, rng), second

    return problem


def _chessboard(fields: int) -> _Problem:
    width = 2 / fields
    return _on_square(lambda x, y: ((x + 1) // width + (y + 1) // width) % 2 == 1)


def _polynomial(second: Bools, rng: np.random.Generator) -> Floats:
    x = rng.uniform(-1, 1, len(second))
    return np.column_stack([x, rng.normal(2 * x**2 - 1 + np.where(second, 0.16, -0.16), 0.08)])


def _nested_gaussians(second: Bools, rng: np.random.Generator) -> Floats:
    return rng.normal(0, np.where(second, 2.2, 1)[:, None], (len(second), 2))


def _shifted_gaussians(second: Bools, rng: np.random.Generator) -> Floats:
    return rng.normal(np.where(second, 1.1, -1.1)[:, None], 1, (len(second), 2))


def _ring_and_gaussian(second: Bools, rng: np.random.Generator) -> Floats:
    angle = rng.uniform(0, 2 * np.pi, len(second))
    ring = np.column_stack([np.cos(angle), np.sin(angle)])
    return np.where(second[:, None], rng.normal(0, 0.45, ring.shape), ring)


def _double_helix(second: Bools, rng: np.random.Generator) -> Floats:
    turns = rng.uniform(0, 2, len(second))
    angle = 2 * np.pi * turns + np.pi * second
    return np.column_stack([np.cos(angle), np.sin(angle), 2 * (turns - 1)])


def _two_rings(size: int, rng: np.random.Generator) -> tuple[Floats, Bools]:
    table = intertwined_rings(size, seed=int(rng.integers(2**31)))
    return table.drop(columns="class").to_numpy(), (table["class"] == 2).to_numpy()


PROBLEMS: dict[str, _Problem] = {
    "xor": _chessboard(2),
    "chessboard_4": _chessboard(4),
    "chessboard_8": _chessboard(8),
    "circle": _on_square(lambda x, y: x**2 + y**2 < 2 / np.pi),
    "two_lines": _on_square(lambda x, _: np.abs(x) < 0.5),
    "sine": _on_square(lambda x, y: y > 0.5 * np.sin(1.5 * np.pi * x)),
    "polynomial": _by_class(_polynomial),
    "nested_gaussians": _by_class(_nested_gaussians),
    "shifted_gaussians": _by_class(_shifted_gaussians),
    "ring_and_gaussian": _by_class(_ring_and_gaussian),
    "rings": _two_rings,
    "double_helix": _by_class(_double_helix),
}


def decision_problem(
    kind: str, n_rows: int = 1000, *, noise: float = 0.0, seed: int = 0
) -> pd.DataFrame:
    """Return a two-class problem: features `x1`, `x2` (and `x3`), and `class`, 1 or 2.

    The two classes are equally likely in every problem.

    Parameters
    ----------
    kind : str
        Crisp, on a square: "xor", "chessboard_4", "chessboard_8", "circle", "two_lines", "sine".
        Overlapping: "polynomial", "nested_gaussians", "shifted_gaussians", "ring_and_gaussian".
        Intertwined, with three features: "rings", "double_helix".
    n_rows : int
    noise : float
        The standard deviation of a Gaussian jitter, added after the classes are decided.
    seed : int

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> table = decision_problem("xor", 200)
    >>> bool(((table.x1 * table.x2 < 0) == (table["class"] == 2)).all())
    True
    """
    problem, rng = PROBLEMS[one_of("kind", kind, PROBLEMS)], _seeded(seed)
    values, second = problem(count("n_rows", n_rows, least=2), rng)
    if noise != 0:
        values = rng.normal(values, positive("noise", noise))
    return _class_table(values, second.astype(int) + 1)
