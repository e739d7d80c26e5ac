"""The box that finds a row by its name."""

import numpy as np

from somlens.analysis.rows.names import row_names
from somlens.core import placed
from somlens.support.words import counted, short
from somlens.widgets.map_view import MapView
from somlens.widgets.shared.markup import note, tag
from somlens.widgets.shared.sheet import Sheet

_MOST_SUGGESTED = 1000


class RowSearch(Sheet):
    """Selects the units of the rows whose name is what was typed, or else contains it."""

    def __init__(self, view: MapView) -> None:
        super().__init__(lambda _, __, text: self._find(text.strip()))
        self._view = view
        self._show("", "")

    def _find(self, text: str) -> None:
        with self._view._attempt(self):
            som, outcome = self._view.som, ""
            if text:
                names = row_names(som)
                folded = names.str.casefold()
                found = (folded == text.casefold()).to_numpy()
                if not found.any():
                    found = folded.str.contains(text.casefold(), regex=False).to_numpy(bool)
                units = placed(som).units[found]
                outcome = short(names[found].iloc[0]) if len(units) == 1 else counted(len(units))
                outcome += " in the sample" * bool(placed(som).sample_note)
                self._view.selection = np.unique(units[units >= 0])
            self._show(text, outcome and f"Found {outcome}.")

    def _show(self, text: str, outcome: str) -> None:
        som, key = self._view.som, f"somlens-names-{id(self)}"
        is_few = len(placed(som).units) <= _MOST_SUGGESTED
        names = sorted(set(row_names(som)) - {""}) if is_few else []
        label = {"placeholder": "Find a row by name", "aria_label": "Find a row by name"}
        self.show(
            note(outcome) or tag("div"),
            tag("input", type="search", value=text, list=key, data_action="find", **label),
            tag("datalist", *(tag("option", value=name) for name in names), id=key),
        )
