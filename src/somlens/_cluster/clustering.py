"""Named clusters of a map's units, as a value."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from somlens._core import Placement, Som, has_labels, has_rows, placement_of, require_som
from somlens._io.files import load
from somlens._io.map_file import MALFORMED, read_attachments, save_with
from somlens._utils.arrays import Ints, PathLike
from somlens._utils.checks import count, listing, unknown
from somlens._utils.files import naming
from somlens._utils.words import counted, sentences
from somlens.analysis._describe import class_mix
from somlens.analysis._differences import Difference, cluster_differences, notable, percent
from somlens.analysis._scoring import ask
from somlens.analysis._unit_sets import checked_labels, checked_units

from .finding import split_units
from .names import checked_name, default_names, refuse_twins

KEY = "clustering"
VERSION = 1

_MOST_CLASSES = 3

_HIGHEST_NUMBER = 99_999


@dataclass(frozen=True)
class Entry:
    """The plain values of a clustering. docs/guides/map-file.md describes them."""

    units: list[int]
    names: list[tuple[int, str]]
    chosen: list[int]
    """The clusters that the user named. The other names are made anew by a merge or a split."""
    how: str
    other_counts: list[int]
    edited: bool

    def written(self) -> dict[str, Any]:
        """Return the JSON values."""
        return {"version": VERSION, **asdict(self)}

    @classmethod
    def read(cls, found: Any) -> "Entry":
        """Take back what `written` gave."""
        try:
            if found["version"] <= VERSION:
                return cls(
                    list(found["units"]),
                    [(int(number), name) for number, name in found["names"]],
                    list(map(int, found["chosen"])),
                    str(found["how"]),
                    list(map(int, found["other_counts"])),
                    bool(found["edited"]),
                )
        except MALFORMED:
            raise ValueError(
                "Its clusters are damaged. somlens.load(path) still gives the map."
            ) from None
        raise ValueError(
            "Its clusters were saved by a newer somlens. Upgrade with: pip install -U somlens"
        )


def summary_table(
    som: Som, units: Ints, numbers: Mapping[str, int], found: Mapping[int, Sequence[Difference]]
) -> pd.DataFrame:
    """Return the table of `Clustering.summary`."""
    weights = placement_of(som).hits if has_rows(som) else None
    totals = np.bincount(units + 1, weights).astype(np.int64)
    order = list(numbers.values())
    sizes = totals[np.array(order, dtype=np.intp) + 1]
    columns = {
        "number": order,
        "size": sizes,
        "share": sizes / max(totals.sum(), 1),
        "sets_apart": ["; ".join(map(str, notable(found[number]))) for number in order],
    }
    if has_labels(som):
        columns["classes"] = [_classes(som, units == number) for number in order]
    table = pd.DataFrame(columns, pd.Index(list(numbers), name="cluster"))
    table.attrs = {
        "basis": "rows" if has_rows(som) else "units",
        "unassigned": int(totals[0]),
        "note": placement_of(som).sample_note if has_rows(som) else "",
    }
    return table


def _classes(som: Som, chosen: np.typing.ArrayLike) -> str:
    shares = class_mix(som, chosen)["share"].iloc[:_MOST_CLASSES]
    return ", ".join(f"{name} {percent(share)}" for name, share in shares.items())


class Clustering:
    """Named clusters of a map's units. It never changes: an edit returns a new one.

    `somlens.cluster` finds one. Each cluster has a number, which gives its colour and stays the
    same under edits. Wherever a cluster is asked for, its name or its number will do.

    Parameters
    ----------
    som : Som
    units : array of shape (M,)
        Each unit's cluster number, or -1 for none.
    names : {number: name}, optional
        A cluster without one is named by what sets it apart.
    how : str
        A sentence on how the clusters were found.
    other_counts : sequence of int
        Other numbers of clusters that suit the rows, the best first.

    Examples
    --------
    >>> from somlens import Lattice
    >>> som = Som(Lattice(1, 4), [[0.0], [1.0], [8.0], [9.0]], feature_names=["age"])
    >>> clustering = Clustering(som, [0, 0, 1, 1]).rename({"low age": "young"})
    >>> clustering.predict({"age": [2, 7]}).tolist()
    ['young', 'high age']
    """

    def __init__(
        self,
        som: Som,
        units: ArrayLike,
        names: Mapping[int, str] | None = None,
        *,
        how: str = "",
        other_counts: Iterable[int] = (),
    ) -> None:
        require_som(som, "Clustering")
        self._som, self._units = som, checked_labels(units, som.lattice.size)
        self._units.flags.writeable = False
        count("A cluster's number", int(self._units.max()), least=-1, most=_HIGHEST_NUMBER)
        if not isinstance(names, Mapping | None):
            raise TypeError(f"names must be a dict such as {{0: 'young'}}, not {names!r}.")
        present, given = np.unique(self._units[self._units >= 0]).tolist(), names or {}
        known = {number: checked_name(given[number]) for number in present if number in given}
        refuse_twins(known.values())
        self._chosen, self._is_edited = frozenset(known), False
        self._how, self._other_counts = how, tuple(other_counts)
        self._given = {number: known.get(number) for number in present}

    @property
    def som(self) -> Som:
        """The map."""
        return self._som

    @property
    def units(self) -> Ints:
        """Each unit's cluster number, (M,), or -1 for none; read-only."""
        return self._units

    @property
    def names(self) -> list[str]:
        """The clusters' names, in the order of their numbers."""
        return list(self._names.values())

    @property
    def numbers(self) -> dict[str, int]:
        """Each name's number in `units`. A merge leaves a gap, so that the others keep theirs."""
        return {name: number for number, name in self._names.items()}

    @property
    def how(self) -> str:
        """How the clusters were found, or that the rows have none, in a sentence or two."""
        return sentences(self._how, "Edited by hand." * self._is_edited)

    @property
    def other_counts(self) -> list[int]:
        """Other numbers of clusters that suit the rows, the best first."""
        return list(self._other_counts)

    @property
    def rows(self) -> pd.Series:
        """The cluster's name for each of the map's rows, as `predict` gives it."""
        return self.predict(None)

    def summary(self) -> pd.DataFrame:
        """Say how large each cluster is, and what sets it apart.

        Returns
        -------
        DataFrame
            By name: the `number`, the `size` in rows, their `share`, `sets_apart` (up to three
            columns in words, trained on or not) and, with labels, the commonest `classes`. Its
            `attrs` hold `basis` ("units" for a map without rows), `unassigned` and a `note`.
        """
        return summary_table(self._som, self._units, self.numbers, self._differences)

    def predict(self, data: Any) -> pd.Series:
        """Give each row the cluster of its best unit, and warn if a column has drifted.

        Parameters
        ----------
        data : array, frame, path or Dask collection
            Rows in original units.

        Returns
        -------
        Series
            Categorical names, indexed like the data, and lazy for Dask data. The name is missing
            for a row with no value, and for one whose unit is in no cluster.
        """
        codes = np.where(self._units < 0, -1, np.searchsorted(list(self._names), self._units))
        return ask(self._som, data, partial(_row_names, np.append(codes, -1), self.names))

    def rename(self, mapping: Mapping[Any, str]) -> "Clustering":
        """Give clusters other names.

        Parameters
        ----------
        mapping : {name or number: new name}

        Returns
        -------
        Clustering
        """
        if not isinstance(mapping, Mapping):
            raise TypeError(f"rename needs a dict such as {{0: 'young'}}, not {mapping!r}.")
        given = {self._number(old): new for old, new in mapping.items()}
        return self._edit(self._units, given)

    def assign(
        self, units: ArrayLike | Iterable[int], name: str | int | None = None
    ) -> "Clustering":
        """Move units to a cluster. One that is left without units is dropped.

        Parameters
        ----------
        units : unit indices, or a mask
        name : str or int, optional
            A cluster, or the name of a new one. None starts one with a default name, and -1
            takes the units out of every cluster.

        Returns
        -------
        Clustering
        """
        number, given = self._free_numbers(1)[0], {}
        if isinstance(name, str) and checked_name(name) not in self.numbers:
            given = {number: name}
        elif name is not None:
            number = -1 if name == -1 else self._number(name)
        labels = self._units.copy()
        labels[checked_units(units, len(labels))] = number
        return self._edit(labels, given)

    def merge(self, names: Iterable[str | int]) -> "Clustering":
        """Make one cluster of several.

        Parameters
        ----------
        names : sequence of names or numbers
            The first one's number is kept, and the first name that you chose yourself. If you
            chose none, the cluster is named anew.

        Returns
        -------
        Clustering
        """
        listed = [names] if isinstance(names, str | int) else names
        numbers = list(dict.fromkeys(map(self._number, listed)))
        if len(numbers) < 2:
            raise ValueError("merge needs a list of at least two different clusters.")
        labels = np.where(np.isin(self._units, numbers), numbers[0], self._units)
        chosen = [self._names[number] for number in numbers if number in self._chosen]
        return self._edit(labels, {numbers[0]: chosen[0]} if chosen else {}, stale=numbers[0])

    def split(self, name: str | int, n_clusters: int = 2) -> "Clustering":
        """Divide a cluster by k-means of its rows.

        Parameters
        ----------
        name : str or int
        n_clusters : int
            The number of parts. The largest keeps the number, and a name that you chose.

        Returns
        -------
        Clustering
        """
        number = self._number(name)
        inside, labels = np.flatnonzero(self._units == number), self._units.copy()
        parts = split_units(self._som, inside, count("n_clusters", n_clusters, least=2))
        labels[inside] = np.array([number, *self._free_numbers(n_clusters - 1)])[parts]
        return self._edit(labels, {}, stale=number)

    def save(self, path: PathLike, *, rows: bool = True) -> None:
        """Write the map and its clusters to one file, which `somlens.load` also reads.

        Parameters
        ----------
        path : str or path
            Such as "customers.somlens".
        rows : bool
            Whether to keep the map's rows. `predict` works without them.
        """
        save_with(self._som, path, attachment(self), rows=rows)

    @classmethod
    def load(cls, path: PathLike) -> "Clustering":
        """Read what `save`, or a view's `save`, wrote.

        Parameters
        ----------
        path : str or path

        Returns
        -------
        Clustering
        """
        som, attachments = load(path), read_attachments(path)
        with naming(path):
            if (clustering := attached(som, attachments)) is None:
                raise ValueError(
                    "It holds a map but no clusters. Find some with cluster(load(path))."
                )
        return clustering

    @cached_property
    def _names(self) -> dict[int, str]:
        known = {number: name for number, name in self._given.items() if name}
        unnamed = {it: self._differences[it] for it in self._given if it not in known}
        return dict(sorted((known | default_names(unnamed, known.values())).items()))

    @cached_property
    def _differences(self) -> dict[int, list[Difference]]:
        return cluster_differences(self._som, self._units)

    def _number(self, name: object) -> int:
        if isinstance(name, str) and name.strip() in self.numbers:
            return self.numbers[name.strip()]
        if isinstance(name, int | np.integer) and int(name) in self._names:
            return int(name)
        raise ValueError(unknown("cluster", name, self.names))

    def _free_numbers(self, wanted: int) -> list[int]:
        return [it for it in range(len(self._names) + wanted) if it not in self._names][:wanted]

    def _edit(self, units: ArrayLike, given: Mapping[int, str], stale: int = -1) -> "Clustering":
        """Keep every name but those `given`, and a default one that has gone `stale`."""
        kept = {n: name for n, name in self._names.items() if n != stale or n in self._chosen}
        edited = Clustering(
            self._som, units, kept | dict(given), how=self._how, other_counts=self._other_counts
        )
        edited._chosen &= self._chosen | given.keys()
        edited._is_edited = self._is_edited or not np.array_equal(edited.units, self._units)
        return edited

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Clustering):
            return NotImplemented
        is_alike = self._som is other._som and self._names == other._names
        return is_alike and np.array_equal(self._units, other._units)

    def __hash__(self) -> int:
        return hash((self._som, self._units.tobytes()))

    def __repr__(self) -> str:
        head = f"{counted(len(self._names), 'cluster')}: {listing(self.names, 5)}"
        return f"<Clustering of {sentences(head.rstrip(': ') + '.', self.how)}>"


def with_units(clustering: Clustering, units: ArrayLike) -> Clustering:
    """Return any other edit: numbers that remain keep their names, and new ones get a default."""
    return clustering._edit(units, {})


def on_map(clustering: Clustering, som: Som) -> Clustering:
    """Return the same clusters on a map of the same lattice: another epoch, or other rows."""
    checked_labels(clustering.units, som.lattice.size)
    moved = copy.copy(clustering)
    moved._som, moved._names = som, clustering._names
    vars(moved).pop("_differences", None)
    return moved


def chosen_names(clustering: Clustering) -> dict[int, str]:
    """Return the names that the user gave, by number."""
    return {it: name for it, name in clustering._given.items() if name and it in clustering._chosen}


def differences_of(clustering: Clustering) -> dict[int, list[Difference]]:
    """Return all that sets each cluster apart, by number."""
    return clustering._differences


def attachment(clustering: Clustering) -> dict[str, Any]:
    """Return what a clustering adds to its map's file."""
    entry = Entry(
        clustering.units.tolist(),
        list(clustering._names.items()),
        sorted(clustering._chosen),
        clustering._how,
        clustering.other_counts,
        clustering._is_edited,
    )
    return {KEY: entry.written()}


def attached(som: Som, attachments: Mapping[str, Any]) -> Clustering | None:
    """Return the clustering among a file's attachments, if there is one."""
    if KEY not in attachments:
        return None
    entry = Entry.read(attachments[KEY])
    clustering = Clustering(
        som, entry.units, dict(entry.names), how=entry.how, other_counts=entry.other_counts
    )
    clustering._chosen &= frozenset(entry.chosen)
    clustering._is_edited = entry.edited
    return clustering


def _row_names(codes: Ints, names: list[str], placement: Placement) -> pd.Series:
    """`codes` ends in a -1, which a row on unit -1 finds."""
    found = pd.Categorical.from_codes(codes[placement.units], names)
    return pd.Series(found, placement.rows.frame.index, name="cluster")
