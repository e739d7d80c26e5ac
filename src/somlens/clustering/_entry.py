"""What a clustering holds besides its map, and that as JSON values for the map's file."""

from dataclasses import asdict, dataclass
from typing import Any

from somlens.formats.native.description import MALFORMED

KEY = "clustering"
VERSION = 1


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
