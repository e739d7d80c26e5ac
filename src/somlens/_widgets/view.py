"""What all views of a map share: a selection, clusters, and ways to take results away."""

import mimetypes
from collections.abc import Iterable
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, NoReturn, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.types import infer_dtype, is_list_like
from traitlets import HasTraits, Instance, TraitType, observe, validate

from somlens import analysis
from somlens._cluster.clustering import Clustering
from somlens._core import Som, placement_of, require_som
from somlens._io.files import save_with
from somlens._utils.arrays import Bools, Ints, PathLike, gathered
from somlens._utils.checks import one_of, unknown
from somlens._utils.files import write_atomically
from somlens.analysis._describe import aligned_mask
from somlens.analysis._unit_sets import checked_units, labels_on
from somlens.layers._layer import Layer, SettingError
from somlens.layers._stack import checked_layers

from . import export, report, view_file
from .base import Displayed, Owner
from .edits import ClusterEdits

_SETTABLE = ["clustering", "layers", "selection"]

T = TypeVar("T")

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    _Trait = TraitType[T, Any]
else:

    class _Trait(TraitType, Generic[T]):
        """A trait that holds a T. Before traitlets 5.10, TraitType itself takes no subscript."""


class SomTrait(_Trait[Som]):
    """A map."""

    def validate(self, owner: Any, value: Som) -> Som:
        require_som(value, type(owner).__name__)
        return value


class Selection(_Trait[list[int]]):
    """Sorted unit indices, which may be given as any sequence, or as a mask."""

    default_value = ()

    def validate(self, owner: Any, value: Any) -> list[int]:
        if value is None or (isinstance(value, list | tuple) and not value):
            return _Fixed([], "selection")
        try:
            return _Fixed(checked_units(value, owner.som.lattice.size).tolist(), "selection")
        except ValueError as error:
            raise SettingError(f"Cannot set the selection. {error}") from None


class Layers(_Trait[list[Layer]]):
    """A list of layers."""

    default_value = ()

    def validate(self, owner: Any, value: Any) -> list[Layer]:
        return _Fixed(checked_layers(value), "layers")


class _Fixed(list[Any]):
    """A list that refuses changes in place, which the picture would never hear of."""

    def __init__(self, items: Iterable[Any], name: str) -> None:
        super().__init__(items)
        self._name = name

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        name = self._name
        raise TypeError(
            f"{name} cannot be changed in place. Assign it: view.{name} = [*view.{name}, another]."
        )

    append = extend = insert = remove = pop = clear = sort = reverse = _refuse
    __setitem__ = __delitem__ = _refuse

    def __iadd__(self, more: Iterable[Any]) -> list[Any]:  # type: ignore[override, misc]
        return [*self, *more]

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


def units_of_rows(som: Som, rows: Any) -> Ints:
    """Return the units of rows that are given as a mask, as index labels, or as a frame."""
    homes, rows = gathered(som.assignments["unit"]), gathered(rows)
    index = homes.index
    if isinstance(rows, pd.DataFrame):
        mask = _labelled(index, rows.index)
        if not index.is_unique:
            mask[mask] = _among(gathered(som.data)[mask], rows)
    else:
        given = (
            rows
            if isinstance(rows, pd.Series)
            else pd.Index(rows if is_list_like(rows) else [rows])
        )
        mask = (aligned_mask if infer_dtype(given) == "boolean" else _labelled)(index, given)
    units = homes.to_numpy()[mask]
    return np.unique(units[units >= 0])


def _labelled(index: pd.Index, labels: pd.Index | pd.Series) -> Bools:
    wanted = pd.Index(labels) if isinstance(labels, pd.Series) else labels
    if len(strangers := wanted[~wanted.isin(index)]):
        raise ValueError(
            f"The map has no row {strangers.tolist()[0]!r}. "
            f"Give labels from its data's index, or a mask of {len(index):,} booleans."
        )
    return np.array(index.isin(wanted))


def _among(candidates: pd.DataFrame, rows: pd.DataFrame) -> Bools:
    """Tell rows of one label apart by their content."""
    shared = candidates.columns.intersection(rows.columns)
    mine, theirs = (
        pd.util.hash_pandas_object(side[shared].map(str)) for side in (candidates, rows)
    )
    return np.isin(mine, theirs)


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
        return placement_of(self.som).rows_on(self.selection)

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
        """This view's clustering by hand: `cut`, `assign`, `undo`, `redo` and `clear`."""
        return self._edits

    @property
    def clusters(self) -> Ints:
        """Each unit's number in `clustering`, or -1 for none."""
        return self._edits._current.units.copy()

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
            Such as "customers.somlens". The name of a picture or of an HTML page is passed to
            `save_figure` or `save_html` instead.
        """
        kind = mimetypes.guess_type(f"name{Path(path).suffix}")[0] or ""
        if kind.startswith("image/") or kind in ("application/pdf", "application/postscript"):
            self.save_figure(path)
        elif kind == "text/html":
            self.save_html(path)
        else:
            save_with(self._edits._som, path, self._attachments())

    def save_figure(self, path: PathLike) -> None:
        """Write the picture for a paper.

        Parameters
        ----------
        path : str or path
            Its name ends in .png, .svg or .pdf.
        """
        suffix = one_of("figure type", Path(path).suffix.lower(), [".png", ".svg", ".pdf"])
        write_atomically(path, export.figure_bytes(self._figure(), suffix[1:]))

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

    def save_html(self, path: PathLike, *, title: str = report.TITLE) -> None:
        """Write a report: one interactive page that needs no kernel and no network.

        It has the map, its clusters, planes and columns, and its verdict. It holds no rows.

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
        self._watch(edits, "revision", lambda: setattr(self, "clustering", edits._clustering))
        return edits

    @validate("clustering")
    def _of_this_map(self, proposal: Any) -> Any:
        given, home = proposal.value, self._edits._som
        if given is None or given.som is home or given is self._edits._clustering:
            return given
        try:
            labels_on(home, given)
        except ValueError as error:
            raise SettingError(str(error)) from None
        return given._on(home)

    @observe("clustering")
    def _clustering_set(self, change: Any) -> None:
        if change.new is not self._edits._clustering:
            self._take(change.new)

    def _take(self, clustering: Clustering | None) -> None:
        self._edits._take(clustering)

    @observe("som")
    def _som_set(self, _: object) -> None:
        if "_edits" in vars(self):
            self._edits._move_to(self.som)

    def _attachments(self) -> dict[str, Any]:
        # In playback too, the file holds the trained map and its clusters.
        clustering = self._edits._refound(self._edits._som)
        return view_file.attachments(clustering, self.layers, self.selection)

    def _edited_layers(self) -> list[Layer]:
        return [self._edits._dressed(layer) for layer in self.layers]

    def _rows_csv(self, selected: bool) -> bytes:
        return export.rows_csv(self.som, self.clustering, self.selection if selected else None)

    def _page(self, title: str = report.TITLE) -> bytes:
        layers = self._edited_layers()
        return report.render(self.som, layers, self.selection, title, self.clustering)

    def _figure(self) -> "Figure":
        from somlens._plotting.figure import plot

        layers = [layer._for_selection(self.selection) for layer in self._edited_layers()]
        return plot(self.som, layers)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.som!r}>"
