"""A trained map."""

import copy
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from somlens._search.metrics import METRICS
from somlens._tables.coding import Coding
from somlens._tables.doubts import Doubt
from somlens._tables.shaped import Form, as_xarray
from somlens._utils.arrays import Floats, Ints, blocks
from somlens._utils.cache import cached
from somlens._utils.checks import count, listing, one_of, unknown

from .column_table import column_table
from .lattice import Lattice
from .notices import announce, label_phrases, warn_if_unscaled, warn_of_drift
from .placement import Placement
from .rows import Rows, read_rows
from .space import FeatureSpace

_COMPACT_FROM = 2**23  # numbers, or 64 MB; a smaller codebook is cheap to copy and to compare


@dataclass(frozen=True, eq=False)
class History:
    """What happened in training. Entry 0 is the start, and entry e the map after epoch e."""

    sigmas: Floats
    errors: Floats
    codebooks: Floats | None = None
    """(epochs + 1, M, D), if the epochs were recorded."""


@dataclass(frozen=True, eq=False)
class Record:
    """What `train` was asked for, and what it doubted."""

    options: Mapping[str, Any] = field(default_factory=dict)
    """Those that were given, as plain values. `...` stands for an array or a map."""
    path: str | None = None
    """The file that the map's rows were read from."""
    doubts: tuple[Doubt, ...] = ()


class Som:
    """A self-organizing map: a lattice with a prototype on each unit, and perhaps rows.

    A map never changes, so whatever is computed from it can be cached.

    Parameters
    ----------
    lattice : Lattice
    codebook : array of shape (M, D) or (rows, cols, D)
        One prototype per unit, row by row. It is used as it is, with no scaling.
    feature_names : sequence of str, optional
    metric : {"euclidean", "manhattan", "cosine"}

    Examples
    --------
    >>> som = Som(Lattice(1, 3), [[0.0], [10.0], [20.0]])
    >>> som.best_units([[12.0], [1.0]]).tolist()
    [1, 0]
    """

    _record = Record()

    def __init__(
        self,
        lattice: Lattice,
        codebook: ArrayLike,
        *,
        feature_names: Sequence[str] | None = None,
        metric: str = "euclidean",
    ) -> None:
        self._lattice = lattice
        self._codebook = _checked_codebook(lattice, codebook)
        self._metric = one_of("metric", metric, METRICS)
        size = self._codebook.shape[1]
        names = None if feature_names is None else [str(name) for name in feature_names]
        if names is not None and not len(names) == len(set(names)) == size:
            raise ValueError(
                f"feature_names needs {size} different names, one per column of the codebook, "
                f"but holds {listing(names)}."
            )
        self._space = FeatureSpace.unscaled(Coding.numeric(size, names))
        self._placement: Placement | None = None
        self._history: History | None = None

    @property
    def lattice(self) -> Lattice:
        """The grid of units."""
        return self._lattice

    @property
    def codebook(self) -> Floats:
        """The (M, D) prototypes in the scaled space, read-only."""
        return self._codebook

    @property
    def metric(self) -> str:
        """The distance used for searches and between prototypes."""
        return self._metric

    @property
    def feature_names(self) -> list[str]:
        """The names of the codebook's columns."""
        return list(self._space.coding.feature_names)

    @property
    def columns(self) -> pd.DataFrame:
        """What became of each column of the input. `column_types` of `train` overrides a guess.

        `role` is "number", "ordered", "category", "label" or "left out", and `reason` says why.
        `scale` and `weight` are as in `train`. `missing` is the share of rows with no value, and
        `explained` the share of the column's variance that lies between units, beyond chance.
        """
        types = self._record.options.get("column_types", {})
        return column_table(self._space, self._placement, types)

    @property
    def prototypes(self) -> pd.DataFrame:
        """The prototypes in the user's original units, one row per unit."""
        values = self._space.unscale(self._codebook)
        return pd.DataFrame(values, columns=self.feature_names).rename_axis("unit")

    @property
    def feature_shape(self) -> tuple[int, ...] | None:
        """The shape of one row, such as (28, 28); None for an ordinary table."""
        form = self._space.coding.form
        return None if form is None else form.shape

    @property
    def prototype_array(self) -> Floats:
        """The prototypes in original units, `(rows, cols, *feature_shape)`.

        A cell in which no row had a value is NaN. For a table, the last axis is the features.
        """
        coding, lattice = self._space.coding, self._lattice
        form = replace(coding.form or Form(), features=coding.feature_names)
        values = self._space.unscale(self._codebook)
        return form.arrange(values.reshape(lattice.rows, lattice.cols, -1))

    def to_xarray(self) -> Any:
        """Return `prototype_array` with the dimensions, coordinates and name of the input.

        Returns
        -------
        xarray.DataArray
            Its first two dimensions are the map's "row" and "col", or "map_row" and "map_col" if
            the input uses those names. A table's third is "feature".
        """
        coding = self._space.coding
        return as_xarray(self.prototype_array, coding.form, coding.feature_names)

    @property
    def data(self) -> pd.DataFrame | None:
        """The rows on the map, as they were given; a Dask frame for Dask data."""
        return None if self._placement is None else self._placement.rows.whole()

    @property
    def labels(self) -> pd.Series | None:
        """The class of each row."""
        if self._placement is None or self._placement.rows.labels is None:
            return None
        return self._placement.rows.ask(attrgetter("labels")).copy()

    @property
    def assignments(self) -> pd.DataFrame:
        """Each row's unit, that unit's row and col, and the distance to it; -1 for no value."""
        return placement_of(self).all_assignments(self._lattice.cols)

    @property
    def history(self) -> pd.DataFrame | None:
        """The radius σ and the quantization error after each epoch, if the map was trained here."""
        if self._history is None:
            return None
        columns = {"sigma": self._history.sigmas, "quantization_error": self._history.errors}
        return pd.DataFrame(columns).rename_axis("epoch")

    def best_units(self, data: Any = None, *, k: int = 1) -> Ints:
        """Return each row's best-matching unit (BMU), or its `k` nearest units.

        Parameters
        ----------
        data : rows of any kind that `train` takes, optional
            In original units; by default the map's own. A column that has left the range that it
            had in training gets a warning.
        k : int
            How many units to rank.

        Returns
        -------
        array of int
            (N,), or (N, k) with the nearest first. A row with no value gets -1.
        """
        k = count("k", k, most=self._lattice.size)
        units = placement_for(self, data).all_ranked(k)
        return units[:, 0] if k == 1 else units

    def with_data(self, data: Any, *, labels: Any = None) -> "Som":
        """Return the same map and scaling under other rows. The old labels go with the old rows.

        If the new classes are all among the old ones, they keep their colours.
        Dask collections and memory-mapped arrays are read in chunks, and never held whole.

        Parameters
        ----------
        data : rows of any kind that `train` takes
            In original units. A column that has left the range that it had in training gets a
            warning.
        labels : column name or sequence, optional
            The rows' classes.

        Returns
        -------
        Som
        """
        rows = _new_rows(self, data, labels)
        som = assemble(
            self._lattice, self._codebook, self._space, self._metric, rows, self._history
        )
        som._record = Record(self._record.options)
        placement = placement_of(som)
        notice = announce(label_phrases(rows.labels), placement.count_empty())
        placement.rows = replace(rows, notice=notice)
        if self._space.extent is None and not self._space.is_scaled:
            warn_if_unscaled(rows.values, self._codebook)
        return som

    def select_features(self, names: Iterable[str]) -> "Som":
        """Return the map of some of the features.

        Rows stay on their units, the second best too, so CONN and the topographic error are
        those of the whole map. `with_data` places rows by these features alone.

        Parameters
        ----------
        names : sequence of str
            Features to keep. A text column's name stands for all its categories.

        Returns
        -------
        Som
        """
        kept = feature_indices(self, names)
        som = assemble(
            self._lattice, self._codebook[:, kept], self._space.select(kept), self._metric
        )
        som._record = replace(self._record, doubts=())
        if self._placement is not None:
            som._placement = self._placement.select(kept)
        return som

    def at_epoch(self, epoch: int) -> "Som":
        """Return the map as it stood after an epoch of `train(..., record=True)`.

        Parameters
        ----------
        epoch : int
            From 0, the start, to the number of epochs.

        Returns
        -------
        Som
        """
        if self._history is None or self._history.codebooks is None:
            raise ValueError("This map's epochs were not recorded. Train it with record=True.")
        codebooks = self._history.codebooks
        codebook = codebooks[count("epoch", epoch, least=0, most=len(codebooks) - 1)]
        rows = None if self._placement is None else self._placement.rows
        som = assemble(self._lattice, codebook, self._space, self._metric, rows, self._history)
        return recorded(som, self._record)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._codebook.flags.writeable = False

    def __repr__(self) -> str:
        lattice = self._lattice
        shape = lattice.grid if lattice.wrap == "none" else f"{lattice.grid} {lattice.wrap}"
        rows = "no" if self._placement is None else f"{self._placement.rows.count:,}"
        features = self._codebook.shape[1]
        return f"<Som {lattice.rows}×{lattice.cols} {shape}, {features:,} features, {rows} rows>"


def _checked_codebook(lattice: Lattice, codebook: ArrayLike) -> Floats:
    if not isinstance(lattice, Lattice):
        raise TypeError(f"lattice must be a somlens.Lattice(rows, cols), not {lattice!r}.")
    values = np.array(codebook, dtype=float, order="C")
    if values.ndim == 3 and values.shape[:2] == (lattice.rows, lattice.cols):
        values = values.reshape(lattice.size, -1)
    if values.ndim != 2 or len(values) != lattice.size or not values.size:
        raise ValueError(
            f"A {lattice.rows}×{lattice.cols} lattice needs a codebook of shape "
            f"({lattice.size}, features), one row per unit, not {values.shape}."
        )
    if not np.isfinite(values).all():
        unit = np.flatnonzero(~np.isfinite(values).all(axis=1))[0]
        raise ValueError(f"The codebook must be finite, but unit {unit} holds NaN or infinity.")
    values.flags.writeable = False
    return values


def assemble(
    lattice: Lattice,
    codebook: ArrayLike,
    space: FeatureSpace,
    metric: str,
    rows: Rows | None = None,
    history: History | None = None,
) -> Som:
    """Build a map from all its parts, as training and loading do."""
    som = Som(lattice, codebook, metric=metric)
    som._space, som._history = space, history
    if rows is not None:
        som._placement = Placement(rows, som.codebook, metric)
    return som


def _new_rows(som: Som, data: Any, labels: Any = None, sought: Collection[str] = ()) -> Rows:
    """Return new rows in the codebook's space, with a warning if they are unlike the map's."""
    space, known = som._space, placement_of(som).classes if has_labels(som) else None
    rows = read_rows(data, labels, space.coding.missing, space.coding.form).coded(space, known)
    if space.extent is not None:
        warn_of_drift(rows, space.coding, space.extent, sought)
    return rows.mapped(space.scale_rows)


def placement_for(som: Som, data: Any, sought: Collection[str] = ()) -> Placement:
    """Return new rows on the map, or its own if `data` is None. `sought` columns may be empty."""
    if data is None:
        return placement_of(som)
    return Placement(_new_rows(som, data, sought=sought), som.codebook, som.metric)


def relabelled(som: Som, labels: Any) -> Som:
    """Return the map with other labels for its rows, each of which stays on its unit."""
    other = copy.copy(som)
    other._placement = placement_of(som).relabelled(labels)
    return other


def require_som(som: object, user: str) -> None:
    """Explain what to do if `user` was given something other than a map."""
    if not isinstance(som, Som):
        holder = next((name for name in ("som", "som_") if name in dir(som)), None)
        fix = "Call somlens.train(data) first, or somlens.explore(data) to do both."
        fix = f"Pass its .{holder}." if holder else fix
        raise TypeError(f"{user} needs a Som, not {type(som).__name__}. {fix}")


def space_of(som: Som) -> FeatureSpace:
    """Return the map's coding and scaling."""
    return som._space


def history_of(som: Som) -> History | None:
    """Return the record of the map's training."""
    return som._history


def record_of(som: Som) -> Record:
    """Return what the map's training was asked for; nothing, if it was not trained here."""
    return som._record


def recorded(som: Som, record: Record) -> Som:
    """Give a map that is being built its record."""
    som._record = record
    return som


def compact_codebook(som: Som) -> Floats:
    """Return prototypes with the codebook's distances, in fewer coordinates if it is very wide.

    M prototypes span at most M dimensions, however many thousand terms they have.
    """
    units, features = som.codebook.shape
    is_wide = som.codebook.size > _COMPACT_FROM and features > 2 * units
    return _rotated(som) if is_wide and som.metric != "manhattan" else som.codebook


@cached
def _rotated(som: Som) -> Floats:
    """Factor the prototypes' products, as classical multidimensional scaling does."""
    products = np.zeros((som.lattice.size, som.lattice.size))
    for at in blocks(som.codebook.shape[1], _COMPACT_FROM // som.lattice.size):
        planes = som.codebook[:, at]
        # Centring saves digits, but would change the angles.
        planes = planes if som.metric == "cosine" else planes - planes.mean(axis=0)
        products += planes @ planes.T
    squares, axes = np.linalg.eigh(products)
    return np.asarray(axes * np.sqrt(squares.clip(0)))


def final_sigma(som: Som) -> float:
    """Return the neighbourhood radius that training ended with, or 1 if that is not known."""
    history = history_of(som)
    last = float(history.sigmas[-1]) if history is not None and len(history.sigmas) else 0
    return last if last > 0 else 1.0


def has_rows(som: Som) -> bool:
    """Tell whether the map has rows."""
    require_som(som, "This")
    return som._placement is not None


def has_labels(som: Som) -> bool:
    """Tell whether the map has rows with classes."""
    return has_rows(som) and len(placement_of(som).classes) > 0


def placement_of(som: Som) -> Placement:
    """Return the map's rows on their units, or say how to give it some."""
    require_som(som, "This")
    if som._placement is None:
        raise ValueError("This needs rows, and the map has none. Call som.with_data(data) first.")
    return som._placement


def labelled(som: Som) -> Placement:
    """Return the map's labelled rows on their units, or say how to give it labels."""
    if not has_labels(som):
        raise ValueError(
            "This needs rows with labels, and the map has none. "
            "Pass labels=... to train, or call som.with_data(data, labels=...)."
        )
    return placement_of(som)


def feature_indices(som: Som, names: Iterable[str | int] | str) -> list[int]:
    """Return the codebook columns of features given by name or by position."""
    require_som(som, "This")
    known = {name: index for index, name in enumerate(som.feature_names)}
    indices = []
    for name in [names] if isinstance(names, str) else names:
        if str(name) in known:
            indices.append(known[str(name)])
        elif isinstance(name, int | np.integer) and 0 <= name < len(known):
            indices.append(int(name))
        elif name in som._space.coding.columns:
            features = enumerate(som._space.coding.features)
            indices += [at for at, feature in features if feature.column == name]
        else:
            raise ValueError(unknown("feature", name, known))
    if not indices:
        raise ValueError(f"No feature was given. Choose at least one of {listing(known)}.")
    return list(dict.fromkeys(indices))
