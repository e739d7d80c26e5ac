"""What all views of a map share: a selection, clusters, and ways to take results away."""

from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from numpy.typing import ArrayLike
from traitlets import HasTraits, Instance, observe, validate

from somlens import analysis
from somlens.clustering import Clustering, on_map
from somlens.core import placed
from somlens.formats.native.attachments import save_with
from somlens.layers.base.layer import Layer, SettingError
from somlens.support.checks import one_of, unknown
from somlens.support.files import write_atomically
from somlens.support.types import Ints, PathLike
from somlens.widgets.export import downloads, offline_page, view_file

from .cluster_edits import ClusterEdits
from .display import Displayed
from .kinship import is_epoch_of, is_same_map
from .lifetime import Owner
from .row_choice import units_of_rows
from .traits import Selection, SomTrait

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_SETTABLE = ["clustering", "layers", "selection"]


class SomView(Displayed, Owner, HasTraits):
    """A mixin for the widgets that show a map."""

    som = SomTrait(help="The map that is shown.")
    selection = Selection(help="The selected units, as sorted indices.").tag(sync=True)
    clustering = Instance(
        Clustering,
        allow_none=True,
        help="The named clusters, whichever layers are on; None until there are some.",
    )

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
        """Select the units of some rows.

        Parameters
        ----------
        rows : mask, index labels, or a frame of the rows
            A mask that is a series is matched by its index.
        """
        self.selection = units_of_rows(self.som, rows)

    @property
    def edits(self) -> ClusterEdits:
        """This view's clustering by hand: `cut`, `assign`, `undo` and `clear`."""
        return self._edits

    @property
    def clusters(self) -> Ints:
        """Each unit's number in `clustering`, or -1 for none."""
        return self._edits._labels()

    @property
    def row_clusters(self) -> pd.Series:
        """Each row's number in `clustering`, or -1, indexed like the data."""
        return analysis.row_clusters(self.som, self.clusters)

    def save(self, path: PathLike) -> None:
        """Write the map, its rows, the clusters, the layers and the selection to one file.

        `explore(path)` reopens all of it, `Clustering.load` gives the clusters, and `load` the map.

        Parameters
        ----------
        path : str or path
            Such as "customers.somlens".
        """
        save_with(self._edits._som, path, self._attachments())

    def save_figure(self, path: PathLike) -> None:
        """Write the picture for a paper.

        Parameters
        ----------
        path : str or path
            Its name ends in .png, .svg or .pdf.
        """
        suffix = one_of("figure type", Path(path).suffix.lower(), [".png", ".svg", ".pdf"])
        write_atomically(path, downloads.figure_bytes(self._figure(), suffix[1:]))

    def save_rows(self, path: PathLike, *, selected: bool = False) -> None:
        """Write rows as CSV, each with its unit, and with its cluster's number and name.

        Parameters
        ----------
        path : str or path
        selected : bool
            Whether to write only the rows on the selected units.
        """
        if Path(path).suffix.lower() not in ("", ".csv", ".txt"):
            raise ValueError(
                f"save_rows writes CSV, so {Path(path).name} would mislead. End the name in .csv, "
                "or write another format with pandas from view.som.data and view.som.assignments."
            )
        write_atomically(path, self._rows_csv(selected))

    def save_html(self, path: PathLike, *, title: str = offline_page.TITLE) -> None:
        """Write one interactive page that needs no kernel and no network. It holds no rows.

        Parameters
        ----------
        path : str or path
        title : str
            The page's heading.
        """
        write_atomically(path, self._page(title))

    @cached_property
    def _edits(self) -> ClusterEdits:
        return self._show_edits(ClusterEdits(self.som))

    def _show_edits(self, edits: ClusterEdits) -> ClusterEdits:
        """Keep `clustering` equal to what the edits hold."""
        self._watch(edits, "revision", lambda: setattr(self, "clustering", edits._stage.clustering))
        return edits

    @validate("clustering")
    def _of_this_map(self, proposal: Any) -> Any:
        given, home = proposal.value, self._edits._som
        if given is None or given.som is home or given is self._edits._stage.clustering:
            return given
        if not (is_same_map(given.som, home) or is_epoch_of(given.som, home)):
            raise SettingError(
                "This clustering belongs to another map. Open it with somlens.explore(clustering), "
                "or find this map's clusters with somlens.cluster(view.som)."
            )
        return on_map(given, home)

    @observe("clustering")
    def _clustering_set(self, change: Any) -> None:
        if change.new is not self._edits._stage.clustering:
            self._take(change.new)

    def _take(self, clustering: Clustering | None) -> None:
        self._edits._take(clustering)

    @observe("som")
    def _som_set(self, _: object) -> None:
        if "_edits" in vars(self):
            self._edits._move_to(self.som)

    def _attachments(self) -> dict[str, Any]:
        # In playback too, the file holds the trained map and its clusters.
        stage = self._edits._stage.refound(self._edits._finder, self._edits._som)
        return view_file.attachments(stage, self.layers, self.selection)

    def _edited_layers(self) -> list[Layer]:
        return [self._edits._dressed(layer) for layer in self.layers]

    def _rows_csv(self, selected: bool) -> bytes:
        return downloads.rows_csv(self.som, self.clustering, self.selection if selected else None)

    def _page(self, title: str = offline_page.TITLE) -> bytes:
        layers = self._edited_layers()
        return offline_page.render(self.som, layers, self.selection, title, self.clustering)

    def _figure(self) -> "Figure":
        from somlens.plotting import plot

        return plot(self.som, self._edited_layers())

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.som!r}>"
