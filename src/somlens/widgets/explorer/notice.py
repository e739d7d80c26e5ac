"""The calm lines at the foot of the explorer."""

from collections.abc import Iterable

import ipywidgets

from somlens.core import Som, has_rows, placed
from somlens.widgets.shared.elements import styled
from somlens.widgets.shared.markup import Html, tag

# The style sheet that hides this comes through anywidget, so it stays only if that is missing.
_UNLOADED = tag(
    "div",
    Html("<style>@keyframes somlens-wait { from, to { visibility: hidden } }</style>"),
    "The map did not load. Install anywidget and bqplot where Jupyter itself is installed, "
    "and restart Jupyter.",
    kind="unloaded",
    style="animation: somlens-wait 8s",
)


class Notice(ipywidgets.HTML):
    """Says what was done to the table's columns, and what a saved view has lost."""

    def __init__(self, som: Som) -> None:
        super().__init__(_UNLOADED)
        styled(self, "notice")
        self.add([placed(som).rows.notice if has_rows(som) else ""])

    def add(self, texts: Iterable[str]) -> None:
        """Add a line for each text that is not empty."""
        self.value += "".join(tag("p", text, role="note") for text in texts if text)
