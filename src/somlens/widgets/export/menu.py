"""The export menu above the map."""

from collections.abc import Callable
from functools import partial

from somlens.core import has_rows
from somlens.formats.native.attachments import file_with
from somlens.widgets.shared.som_view import SomView

from .downloads import figure_bytes


def export_menu(view: SomView) -> dict[str, tuple[str, Callable[[], bytes]]]:
    """Return each file's name, its label, and how to make it."""

    def whole() -> bytes:
        return file_with(view.edits._som, view._attachments())

    def figure(kind: str) -> bytes:
        return figure_bytes(view._figure(), kind)

    def rows(selected: bool) -> bytes:
        if selected and not view.selection:
            raise ValueError("No unit is selected. Click or lasso some on the map first.")
        return view._rows_csv(selected)

    menu: dict[str, tuple[str, Callable[[], bytes]]] = {
        "map.somlens": ("Map file, with clusters and layers", whole)
    }
    if has_rows(view.som):
        menu["rows.csv"] = ("All rows with their clusters (CSV)", partial(rows, False))
        menu["selected-rows.csv"] = ("Selected rows (CSV)", partial(rows, True))
    for kind in ("png", "svg", "pdf"):
        menu[f"map.{kind}"] = (f"Picture ({kind.upper()})", partial(figure, kind))
    menu["map.html"] = ("Interactive page (HTML)", view._page)
    return menu
