"""What a view puts in a cell's output: the live widget, and a picture for where it cannot live."""

import base64
import html
import logging
import os
import sys
from typing import TYPE_CHECKING, Any

import anywidget
from IPython.core.getipython import get_ipython
from traitlets import HasTraits, Int

from . import unused_views

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDGET_TYPE = "application/vnd.jupyter.widget-view+json"

_NO_WIDGETS = (
    "This is a still picture. The live view needs a running notebook. If this one is running, "
    "Jupyter lacks the widget packages: install anywidget, bqplot and ipywidgets where Jupyter "
    "itself is installed, and restart it."
)
_NO_BROWSER = (
    "This is a still picture, because the notebook was run without a browser. Run it in Jupyter "
    "for the live view."
)
_MARIMO = (
    "This is a still picture, because marimo does not show the controls of ipywidgets. "
    "somlens.MapView(view.som) is a live map here, and the whole view works in Jupyter."
)


class Displayed(HasTraits):
    """A mixin for the widgets that also have a still picture, and that go when nobody uses them."""

    # The browser counts here the places where it shows the widget.
    _view_count = Int(0, allow_none=True).tag(sync=True)

    # ipywidgets 7 defines this method, which IPython would prefer to the bundle below.
    _ipython_display_ = None

    def _figure(self) -> "Figure":
        raise NotImplementedError

    def _preview(self) -> "Figure":
        return self._figure()

    def open(self) -> None:
        """Connect the widget to the page. Making a widget does this."""
        super().open()  # type: ignore[misc]
        unused_views.follow(self)

    def _repr_mimebundle_(self, **_: Any) -> Any:
        """Show the widget where a kernel runs, and elsewhere a picture that says why it is one."""
        # The metadata turns on Colab's manager for third-party widgets.
        bundle, metadata = anywidget.AnyWidget._repr_mimebundle_(self)  # type: ignore[arg-type, misc]
        if "marimo" in sys.modules and not get_ipython():
            # marimo would make a tab of each kind of output.
            return {"text/html": self._still(_MARIMO)["text/html"]}
        if _has_no_browser():
            # An exported page would prefer the widget, which is blank offline and dead online.
            del bundle[_WIDGET_TYPE]
            bundle |= self._still(_NO_BROWSER)
        else:
            unused_views.shown(self)
            bundle |= self._still(_NO_WIDGETS)
        return (bundle, metadata) if metadata else bundle

    def _still(self, reason: str) -> dict[str, str]:
        from somlens._plotting.figure import export

        caption = f'<p style="max-width:45em;font-size:0.9em;opacity:0.75">{reason}</p>'
        try:
            png = base64.b64encode(export(self._preview(), "png", dpi=80)).decode()
        except Exception as error:
            # The live widget shows the same error, and must not be lost to it.
            logging.getLogger("somlens").debug("No static picture.", exc_info=True)
            return {"text/html": f"<p>No picture can be drawn. {html.escape(str(error))}</p>"}
        image = f'<img src="data:image/png;base64,{png}" alt="{html.escape(repr(self))}">'
        return {"image/png": png, "text/html": image + caption}


def _has_no_browser() -> bool:
    """Say whether a program such as nbconvert runs the cell, and no browser will follow."""
    request = getattr(get_ipython(), "parent_header", None) or {}
    takes_no_input = request.get("content", {}).get("allow_stdin") is False
    # Voila runs cells as nbconvert does, and then hands the kernel to a browser.
    return takes_no_input and not any(name.startswith("VOILA_") for name in os.environ)
