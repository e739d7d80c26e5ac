"""What each strategy of the search buys: the time of training without it, over that with it.

One that buys less than a fifth, even on the table that suits it, is not worth its code.
"""

from collections.abc import Callable
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

from somlens._search import finder, shortcuts
from somlens._training.batch import Tallier

from .tables import low_rank, mixture
from .timing import fastest, print_table
from .training import ours, threads, title, warm_up

CLUSTERED = "12 Gaussians", partial(mixture, 50_000, 32), (40, 40)
WIDE = "rank 24 plus noise", partial(low_rank, 10_000, 384, 24), (40, 40)
ROUND = "one Gaussian", partial(mixture, 100_000, 16, 1), (10, 10)


def one_shell(group: Any, bounds: Any, contenders: Any = shortcuts.Group.contenders) -> Any:
    units, widths = contenders(group, bounds)
    return units, np.full_like(widths, len(units))


def sums_by_numpy(tallier: Any, *arrays: Any, add_up: Any = Tallier._add_up) -> Any:
    with patch.object(tallier._finder, "compiled", False):
        return add_up(tallier, *arrays)


# Each strategy, its table, and the replacement that turns it off.
STRATEGIES = [
    ("single precision", ROUND, (finder.Finder, "_is_single", lambda *_, **__: False)),
    ("pruning", CLUSTERED, (finder, "grouped", lambda *_: [])),
    ("shells within a group", CLUSTERED, (shortcuts.Group, "contenders", one_shell)),
    ("projection", WIDE, (finder, "ranks_worth_trying", lambda *_: [])),
    ("comparing only the contenders", WIDE, (finder, "most_contenders", lambda *_: 1)),
    ("compiled sums", ROUND, (Tallier, "_add_up", sums_by_numpy)),
]


def gain(work: Callable[[], object], replacement: Any) -> float:
    with_it, without = fastest(work, patch.object(*replacement)(work))
    return without / with_it


if __name__ == "__main__":
    warm_up()
    lines = []
    with threads(1):
        for strategy, (name, rows, shape), replacement in STRATEGIES:
            values = rows()
            works = (partial(ours, values, shape, numba) for numba in (True, False))
            gains = [gain(work, replacement) for work in works]
            lines.append([strategy, title(name, values, shape), *gains])
    header = ["strategy", "rows, map", "gain with numba (≥ 1.2)", "without"]
    print_table("The search's strategies", header, lines)
