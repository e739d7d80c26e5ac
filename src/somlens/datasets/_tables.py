"""What the generated tables share."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from somlens.support.checks import count
from somlens.support.types import Floats


def seeded(seed: int) -> np.random.Generator:
    """Return random numbers from a checked seed."""
    return np.random.default_rng(count("seed", seed, least=0))


def class_table(values: Floats, classes: ArrayLike) -> pd.DataFrame:
    """Name the features x1, x2, …, and add the `class`."""
    names = [f"x{number}" for number in range(1, values.shape[1] + 1)]
    return pd.DataFrame(values, columns=names).assign(**{"class": classes})
