"""A map that learns one row at a time, for teaching.

The browser drives it. It sends what the user did and how many steps are due, the kernel answers
with a frame or a few, and only then does the browser ask again (js/src/demo.js). So nothing queues
up, and no work goes on in the kernel once the demo is paused or out of sight.
"""

import threading
from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

import anywidget
import numpy as np
import pandas as pd
import traitlets
from numpy.typing import ArrayLike

from somlens._core import Lattice, Som, geometry, kernels
from somlens._training.online import Learner
from somlens._training.plan import Plan, checked_learning_rate, pair
from somlens._training.start import Plane
from somlens._utils.arrays import Floats
from somlens._utils.checks import count, one_of, positive
from somlens._utils.words import counted
from somlens.analysis._projection import principal_axes
from somlens.layers._layer import Layer
from somlens.marks import Drawing
from somlens.marks._colors import THEMES

from . import wire
from .base import Displayed, Owner, bundle
from .demo_pictures import SIDE, DataSpace, Step, draw_lattice, worked_rule
from .demo_presets import PRESETS, own_preset

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCHEDULE_STEPS = 6000
"""Enough to order and settle the presets: about half a minute of play."""
_BLOCK = 10  # steps that share σ and α in play; the schedules move by under 1% meanwhile
_BRUSH = 0.035 * SIDE  # the spread of painted rows: a stroke is about two units of the net wide
_DABS = 200  # so many dabs of the brush hold as many rows as the preset
_UNTITLED = Layer()  # Drawings travel as a layer's, and these belong to none.


class TrainingDemo(Displayed, Owner, anywidget.AnyWidget):
    """Watch a map learn one row at a time, in data space and on the lattice side by side.

    Each step is the update of `train(method="online")`, m ← m + α·h·(x − m), with a Gaussian
    neighbourhood h on a rectangular lattice. Drag in data space to paint more rows.

    Parameters
    ----------
    data : table of numbers, or str, optional
        Rows, which are not scaled; or a preset: "square" (the default), "triangle", "ring",
        "blobs", "chain", "cities" or "colors". More than two columns are shown along their
        principal axes, unless they are named red, green and blue.
    shape : (rows, cols), optional
        The lattice for `data`: by default 15 × 15 or the preset's own. One row of units is a chain.

    Attributes
    ----------
    sigma, learning_rate : float
        The neighbourhood radius and the learning rate of the next step. Both fall over the first
        6,000 steps. Setting one takes it off its schedule, and None puts it back.

    Examples
    --------
    >>> demo = TrainingDemo("ring", shape=(5, 5))
    >>> demo.learning_rate = 1
    >>> demo.step([0.5, 0.9])
    >>> [0.5, 0.9] in demo.codebook.round(3).tolist()
    True
    >>> demo.close()
    """

    _esm = bundle("demo.js")
    _css = bundle("demo.css")

    # Float would let None pass by the validator.
    sigma: Any = traitlets.TraitType(help="The neighbourhood radius, in units.")
    learning_rate: Any = traitlets.TraitType(help="How far the best-matching unit moves, up to 1.")

    _themes = traitlets.Any(THEMES).tag(sync=True)
    _scene = traitlets.Any(help="What changes only with the rows.").tag(sync=True)
    _frame = traitlets.Any(help="What changes with each step.").tag(sync=True)
    _stale = traitlets.Bool(help="Whether the browser should ask for a frame.").tag(sync=True)
    _is_stepped = traitlets.Bool(help="If so, it opens paused, as it was left.").tag(sync=True)

    _steps: int
    _last: Step | None

    def __init__(self, data: Any = None, *, shape: tuple[int, int] | None = None) -> None:
        data = "square" if data is None else data
        is_preset = isinstance(data, str)
        name = one_of("preset", data, PRESETS) if is_preset else "own"
        presets = PRESETS if is_preset else {name: own_preset(data), **PRESETS}
        sides = presets[name].shape if shape is None else pair("shape", shape, "(rows, cols)")
        if Lattice(*sides).size < 2:
            raise ValueError("A map of one unit has no neighbourhood. Choose a larger shape.")
        super().__init__()
        # JupyterLab handles widgets' messages on a thread beside the one that runs cells.
        self._lock = threading.RLock()
        self._rng = np.random.default_rng(0)
        self._presets = presets | {name: replace(presets[name], shape=sides)}
        self._scheduled = {"sigma": True, "learning_rate": True}
        self._frames = 0
        self._load(name)
        self._send_frame([], explain=True)
        self.on_msg(TrainingDemo._received)

    @property
    def codebook(self) -> Floats:
        """The (M, D) prototypes as they stand, in the rows' own units."""
        with self._lock:
            return self._learner.codebook

    @property
    def som(self) -> Som:
        """The map as it stands, with its rows, for `explore` or `plot`."""
        with self._lock:
            columns, rows = list(self._preset.columns), self._rows
            som = Som(self._plan.lattice, self.codebook, feature_names=columns)
        return som.with_data(pd.DataFrame(rows, columns=columns)) if len(rows) else som

    def step(self, row: ArrayLike | None = None) -> None:
        """Make one update.

        Parameters
        ----------
        row : sequence of numbers, or int, optional
            The values to learn from, or the position of one of the rows. By default a random row.
        """
        with self._lock:
            values, before, lattice = self._chosen(row), self.codebook, self._plan.lattice
            winner = int(np.square(before - values).sum(axis=1).argmin())
            distances = geometry.distances(lattice, winner, np.arange(lattice.size))
            weights = kernels.weights(self._plan.kernel, distances, self.sigma)
            rates = self.sigma, self.learning_rate
            self._learn(values[None])
            self._last = Step(values, before, self.codebook, winner, distances, weights, *rates)

    def _chosen(self, row: Any) -> Floats:
        rows, width = self._rows, self._rows.shape[1]
        if row is None or isinstance(row, Integral):
            if not len(rows):
                raise ValueError("There are no rows. Paint some, or pass a row's values.")
            row = self._rng.integers(len(rows)) if row is None else row
            row = rows[count("row", row, least=0, most=len(rows) - 1)]
        if isinstance(row, pd.Series) and set(self._preset.columns) <= set(row.index):
            row = row[list(self._preset.columns)]
        values = np.array(row, dtype=float)
        if values.shape != (width,) or not np.isfinite(values).all():
            raise ValueError(
                f"row must be {counted(width, 'finite number')}, one for each column, "
                f"or the position of a row, not {row!r:.60}."
            )
        return values

    def _learn(self, rows: Floats) -> None:
        self._learner.learn(rows, self.sigma, self.learning_rate)
        self._steps, self._is_stepped = self._steps + len(rows), True
        self._follow_schedules()

    def _follow_schedules(self) -> None:
        for name, is_scheduled in self._scheduled.items():
            if is_scheduled:
                setattr(self, name, None)
        self._stale = True

    @traitlets.validate("sigma", "learning_rate")
    def _checked(self, proposal: Any) -> float:
        """Return a value that was set, or for None the schedule's."""
        name, value, plan = proposal.trait.name, proposal.value, self._plan
        if value is None:
            schedule = plan.sigma_at if name == "sigma" else plan.learning_rate_at
            value = float(schedule(min(self._steps / SCHEDULE_STEPS, 1)))
        elif name == "learning_rate":
            checked_learning_rate(positive(name, value), plan.method)
        value = positive(name, value)
        self._scheduled[name], self._stale = proposal.value is None, True
        return value

    def _load(self, name: str) -> None:
        """Take a preset's rows and lattice, and start on them."""
        preset = self._presets[name]
        shape = preset.shape
        wrap = "cylinder" if preset.closed and shape[0] == 1 else "none"
        lattice = Lattice(*shape, grid="rect", wrap=wrap)
        # As in `train`, σ starts at about half a sheet's side or a quarter of a chain.
        widest = max(min(shape) / 2.5, max(shape) / 5, preset.last_sigma)
        sigmas, rates = (widest, preset.last_sigma), preset.learning_rate
        self._plan = Plan(
            lattice, "online", "gaussian", "euclidean", 1, sigmas, learning_rate=rates
        )
        self._name, self._preset = name, preset
        self._rows = self._given = preset.rows(self._rng)
        self._space = DataSpace(self._rows, preset.columns)
        self._restart("random")
        self._send_scene()

    def _restart(self, start: str) -> None:
        """Begin again, at random places within the rows' range or on their principal plane."""
        rows, lattice = self._rows if len(self._rows) else self._given, self._plan.lattice
        low, high = ends = np.array([rows.min(axis=0), rows.max(axis=0)])
        if start == "pca":
            mean, axes, _ = principal_axes(rows)
            codebook = Plane(mean, (axes * (rows @ axes).std(axis=0)).T).codebook(lattice)
        else:
            codebook = self._rng.uniform(low, high, (lattice.size, len(low)))
        # Compiling the steps would freeze the picture for seconds, and NumPy is fast enough.
        self._learner = Learner(self._plan, codebook, ends, seconds=None)
        self._steps = 0
        self._last = None
        self._follow_schedules()

    def _play(self, steps: int) -> None:
        """Learn from random rows. Only the last of these steps can be shown."""
        if steps and len(self._rows):
            picked = self._rows[self._rng.integers(len(self._rows), size=steps - 1)]
            for start in range(0, len(picked), _BLOCK):
                self._learn(picked[start : start + _BLOCK])
            self.step()

    def _paint(self, dabs: list[list[float]]) -> None:
        """Spray rows round some places in the picture. Where rows are few, a dab is one row."""
        each = max(1, min(len(self._given), 5000) // _DABS)
        places = self._rng.normal(np.repeat(dabs, each, axis=0), _BRUSH if each > 1 else 0)
        self._rows = np.vstack([self._rows, self._space.values(places)])
        self._send_scene()

    def _received(self, message: dict[str, Any], _: object) -> None:
        with self._lock, self.hold_sync():
            earlier = []
            try:
                for action, value in message["actions"]:
                    if action == "frame":
                        earlier.append(self._state(None))
                    else:
                        self._act(action, value)
            finally:  # The browser waits for a frame, whatever happens.
                self._send_frame(earlier, explain=message["explain"])

    def _act(self, action: str, value: Any) -> None:
        match action:
            case "play":
                self._play(value)
            case "paint":
                self._paint(value)
            case "preset":
                self._load(value)
            case "restart":
                self._restart(value)
            case "clear":
                self._rows, self._last = self._rows[:0], None
                self._send_scene()
            case "sigma" | "learning_rate":
                setattr(self, action, value)
                self._last = None  # Its picture would go on showing the old value.

    def _drawings(self, step: Step | None) -> dict[str, Drawing]:
        space, lattice, codebook = self._space, self._plan.lattice, self.codebook
        return {
            "net": space.net(lattice, codebook),
            "pulls": space.pulls(lattice, step),
            "units": draw_lattice(lattice, space.colors(codebook), self.sigma, step),
        }

    def _send_scene(self) -> None:
        space, lattice = self._space, self._plan.lattice
        kind = "loop" if lattice.wrap != "none" else "chain"
        is_chain = 1 in (lattice.rows, lattice.cols)
        size = f"a {kind} of {lattice.size:,}" if is_chain else f"{lattice.rows} × {lattice.cols}"
        self._scene = {
            "presets": [[name, preset.title] for name, preset in self._presets.items()],
            "preset": self._name,
            "captions": [f"{counted(len(self._rows))} · {space.title}", f"{size} units"],
            "bounds": [space.bounds, [-0.52 * SIDE, -0.52 * SIDE, 0.52 * SIDE, 0.52 * SIDE]],
            "rows": wire.packed(_UNTITLED, space.rows(self._rows)),
            "paintable": space.is_flat,
            "widestSigma": 2 * self._plan.sigma[0],
        }

    def _send_frame(self, earlier: list[dict[str, Any]], *, explain: bool) -> None:
        """Send the state. In fast play a step's marks would only flicker, and are left out."""
        self._frames += 1  # An answer must arrive even if nothing changed.
        self._stale = False
        state = self._state(self._last if explain else None)
        self._frame = state | {"serial": self._frames, "earlier": earlier}

    def _state(self, step: Step | None) -> dict[str, Any]:
        return {
            "steps": self._steps,
            **{name: [getattr(self, name), on] for name, on in self._scheduled.items()},
            "rule": step
            and {"sigma": step.sigma, "lines": worked_rule(step, self._space.decimals)},
            **{name: wire.packed(_UNTITLED, part) for name, part in self._drawings(step).items()},
        }

    def _figure(self) -> "Figure":
        from somlens._plotting.artists import add_mark
        from somlens._plotting.figure import NotebookFigure

        with self._lock:
            net, pulls, units = self._drawings(self._last).values()
            panes = {"Data space": [self._space.rows(self._rows), net, pulls], "Lattice": [units]}
        figure = NotebookFigure((8, 4.2))
        parts = zip(figure.subplots(1, 2), panes.items(), self._scene["bounds"], strict=True)
        for ax, (title, drawings), (left, top, right, bottom) in parts:
            ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", title=title)
            ax.set_axis_off()
            for mark in (mark for drawing in drawings for mark in drawing.marks):
                add_mark(mark, ax, self._plan.lattice)
        return figure

    def __repr__(self) -> str:
        return f"<TrainingDemo of {counted(len(self._rows))} after {counted(self._steps, 'step')}>"
