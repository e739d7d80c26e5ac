"""The names of clusters: checking those that are given, and making the others."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from somlens.analysis._differences import Difference, notable


def checked_name(name: object) -> str:
    """Return a name without the blanks around it."""
    if not isinstance(name, str) or not name.strip():
        raise ValueError(f"A cluster's name must be text that is not empty, not {name!r}.")
    return name.strip()


def refuse_twins(names: Collection[str]) -> None:
    """Refuse two clusters of one name, whose rows nobody could tell apart."""
    for name, times in Counter(names).items():
        if times > 1:
            raise ValueError(
                f"Two clusters would be named {name!r}. Choose another name, or merge them."
            )


def default_names(
    found: Mapping[int, Sequence[Difference]], taken: Collection[str]
) -> dict[int, str]:
    """Name each cluster by what sets it apart most, and by a second trait if it must."""
    traits = {number: _traits(differences) for number, differences in found.items()}
    firsts = Counter([*(it[0] for it in traits.values()), *taken])
    wanted = {n: ", ".join(it[: 1 if firsts[it[0]] == 1 else 2]) for n, it in traits.items()}
    names: dict[int, str] = {}
    times, used = Counter(wanted.values()), set(taken)
    for number, name in wanted.items():
        unique = name if times[name] == 1 else f"{name} ({number})"
        while unique in used:
            unique = f"{unique} ({number})"
        names[number] = unique
        used.add(unique)
    return names


def _traits(differences: Sequence[Difference]) -> list[str]:
    """Only trained columns name a cluster, since they alone decide where a new row goes."""
    if not differences:
        return ["all rows"]
    marked = notable([it for it in differences if it.is_trained], 2)
    return [it.trait for it in marked] or ["near the average"]
