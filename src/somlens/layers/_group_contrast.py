"""Where the rows of one group lie more often than those of another."""

from typing import Any

import numpy as np
from traitlets import Unicode

from somlens._core import Som, has_rows
from somlens._utils.checks import one_of
from somlens._utils.words import counted, short
from somlens.analysis._group_hits import group_hits, groupings, share_difference
from somlens.marks import Drawing

from ._layer import Options, Span
from ._surfaces import Surface, surface

THE_REST = "all others"


class GroupContrast(Surface):
    """The share of one group's rows on each unit, minus the share of another group's.

    Shares make groups of different sizes comparable. The values add up to zero over the map.

    Examples
    --------
    >>> import somlens
    >>> som = somlens.train(somlens.datasets.iris(), labels="species")
    >>> figure = somlens.plot(som, [GroupContrast("species", group="setosa")])
    """

    title = "Group contrast"
    hint = "Red units hold a larger share of the first group, and blue ones of the second."
    needs = "rows"

    by = Unicode(
        None,
        allow_none=True,
        help='What divides the rows into groups, such as "region" or "time.season"; None takes '
        "the first that the rows offer.",
    )
    group = Unicode(None, allow_none=True, help="The group in red; None takes the first.")
    against = Unicode(None, allow_none=True, help="The group in blue; None takes all others.")

    def __init__(self, by: str | None = None, **settings: Any) -> None:
        super().__init__(by=by, **settings)

    def _checked(self, name: str, value: Any) -> Any:
        # A year or a class may be given as the number that it is.
        is_name = name in ("by", "group", "against") and value is not None
        return super()._checked(name, str(value) if is_name and np.isscalar(value) else value)

    def __setattr__(self, name: str, value: Any) -> None:
        if name != "by" or value == self.by:
            super().__setattr__(name, value)
            return
        # The groups of the old grouping mean nothing in the new one.
        with self.hold_trait_notifications():
            super().__setattr__(name, value)
            self.group = self.against = None

    def suits(self, som: Som) -> bool:
        return has_rows(som) and (self.by is not None or bool(groupings(som)))

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        by = self._grouping(som)
        names = [str(name) for name in group_hits(som, by)]
        return {
            "by": Options(groupings(som), by),
            "group": Options(names, next(iter(names), None)),
            "against": Options([THE_REST, *names], THE_REST),
        }

    def draw(self, som: Som) -> Drawing:
        by = self._grouping(som)
        hits = group_hits(som, by).rename(columns=str)
        names = list(hits)
        if len(names) < 2:
            raise ValueError(f"{by!r} has fewer than two groups. Group by something else.")
        group = one_of("group", names[0] if self.group is None else self.group, names)
        others = [name for name in names if name != group]
        if self.against is not None and (self.against != THE_REST or THE_REST in names):
            others = [one_of("group", self.against, names)]
        first, second = hits[group].to_numpy(), hits[others].sum(axis=1).to_numpy()
        red, blue = short(group, 16), short(others[0], 16) if len(others) == 1 else THE_REST
        return surface(
            share_difference(first, second),
            f"share of {red} minus share of {blue}",
            "diverging",
            limits=self.limits,
            format="percent",
            empty="neither",
            note=f"Red: {red}, {counted(first.sum())}. Blue: {blue}, {counted(second.sum())}.",
        )

    def _grouping(self, som: Som) -> str:
        by = next(iter(groupings(som)), None) if self.by is None else self.by
        if by is None:
            raise ValueError(
                "GroupContrast needs labels, or a column of categories or dates, and the map's "
                "data has none. Keep one with the rows, as train(table, ignore=[...]) does."
            )
        return by
