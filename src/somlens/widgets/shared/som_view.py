"""What all views of a map share: a selection that leads to rows, and ways to take results away."""

from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from traitlets import HasTraits

from somlens import analysis
from somlens.core import placed
from somlens.layers.base.layer import Layer
from somlens.layers.shared.cluster_edits import ClusterEdits, edits_of, hand_clusters
from somlens.support.checks import one_of, unknown
from somlens.support.files import write_atomically
from somlens.support.types import Ints, PathLike
from somlens.widgets.export import downloads, offline_page

from .display import Displayed
from .lifetime import Owner
from .row_choice import units_of_rows
from .traits import Selection, SomTrait

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_SETTABLE = ["layers", "selection"]


class SomView(Displayed, Owner, HasTraits):
    """A mixin for the widgets that show a map."""

    som = SomTrait(help="The map that is shown.")
    selection = Selection(help="The selected units, as sorted indices.").tag(sync=True)

    if TYPE_CHECKING:
        layers: Any

    def __setattr__(self, name: str, value: Any) -> None:
        # A near miss of a trait's name is a typo, which would otherwise do nothing.
        is_new = name[0] != "_" and not hasattr(type(self), name)
        if is_new and get_close_matches(name, _SETTABLE, cutoff=0.8):
            raise AttributeError(unknown("attribute", name, _SETTABLE))
        super().__setattr__(name, value)

    @property
    def selected_rows(self) -> pd.DataFrame:
        """The user's own rows on the selected units, with their index."""
        return placed(self.som).rows_on(self.selection)

    def select_rows(self, rows: ArrayLike) -> None:
        """Select the units of some rows: a mask, index labels, or a frame of them.

        A mask that is a series is matched by its index.
        """
        self.selection = units_of_rows(self.som, rows)

    @property
    def edits(self) -> ClusterEdits:
        """The map's clustering by hand: `cut`, `assign`, `undo` and `clear`."""
        return edits_of(self.som)

    @property
    def clusters(self) -> Ints:
        """Each unit's cluster, or -1: from the topmost layer of clusters, with the hand edits."""
        layers: list[Layer] = self.layers
        shown = (layer.clusters(self.som) for layer in reversed(layers))
        labels = next((labels for labels in shown if labels is not None), None)
        return hand_clusters(self.som) if labels is None else np.array(labels)

    @property
    def row_clusters(self) -> pd.Series:
        """Each row's cluster, or -1, indexed like the data."""
        return analysis.row_clusters(self.som, self.clusters)

    def save_figure(self, path: PathLike) -> None:
        """Write the picture for a paper. The name ends in .png, .svg or .pdf."""
        suffix = one_of("figure type", Path(path).suffix.lower(), [".png", ".svg", ".pdf"])
        write_atomically(path, downloads.figure_bytes(self._figure(), suffix[1:]))

    def save_rows(self, path: PathLike, *, selected: bool = False) -> None:
        """Write all rows, or the selected ones, as CSV, each with its unit and its cluster."""
        if Path(path).suffix.lower() not in ("", ".csv", ".txt"):
            raise ValueError(
                f"save_rows writes CSV, so {Path(path).name} would mislead. End the name in .csv, "
                "or write another format with pandas from view.som.data and view.som.assignments."
            )
        write_atomically(path, self._rows_csv(selected))

    def save_html(self, path: PathLike, *, title: str = offline_page.TITLE) -> None:
        """Write one interactive page that needs no kernel and no network. It holds no rows."""
        write_atomically(path, self._page(title))

    def _rows_csv(self, selected: bool) -> bytes:
        return downloads.rows_csv(self.som, self.clusters, self.selection if selected else None)

    def _page(self, title: str = offline_page.TITLE) -> bytes:
        return offline_page.render(self.som, self.layers, self.selection, title)

    def _figure(self) -> "Figure":
        from somlens.plotting import plot

        return plot(self.som, self.layers)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.som!r}>"
