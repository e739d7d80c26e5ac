"""What a view puts in a cell's output."""

import base64
import logging
from typing import TYPE_CHECKING, Any

from somlens.widgets.export import downloads

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDGET_TYPE = "application/vnd.jupyter.widget-view+json"


class Displayed:
    """A mixin for the widgets that also have a still picture."""

    def _figure(self) -> "Figure":
        raise NotImplementedError

    def _preview(self) -> "Figure":
        return self._figure()

    def _repr_mimebundle_(self, **_: Any) -> Any:
        """Show the widget where a kernel runs, and a picture on static viewers."""
        spec = {"version_major": 2, "version_minor": 1, "model_id": self.model_id}  # type: ignore[attr-defined]
        bundle: dict[str, Any] = {"text/plain": repr(self), _WIDGET_TYPE: spec}
        try:
            picture = downloads.figure_bytes(self._preview(), "png", dpi=80)
            bundle["image/png"] = base64.b64encode(picture).decode()
        except Exception:
            # The live widget shows the same error, and must not be lost to it.
            logging.getLogger("somlens").debug("No static picture.", exc_info=True)
        return bundle
