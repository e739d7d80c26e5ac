"""The Quality tab."""

from somlens import quality
from somlens.core import Som
from somlens.quality.verdict import verdict
from somlens.support.words import figure
from somlens.widgets.map_view import MapView
from somlens.widgets.shared.markup import Html, answer, note, tag
from somlens.widgets.shared.sheet import Sheet


class QualityTab(Sheet):
    """A verdict on the map, and beneath it each measure with a sentence on what it says."""

    def __init__(self, view: MapView) -> None:
        super().__init__(lambda *_: None)
        self._view = view
        self._shown: Som | None = None

    def refresh(self) -> None:
        """Catch up with the view."""
        if (som := self._view.som) is not self._shown:
            # The verdict is quick, and need not wait for the slowest measure.
            self.show(words := answer(verdict(som)))
            self.show(words, *(_measure(*line) for line in quality.summary(som).itertuples()))
            self._shown = som


def _measure(name: str, value: float, meaning: str) -> Html:
    text = f"{value:.1%}" if name == "Topographic error" else figure(value).replace("-", "−")
    head = tag("div", tag("span", name), tag("span", text))
    return tag("div", head, note(meaning), kind="measure")
