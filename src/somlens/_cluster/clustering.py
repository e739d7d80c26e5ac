"""Named clusters of a map's units, as a value."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from somlens._core import Placement, Som, has_labels, has_rows, placement_for, placement_of
from somlens._io.files import load, read_attachments, save_with
from somlens._io.map_file import MALFORMED
from somlens._utils.arrays import Ints, PathLike
from somlens._utils.checks import count, listing, one_of, unknown
from somlens._utils.files import naming
from somlens._utils.words import counted, sentences
from somlens.analysis._describe import class_mix
from somlens.analysis._differences import Difference, cluster_differences, notable, percent
from somlens.analysis._unit_sets import Clustered, checked_labels, checked_units, labels_on, map_of

from .evidence import border_tests
from .finding import METHODS, split_units
from .hand_edits import Assignment, HandEdits, broken_off, checked_number
from .names import checked_name, refuse_twins, with_default_names

_KEY, _VERSION = "clustering", 2
_MOST_CLASSES = 3  # So many fit on a line of the Clusters tab.
_EDITED = "Edited by hand."


@dataclass(frozen=True)
class Origin:
    """Where some clusters came from. Edits leave it as it is."""

    how: str = ""
    other_counts: tuple[int, ...] = ()
    method: str | None = None
    verdict: str | None = None
    follows_layers: bool = False
    """Whether a view repeats the edits on whatever clusters one of its layers finds."""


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
        A cluster without one is named by what is true of most of its rows and of few others, or
        else only numbered.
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
        som: Som | Clustered,
        units: ArrayLike | Clustered,
        names: Mapping[int, str] | None = None,
        *,
        how: str = "",
        other_counts: Iterable[int] = (),
    ) -> None:
        self._som = map_of(som, "Clustering")
        self._units = labels_on(self._som, units)
        self._units.flags.writeable = False
        checked_number(int(self._units.max()))
        if not isinstance(names, Mapping | None):
            raise TypeError(f"names must be a dict such as {{0: 'young'}}, not {names!r}.")
        present, given = np.unique(self._units[self._units >= 0]).tolist(), names or {}
        known = {number: checked_name(given[number]) for number in present if number in given}
        refuse_twins(known.values())
        self._given = {number: known.get(number) for number in present}
        # The names that are not the user's own are made anew by a merge or a split.
        self._chosen = frozenset(known)
        self._origin = Origin(how, tuple(other_counts))
        self._edits = HandEdits()
        self._unedited: Clustering | None = None
        # Where the chosen names were borrowed from, so that they come back when a slider does.
        self._namesake: Clustering | None = None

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
    def method(self) -> str | None:
        """The method that `cluster` was asked for; None if the clusters came from elsewhere."""
        return self._origin.method

    @property
    def how(self) -> str:
        """How the clusters were found, or that the rows have none, in a sentence or two."""
        how = self._origin.how
        if np.array_equal(self._found.units, self._units) or how.endswith(_EDITED):
            return how
        return "Made by hand." if self._found._is_blank else sentences(how, _EDITED)

    @property
    def other_counts(self) -> list[int]:
        """Other numbers of clusters that suit the rows, the best first."""
        return list(self._origin.other_counts)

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
        som, numbers = self._som, list(self._names)
        weights = placement_of(som).hits if has_rows(som) else None
        totals = np.bincount(self._units + 1, weights).astype(np.int64)
        sizes = totals[np.array(numbers, dtype=np.intp) + 1]
        columns = {
            "number": numbers,
            "size": sizes,
            "share": sizes / max(totals.sum(), 1),
            "sets_apart": ["; ".join(map(str, notable(self._differences[n]))) for n in numbers],
        }
        if has_labels(som):
            columns["classes"] = [_classes(som, self._units == number) for number in numbers]
        table = pd.DataFrame(columns, pd.Index(self.names, name="cluster"))
        table.attrs = {
            "basis": "rows" if has_rows(som) else "units",
            "unassigned": int(totals[0]),
            "note": placement_of(som).sample_note if has_rows(som) else "",
        }
        return table

    def borders(self) -> pd.DataFrame:
        """Test whether the density of rows drops between each two clusters that meet on the map.

        Returns
        -------
        DataFrame
            A row per pair: the names of the `first` and the `second`, whether they are
            `separated`, and the test's `p_value`. On the map, a border between separated
            clusters is solid, and any other is dashed.
        """
        if not has_rows(self._som):
            raise ValueError(
                "Borders are tested on rows, and the map has none. "
                "Use Clustering(som.with_data(data), clustering).borders()."
            )
        tests = border_tests(self._som, self._units)
        return tests.assign(**{side: tests[side].map(self._names) for side in ("first", "second")})

    def predict(self, data: Any) -> pd.Series:
        """Give each row the cluster of its best-matching unit, and warn if a column has drifted.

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
        names = partial(_row_names, np.append(codes, -1), self.names)
        return placement_for(self._som, data).ask(names)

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
        return self._assigned(checked_units(units, len(self._units)), number, given)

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
        save_with(self._som, path, self._attachment(), rows=rows)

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
            if (clustering := attached(som, attachments))._is_blank:
                raise ValueError(
                    "It holds a map but no clusters. Find some with cluster(load(path))."
                )
        return clustering

    @property
    def _found(self) -> "Clustering":
        """The clusters before any cut or assignment."""
        return self._unedited or self

    @property
    def _is_blank(self) -> bool:
        """Whether this stands for a view's lack of clusters; see `blank`."""
        return self._origin == Origin(follows_layers=True) and not self._given

    @property
    def _noun(self) -> str:
        """What one of them is called: the parts of a single cloud are no clusters."""
        return "segment" if self._origin.verdict == "one cloud" else "cluster"

    @cached_property
    def _names(self) -> dict[int, str]:
        if all(self._given.values()):
            return {number: str(name) for number, name in self._given.items()}
        return with_default_names(
            self._som, self._units, self._given, self._differences, self._noun
        )

    @property
    def _chosen_names(self) -> dict[int, str]:
        return {number: str(self._given[number]) for number in sorted(self._chosen)}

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
        return [n for n in range(len(self._given) + wanted) if n not in self._given][:wanted]

    def _assigned(self, units: Ints, number: int, given: Mapping[int, str]) -> "Clustering":
        """Put units in a cluster. Those that are there already are noted too, and so stay."""
        labels = self._units.copy()
        labels[units] = number
        return self._edit(labels, given, moved=units)

    def _cut(self, edge: tuple[int, int], *, splits: bool) -> "Clustering":
        """Cut a CONN edge. If it `splits`, what that parts from a cluster becomes a new one."""
        cuts, labels = (*self._edits.cuts, edge), self._units.copy()
        if splits:
            labels[broken_off(self._som, labels, cuts)] = self._free_numbers(1)[0]
        edited = self._edit(labels, {})
        edited._edits, edited._unedited = replace(edited._edits, cuts=cuts), self._found
        return edited

    def _edit(
        self, labels: Ints, given: Mapping[int, str], stale: int = -1, moved: Ints | None = None
    ) -> "Clustering":
        """Keep every name but those `given`, and a default one that has gone `stale`."""
        kept = {n: name for n, name in self._names.items() if n != stale or n in self._chosen}
        edited = Clustering(self._som, labels, kept | dict(given))
        edited._chosen &= self._chosen | given.keys()
        edited._origin = self._origin
        moved = np.flatnonzero(labels != self._units) if moved is None else moved
        steps = [
            Assignment(tuple(moved[labels[moved] == n].tolist()), n, bool(n > self._highest_found))
            for n in np.unique(labels[moved]).tolist()
        ]
        edited._edits = replace(self._edits, assignments=(*self._edits.assignments, *steps))
        edited._unedited = self._found if edited._edits else None
        return edited

    @property
    def _highest_found(self) -> int:
        """The highest number that a cluster has, or had before the edits."""
        return int(max(self._found.units.max(), self._units.max()))

    def _on(self, som: Som) -> "Clustering":
        """Return the same clusters on a map of the same lattice: another epoch, or other rows."""
        if som is self._som:
            return self
        checked_labels(self._units, som.lattice.size)
        moved = copy.copy(self)
        moved._som, moved._names = som, self._names
        moved._unedited = self._unedited and self._unedited._on(som)
        vars(moved).pop("_differences", None)
        return moved

    def _attachment(self) -> dict[str, Any]:
        """Return what it adds to its map's file. docs/guides/map-file.md describes that."""

        def named_units(source: Clustering) -> dict[str, Any]:
            names, chosen = list(source._names.items()), sorted(source._chosen)
            return {"units": source.units.tolist(), "names": names, "chosen": chosen}

        entry = named_units(self) | asdict(self._origin) | asdict(self._edits)
        found = self._unedited and named_units(self._unedited)
        return {_KEY: {"version": _VERSION, **entry, "found": found}}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Clustering):
            return NotImplemented
        is_alike = self._som is other._som and np.array_equal(self._units, other._units)
        return is_alike and self._names == other._names

    def __hash__(self) -> int:
        return hash((self._som, self._units.tobytes()))

    def __repr__(self) -> str:
        noun = self._noun if len(self._names) > 1 else "cluster"
        head = f"{counted(len(self._names), noun)}: {listing(self.names, 5)}"
        return f"<Clustering of {sentences(head.rstrip(': ') + '.', self.how)}>"


def with_origin(
    som: Som, units: Ints, origin: Origin, names: Mapping[int, str] | None = None
) -> Clustering:
    """Return clusters that were found, and not yet edited."""
    clustering = Clustering(som, units, names)
    clustering._origin = origin
    return clustering


def with_edits(found: Clustering, edits: HandEdits, labels: Ints) -> Clustering:
    """Return the clustering that some edits made of `found`, given its cluster per unit."""
    if not edits:
        return found
    edited = with_origin(found.som, labels, found._origin, found._chosen_names)
    edited._edits, edited._unedited = edits, found
    return edited


def blank(som: Som) -> Clustering:
    """Return what a view holds while it has no clusters. It can be cut, and assigned to."""
    return with_origin(som, np.full(som.lattice.size, -1), Origin(follows_layers=True))


def attached(som: Som, attachments: Mapping[str, Any]) -> Clustering:
    """Return the clustering among a file's attachments, or else a blank one."""
    if _KEY not in attachments:
        return blank(som)
    entry = attachments[_KEY]
    try:
        if entry["version"] <= _VERSION:
            return _restored(som, entry if entry["version"] > 1 else _upgraded(entry))
    except MALFORMED as error:
        raise ValueError(
            f"Its clusters are damaged ({error}). somlens.load(path) still gives the map."
        ) from None
    raise ValueError(
        "Its clusters were saved by a newer somlens. Upgrade with: pip install -U somlens"
    )


def _upgraded(entry: dict[str, Any]) -> dict[str, Any]:
    """Version 1 kept no method, and of the edits only that there were some."""
    how = sentences(entry["how"], _EDITED if entry["edited"] else "")
    return asdict(Origin()) | asdict(HandEdits()) | entry | {"how": how, "found": None}


def _restored(som: Som, entry: dict[str, Any]) -> Clustering:
    origin = Origin(
        str(entry["how"]),
        tuple(map(int, entry["other_counts"])),
        one_of("method", entry["method"], [*METHODS, None]),
        entry["verdict"] and str(entry["verdict"]),
        bool(entry["follows_layers"]),
    )

    def named_units(part: dict[str, Any]) -> Clustering:
        names = {int(number): name for number, name in part["names"]}
        clustering = with_origin(som, part["units"], origin, names)
        clustering._chosen &= frozenset(map(int, part["chosen"]))
        return clustering

    clustering = named_units(entry)
    clustering._edits = HandEdits.read(som, entry)
    clustering._unedited = named_units(entry["found"]) if entry["found"] else None
    return clustering


def _classes(som: Som, units: ArrayLike) -> str:
    shares = class_mix(som, units)["share"].iloc[:_MOST_CLASSES]
    # "1 56%" would read as one number.
    names = (f"class {name}:" if str(name)[-1:].isdigit() else name for name in shares.index)
    return ", ".join(f"{name} {percent(share)}" for name, share in zip(names, shares, strict=True))


def _row_names(codes: Ints, names: list[str], placement: Placement) -> pd.Series:
    """`codes` ends in a -1, which a row on unit -1 finds."""
    found = pd.Categorical.from_codes(codes[placement.units], names)
    return pd.Series(found, placement.rows.frame.index, name="cluster")
