"""The answer to "Where are the classes?", which heads the Groups tab."""

import numpy as np
import pandas as pd
from scipy import sparse

from somlens.analysis.clusters.wording import percent
from somlens.core import Lattice, Som, labelled
from somlens.marks import category_colors
from somlens.support.types import Floats
from somlens.support.words import short
from somlens.widgets.map_view import MapView
from somlens.widgets.shared import markup
from somlens.widgets.shared.sheet import Sheet

_MOST_CLASSES = 30
_MOST_OF = 2 / 3
_WELL, _PARTLY = 0.75, 0.2


class ClassPlaces(Sheet):
    """How well the classes keep apart, and where each lies. A click compares one with the rest."""

    def __init__(self, view: MapView) -> None:
        super().__init__(lambda _, place, __: view._compare_class(int(place)))
        self._view = view
        self._shown: Som | None = None

    def refresh(self) -> None:
        """Catch up with the view."""
        if (som := self._view.som) is not self._shown:
            self.show(*_answer(som))
            self._shown = som


def class_company(som: Som) -> pd.DataFrame:
    """Say for each class how many of the other rows on its rows' units are of its `own` kind.

    A row is not its own company, or a map with a unit for each row would look pure. `judged`
    counts the rows that have company, and `chance` is what `own` would be in a random order.
    """
    hits = sparse.coo_array(labelled(som).class_hits)
    size, others = hits.shape[1], hits.sum(axis=1)[hits.row] - 1
    alike = np.bincount(hits.col, hits.data * (hits.data - 1) / np.maximum(others, 1), size)
    judged, rows = np.bincount(hits.col, hits.data * (others > 0), size), hits.sum(axis=0)
    own = alike / np.where(judged > 0, judged, np.nan)
    chance = (rows - 1) / max(1, rows.sum() - 1)
    return pd.DataFrame({"rows": rows, "judged": judged, "own": own, "chance": chance})


def place_of(lattice: Lattice, hits: Floats) -> str:
    """Name the corner, or else the half, of the map that holds most of some rows."""
    x, y = (lattice.positions - lattice.positions.mean(axis=0)).T
    across, down = {"left": x < 0, "right": x > 0}, {"top": y < 0, "bottom": y > 0}
    corners = {f"{a} {b}": down[a] & across[b] for a in down for b in across}
    halves = {f"{name} half": inside for name, inside in (across | down).items()}
    along = x if np.ptp(x) > np.ptp(y) else y
    middle = {"middle": np.abs(along) < np.ptp(along) / 5}
    for regions in (corners, halves | middle):
        share, name = max((hits[inside].sum() / hits.sum(), it) for it, inside in regions.items())
        if share >= _MOST_OF:
            return f"{name} ({percent(share)})"
    return "spread out"


def _answer(som: Som) -> list[markup.Html]:
    placement, company = labelled(som), class_company(som)
    present = company[company["rows"] > 0]
    listed = present.nlargest(_MOST_CLASSES, "rows").sort_index()
    colors = category_colors(int(np.max(listed.index.to_numpy(), initial=0)) + 1)
    lines = [
        (
            markup.tag(
                "button",
                markup.tag("i", kind="dot", style=f"background:{colors[place]}"),
                short(str(placement.classes[place]), 20),
                data_action=f"compare {place}",
                title="Compare its rows with the rest",
            ),
            int(rows),
            place_of(som.lattice, placement.class_hits[:, [place]].toarray().ravel()),
            "–" if np.isnan(own) else percent(own),
        )
        for place, rows, own in listed[["rows", "own"]].itertuples()
    ]
    cut = f"The {len(listed)} largest are listed. " * (len(listed) < len(present))
    return [
        markup.answer(_verdict(company)),
        markup.table(["class", "rows", "where", "own kind"], lines),
        markup.note(f"{cut}Click a class, here or in the legend, to see what sets it apart."),
    ]


def _verdict(company: pd.DataFrame) -> str:
    judged = company[company["judged"] > 0]
    if (company["rows"] > 0).sum() < 2:
        return "There is only one class."
    if judged.empty:
        return "No two rows share a unit. A smaller map would tell whether the classes mix."
    own, chance = (np.average(judged[it], weights=judged["judged"]) for it in ("own", "chance"))
    gain = (own - chance) / (1 - chance)
    how = "keep well apart" if gain > _WELL else "overlap" if gain > _PARTLY else "are mixed"
    return (
        f"The classes {how}: of the rows that share a unit with a row, {percent(own)} are of its "
        f"own kind, where chance would give {percent(chance)}."
    )
