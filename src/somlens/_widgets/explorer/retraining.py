"""Training a view's map again with other options, and the way back to the earlier maps."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from somlens._cluster.clustering import Clustering
from somlens._core import Som, doubts_of
from somlens._tables.doubts import Doubt
from somlens._training.options import options_of, train_again, with_column, with_fix
from somlens._utils.words import sentences, some_names
from somlens._widgets.edits import ClusterEdits
from somlens._widgets.elements import InteractiveHtml, Task, action
from somlens._widgets.map_view import MapView
from somlens._widgets.markup import Html, tag
from somlens._widgets.view_file import SavedView
from somlens.layers._clusters import Clusters
from somlens.layers._layer import Layer
from somlens.layers._stack import drawn

_State = tuple[Som, SavedView]

_MOST_DOUBTS = 2
"""Each line pushes the map down. The others come up in turn, and all are in the Columns tab."""


class Retraining:
    """The changes that wait for "Train again", and the maps to go back and forth in.

    Another map may need other layers, tabs and questions, so `reopen` builds a new view of it.
    """

    view: MapView
    changes: dict[tuple[str | None, str], Any]
    """The value of each column's changed setting. The column None stands for the whole map."""

    def __init__(self, reopen: Callable[[Som, SavedView], None]) -> None:
        self._reopen = reopen
        self.earlier: list[_State] = []
        self.undone: list[_State] = []
        self.task, self.notices = Task(), InteractiveHtml(self._clicked)
        self._news = ""
        self._dismissed: set[str] = set()

    @property
    def som(self) -> Som:
        """The trained map, also while playback shows one of its epochs."""
        return self.view.edits._som

    def follow(self, view: MapView) -> None:
        """Start afresh on a new view."""
        self.view, self.changes = view, {}
        self.tell("")

    def close(self) -> None:
        """Stop training, and let go of the other maps."""
        self.task.stop()
        self.earlier, self.undone = [], []

    def options(self) -> dict[str, Any]:
        """Return the map's options of `train`, with the changes."""
        options = options_of(self.som)
        # Roles come last, as leaving a column out drops its scale and its weight.
        for column, setting in sorted(self.changes, key=lambda key: key[1] == "role"):
            change = {setting: self.changes[column, setting]}
            if column is None:
                options |= change
            else:
                options = with_column(self.som, options, column, **change)
        return options

    def train(self, doubt: Doubt | None = None) -> None:
        """Start training with the changes, and with the fix of a doubt."""
        options = with_fix(self.som, self.options(), doubt.fix if doubt else {})
        self.task.start("Training again…", partial(train_again, self.som, options), self._arrive)

    def undo(self) -> None:
        """Go back to the map before, with its clusters, layers and selection."""
        self._step(self.earlier, self.undone)

    def redo(self) -> None:
        """Return to the map that `undo` left."""
        self._step(self.undone, self.earlier)

    def tell(self, news: str) -> None:
        """Show some news above the map, and beneath it the doubts that the user has not closed."""
        self._news = news

        def line(text: str, button: Html, key: object) -> Html:
            close = tag("button", "×", kind="dismiss", data_action=f"close {key}", title="Close")
            return tag("div", tag("span", text), button, close, kind="message", role="note")

        doubts = [
            line(doubt.text, fix_button(doubt, position), position)
            for position, doubt in enumerate(doubts_of(self.som))
            if doubt.text not in self._dismissed
        ]
        undo = action("Undo training", "undo", "Go to the previous map") if self.earlier else Html()
        self.notices.show(line(news, undo, "news") if news else Html(), *doubts[:_MOST_DOUBTS])

    def _clicked(self, verb: str, key: str, _: object) -> None:
        with self.view._attempt():
            if verb == "undo":
                self.undo()
            elif key == "news":
                self.tell("")
            elif verb == "fix":
                self.train(doubts_of(self.som)[int(key)])
            else:
                self._dismissed.add(doubts_of(self.som)[int(key)].text)
                self.tell(self._news)

    def _state(self) -> _State:
        view = self.view
        return self.som, SavedView(view.edits._refound(self.som), view.layers, view.selection)

    def _step(self, source: list[_State], target: list[_State]) -> None:
        if source:
            self.task.stop()
            target.append(self._state())
            self._reopen(*source.pop())

    def _arrive(self, som: Som) -> None:
        with self.view._lock:
            before, edits = self.view.clustering, ClusterEdits(som)
            if before is not None:
                # The new map may have too few units, or no column in common with the old.
                with suppress(ValueError):
                    edits._find_like(before)
            saved = SavedView(edits._clustering, _if_all_fit(self.view.layers, som))
            self.earlier.append(self._state())
            self.undone.clear()
            self._reopen(som, saved)
            self.tell(sentences("The map is trained again.", _fate(before, saved.clustering)))


def fix_button(doubt: Doubt, position: int) -> Html:
    """Return the button that applies a doubt's fix, if it has one."""
    tooltip = "Train again with this change"
    return action(doubt.action, f"fix {position}", tooltip) if doubt.fix else Html()


def _if_all_fit(layers: list[Layer], som: Som) -> list[Layer] | None:
    """Return the layers, or None for the usual ones if, say, one shows a column that is gone."""
    try:
        for layer in layers:
            if not isinstance(layer, Clusters):
                drawn(layer, som)
    except ValueError:
        return None
    return layers


def _fate(before: Clustering | None, after: Clustering | None) -> str:
    """Say what became of the user's work on the clusters."""
    if before is None:
        return ""
    if after is None:
        return "The clusters could not be carried over."
    named = [name for name, number in before.numbers.items() if number in before._chosen]
    lost = [f"“{name}”" for name in named if name not in after.names]
    return sentences(
        f"No cluster is like {some_names(lost)} now." if lost else "",
        "Your names are carried over." if named and not lost else "",
        "Edits by hand stay with the previous map." if before._edits else "",
    )
