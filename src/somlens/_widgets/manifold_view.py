"""A Decision Manifold's training, epoch by epoch."""

import functools
import html
import io
import re
import threading
from typing import Any, NamedTuple

import ipywidgets
import traitlets
from matplotlib.figure import Figure

from somlens._manifolds.manifold import Manifold, topology_name
from somlens._plotting.manifold import FLAT_PARTS, PARTS, ManifoldScene
from somlens._utils.checks import count, one_of
from somlens.marks._colors import THEMES

from .base import Displayed, Owner
from .elements import Picker, hint, styled
from .markup import CSS_COLORS
from .playback import Play

# The figure's ink and paper are swapped for the page's, so that the picture follows a dark theme.
_CSS = {
    THEMES["light"][name]: color
    for name, color in (CSS_COLORS | {"paper": "var(--jp-layout-color0, white)"}).items()
}
_PAINT = re.compile(rf"\b(fill|stroke): ({'|'.join(_CSS)})")

_MILLISECONDS = 700  # for each epoch in playback: there are few, and each changes much
_KEPT_PICTURES = 32  # every epoch of a few manifolds, so that the slider need not wait twice
_HINTS = {
    True: "Each square is a linear classifier for the rows nearest to it. "
    "Drag the epoch to watch them line up along the border between the classes.",
    False: "This is a projection on the first two principal components. "
    "A short arrow points mostly out of the picture.",
}


def themed_svg(figure: Figure) -> str:
    """Return an <svg> element that fills the width, up to a little over the figure's own."""
    file = io.StringIO()
    figure.savefig(file, format="svg", transparent=True, metadata={"Date": None})
    # The file's style sheet would apply to the whole page, so its rules go on the element.
    svg = re.sub(r"<(style|metadata)\b.*?</\1>", "", file.getvalue(), flags=re.DOTALL)
    svg = _PAINT.sub(lambda paint: f"{paint[1]}: {_CSS[paint[2]]}", svg.partition("<svg")[2])
    style = (
        f"display: block; width: 100%; max-width: {1.15 * figure.get_figwidth():.2f}in; "
        "height: auto; stroke-linejoin: round"
    )
    return f'<svg role="img" aria-label="A Decision Manifold among its rows" style="{style}"{svg}'


class _State(NamedTuple):
    """All that a picture depends on."""

    label: Any
    manifold: int
    epoch: int
    together: bool
    parts: tuple[str, ...]


class ManifoldView(Displayed, Owner, ipywidgets.VBox):
    """A Decision Manifold among its rows, with a slider over the epochs of its training.

    Two features are shown as they are, with regions and hyperplanes; more are projected on their
    two principal axes. Every option is also an attribute, which the picture follows.

    Parameters
    ----------
    model : DecisionManifoldClassifier, or a pipeline that ends in one
        Already fitted.
    X, y
        Rows and their classes, as for `fit`. At most 2,000 are drawn.
    label : optional
        With more than two classes, the one to show against the rest.
    manifold : int
        Which of the model's manifolds to show; 0 is the best on the training rows.
    epoch : int, optional
        0 is the random start. The default is the last.
    together : bool
        Whether regions and mistakes are those of all the model's manifolds, not of the one shown.
    parts : list of str, optional
        Any of "rows", "mistakes", "regions", "cells", "hyperplanes", "normals" and "links".

    Examples
    --------
    >>> import somlens
    >>> table = somlens.datasets.decision_problem("sine", 200)
    >>> X, y = table[["x1", "x2"]], table["class"]
    >>> view = ManifoldView(somlens.DecisionManifoldClassifier(5).fit(X, y), X, y)
    >>> view.epoch = 2
    >>> view.close()
    """

    # Unlike traitlets.Any, these pass None to the validator, which turns it into the default.
    label: Any = traitlets.TraitType()
    manifold: Any = traitlets.TraitType()
    epoch: Any = traitlets.TraitType()
    together = traitlets.Bool(False)
    parts: Any = traitlets.TraitType()

    def __init__(
        self,
        model: Any,
        X: Any,
        y: Any,
        *,
        label: Any = None,
        manifold: int = 0,
        epoch: int | None = None,
        together: bool = False,
        parts: list[str] | None = None,
    ) -> None:
        self._scene = ManifoldScene(model, X, y)
        manifolds = self._scene.fitted.manifolds(None)
        self._size, self._last = len(manifolds), len(manifolds[0].earlier)
        # Setting these first means that a bad option leaves no widget open.
        self.label, self.manifold, self.epoch = label, manifold, epoch
        self.together, self.parts = together, parts
        # JupyterLab handles widgets' messages on a thread beside the one that runs cells.
        self._lock = threading.RLock()
        self._svg = functools.lru_cache(_KEPT_PICTURES)(self._draw_svg)
        self._picture = styled(ipywidgets.HTML(), "manifold-picture")
        self._caption = hint()
        top = styled(ipywidgets.Box([self._picture, self._panel()]), "top")
        super().__init__([top, self._playback()])
        styled(self, "explorer")
        self._watch(self, list(_State._fields), self._refresh)
        self._refresh()

    def figure(self) -> Figure:
        """Draw the present picture with matplotlib.

        Returns
        -------
        Figure
        """
        return self._figure()

    def _figure(self) -> Figure:
        return self._draw(self._state)

    def close(self) -> None:
        """Remove the widget from the page, and free it."""
        if getattr(self, "comm", None) is not None:
            self._svg.cache_clear()
            super().close()

    @traitlets.validate("label", "manifold", "epoch", "parts")
    def _checked(self, proposal: Any) -> Any:
        value = proposal.value
        match proposal.trait.name:
            case "label":
                return self._scene.fitted.label(value)
            case "manifold":
                return count("manifold", value, least=0, most=self._size - 1)
            case "epoch":
                return count(
                    "epoch", self._last if value is None else value, least=0, most=self._last
                )
        if value is None:
            return tuple(part for part in PARTS if part != "cells")
        parts = [value] if isinstance(value, str) else value
        return tuple(one_of("part", part, PARTS) for part in parts)

    @property
    def _state(self) -> _State:
        return _State(*(getattr(self, name) for name in _State._fields))

    def _manifolds(self, state: _State) -> list[Manifold]:
        trained = self._scene.fitted.manifolds(state.label)
        return [manifold.at_epoch(state.epoch) for manifold in trained]

    def _draw(self, state: _State) -> Figure:
        manifolds = self._manifolds(state)
        shown = manifolds[state.manifold]
        voters = manifolds if state.together else [shown]
        return self._scene.figure(shown, voters, state.label, state.parts)

    def _draw_svg(self, state: _State) -> str:
        return themed_svg(self._draw(state))

    def _playback(self) -> ipywidgets.HBox:
        slider = ipywidgets.IntSlider(self.epoch, 0, self._last, description="Epoch")
        play = Play(self._last, _MILLISECONDS)
        for control in (slider, play):
            traitlets.link((self, "epoch"), (control, "value"))
        # A caption that changed its width would move the slider under the pointer.
        self._caption.layout.flex = "0 0 290px"
        return styled(ipywidgets.HBox([play, slider, self._caption]), "row", "playback")

    def _panel(self) -> ipywidgets.VBox:
        scene, fitted = self._scene, self._scene.fitted
        self._names: dict[tuple[Any, int], str] = {}
        groups = []
        for label in fitted.labels:
            several, names = len(fitted.labels) > 1, []
            for index, manifold in enumerate(fitted.manifolds(label)):
                name = f"{label if several else 'Manifold'} #{index}"
                names.append(f"{name}, grid {topology_name(manifold.topology)}")
                self._names[label, index] = names[-1]
            groups.append([f"{label} against the rest" if several else "The best first", names])
        self._picker = Picker(label="Manifold", groups=groups)
        self._watch(self._picker, "value", self._picked)
        self._switches = {
            part: _switch("Grid links" if part == "links" else part.capitalize())
            for part in PARTS
            if scene.is_flat or part not in FLAT_PARTS
        }
        for part, switch in self._switches.items():
            self._watch(switch, "value", functools.partial(self._switched, part))
        children = [self._picker, hint(_HINTS[scene.is_flat]), *self._switches.values()]
        if self._size > 1:
            together = _switch(f"Let all {self._size} manifolds vote")
            traitlets.link((self, "together"), (together, "value"))
            children.append(styled(together, "group-of-layers"))
        if len(scene.rows) < scene.total:
            children.append(hint(f"A sample of {len(scene.rows):,} of {scene.total:,} rows."))
        return styled(ipywidgets.VBox(children), "panel")

    def _picked(self) -> None:
        choice = next(key for key, name in self._names.items() if name == self._picker.value)
        with self.hold_trait_notifications():
            self.label, self.manifold = choice

    def _switched(self, part: str) -> None:
        if self._switches[part].value != (part in self.parts):
            self.parts = sorted({*self.parts} ^ {part}, key=PARTS.index)

    def _refresh(self) -> None:
        with self._lock:
            state, scene = self._state, self._scene
            self._picker.value = self._names[state.label, state.manifold]
            for part, switch in self._switches.items():
                switch.value = part in state.parts
            manifolds = self._manifolds(state)
            alone = scene.error([manifolds[state.manifold]], state.label)
            caption = f"{alone:.1%} of these rows wrong"
            if self._size > 1:
                together = scene.error(manifolds, state.label)
                caption += f" · {together:.1%} when all {self._size} vote"
            self._picture.value, self._caption.value = self._svg(state), html.escape(caption)

    def __repr__(self) -> str:
        return f"<ManifoldView of manifold {self.manifold} at epoch {self.epoch}>"


def _switch(label: str) -> ipywidgets.Checkbox:
    return styled(ipywidgets.Checkbox(description=label, indent=False), "switch")
