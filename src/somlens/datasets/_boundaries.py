"""Two-class problems with known boundaries, after Pölzlbauer (2008), section 5.5.1."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import pandas as pd

from somlens._utils.arrays import Bools, Floats
from somlens._utils.checks import count, one_of, positive

from ._synthetic import class_table, intertwined_rings, seeded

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


def _rings(size: int, rng: np.random.Generator) -> tuple[Floats, Bools]:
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
    "rings": _rings,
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
    problem, rng = PROBLEMS[one_of("kind", kind, PROBLEMS)], seeded(seed)
    values, second = problem(count("n_rows", n_rows, least=2), rng)
    if noise != 0:
        values = rng.normal(values, positive("noise", noise))
    return class_table(values, second.astype(int) + 1)
