"""The Quality tab."""

import ipywidgets

from somlens import quality
from somlens.core import Som
from somlens.widgets.map_view import MapView
from somlens.widgets.shared import markup
from somlens.widgets.shared.elements import styled


class QualityTab(ipywidgets.HTML):
    """Each measure with a sentence on what it says."""

    def __init__(self, view: MapView) -> None:
        super().__init__()
        styled(self, "wide", "tall")
        self._view = view
        self._shown: Som | None = None

    def refresh(self) -> None:
        """Catch up with the view."""
        if self._shown is not self._view.som:
            lines = quality.summary(self._view.som).itertuples()
            self.value = markup.table(["measure", "value", "what it says"], lines, prose=True)
            self._shown = self._view.som
