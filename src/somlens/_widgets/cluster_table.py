"""The clusters as HTML, for the explorer and the offline page: a list, bars and a heatmap."""

from collections.abc import Collection
from html import escape

import numpy as np

from somlens._cluster.clustering import Clustering
from somlens._core import form_of, space_of
from somlens._utils.words import counted, sentences
from somlens.analysis._cluster_profiles import FULL_COLOR, ClusterProfiles, Profile
from somlens.analysis._differences import notable, percent
from somlens.layers._regions import colors_of
from somlens.marks._colors import HIGHER, LOWER

from .markup import CSS_COLORS, Html, note, tag
from .thumbnails import cluster_pictures

_MOST_LISTED, _MOST_FEATURES = 60, 30  # Nobody reads more, and each costs markup.
_MOST_OPENED = 3  # So many fit in the explorer's tab with all of their lines.
_MOST_UPRIGHT = 4  # So many names fit side by side above a heatmap.


def cluster_table(
    clustering: Clustering, selected: Collection[int] = (), *, editable: bool = False
) -> Html:
    """Return a line per cluster: its colour, name and size, and what sets it apart.

    An `editable` list must fit in a tab, so of many it opens only the selected, or the first.
    """
    table, colors = clustering.summary(), colors_of(clustering.som, clustering.units)
    noun = table.attrs["basis"].removesuffix("s")
    listed = table.nlargest(_MOST_LISTED, "size").sort_values("number") if len(table) else table
    lines, pictures = [], cluster_pictures(clustering.som, clustering.units)
    opened = min(selected or colors, default=None)
    for name, row in listed.iterrows():
        number = int(row["number"])
        title = _name(name)
        if editable:
            field = {"value": name, "title": name, "aria_label": f"Name of cluster {number}"}
            title = tag("input", kind="cluster-name", data_action=f"rename {number}", **field)
        size = f"{counted(row['size'], noun)} · {percent(row['share'])}"
        picture = pictures.get(number, Html())
        content = [_head(number, picture, title, tag("span", size, kind="cluster-size"))]
        if not editable or len(table) <= _MOST_OPENED or number == opened:
            content += _what_sets_apart(clustering, number)
            if classes := row.get("classes"):
                content.append(
                    note(classes if classes.startswith("class ") else f"Classes: {classes}")
                )
        lines.append(_line(number, colors[number], selected, *content))
    outside, is_cut = table.attrs["unassigned"], len(listed) < len(table)
    remark = sentences(
        f"The {_MOST_LISTED} largest of {len(table):,} are listed." if is_cut else "",
        f"In no {clustering._noun}: {counted(outside, noun)}." if outside else "",
        table.attrs["note"],
    )
    return tag("div", tag("ol", *lines, kind="clusters"), note(remark))


def _what_sets_apart(clustering: Clustering, number: int) -> list[Html]:
    found = clustering._differences[number]
    # One pixel, or one point of a curve, says nothing. The cluster's picture stands for them all.
    if form_of(clustering.som).kind != "table":
        return [tag("div", apart) for apart in notable([d for d in found if not d.is_trained])]
    fallback = ["No column sets it apart."] if len(clustering.names) > 1 else []
    return [tag("div", apart) for apart in notable(found) or fallback]


def cluster_bars(clustering: Clustering, profile: Profile, selected: Collection[int] = ()) -> Html:
    """Return a bar per cluster, the highest first, across a line at the value of all rows."""
    values, texts, whole = profile.values, profile.texts, profile.values[-1]
    column, category = profile.feature
    # A rate's bar starts at 0, but a mean's 0 may lie far off, as a year's does.
    start = whole if category is None else 0
    low, high = np.fmin.reduce([start, *values]), np.fmax.reduce([start, *values])
    coding = space_of(clustering.som).coding

    def place(value: float) -> float:
        return float((value - low) / (high - low)) if high > low else 0.0

    def figures(at: int) -> tuple[Html, Html]:
        left, right = sorted([place(start), place(np.nan_to_num(values[at], nan=start))])
        is_faint = bool(profile.is_chance[at])
        bar = tag("i", style=f"left:{left:.1%};width:{right - left:.1%}", data_faint=is_faint)
        word = coding.word_for(column, values[at])
        text = tag("span", f"{word} ({texts[at]})" if word else texts[at], kind="cluster-value")
        return text, tag("span", bar, kind="cluster-bar", style=f"--whole:{place(whole):.1%}")

    numbers, colors = list(clustering._names), colors_of(clustering.som, clustering.units)
    head = tag("div", _name("all rows"), *figures(-1), kind="cluster-head")
    lines = [tag("li", head, kind="all-rows", style=f"--color:{CSS_COLORS['muted']}")]
    for at in np.argsort(-values[:-1], kind="stable")[:_MOST_LISTED].tolist():
        number = numbers[at]
        head = _head(number, _name(clustering.names[at]), *figures(at))
        lines.append(_line(number, colors[number], selected, head))
    remark = sentences(
        f"The mean of {column}." if category is None else f"Rows whose {column} is {category}.",
        "A faint bar could be chance." if profile.is_chance.any() else "",
        f"The {_MOST_LISTED} highest are listed." if len(numbers) > _MOST_LISTED else "",
    )
    return tag("div", tag("ol", *lines, kind="cluster-bars"), note(remark))


def cluster_heatmap(clustering: Clustering, statistic: str = "mean") -> Html:
    """Return a line per column and a cell per cluster, coloured by its distance from all rows."""
    som, units = clustering.som, clustering.units
    profiles, remark = ClusterProfiles(som, units).heatmap(statistic, _MOST_FEATURES)
    colors, names = colors_of(som, units), clustering.names
    shown = [*range(min(len(names), _MOST_LISTED)), -1]
    heads = [
        tag("th", _name(name), style=f"--color:{color}")
        for name, color in zip(names[:_MOST_LISTED], colors.values(), strict=False)
    ]
    lines = [tag("tr", tag("th"), *heads, tag("th", _name("all rows")))]
    for profile in profiles:
        texts = profile.texts
        cells = (
            tag("td", texts[at], style=f"background:{_tint(profile.scores[at])}") for at in shown
        )
        lines.append(tag("tr", tag("th", _name(profile.label), scope="row"), *cells))
    ramp = f"linear-gradient(90deg,{','.join(map(_tint, (-FULL_COLOR, 0, FULL_COLOR)))})"
    key = tag(
        "div",
        f"{statistic.capitalize()}s, coloured from {FULL_COLOR} s.d. below all rows",
        tag("i", style=f"background:{ramp}"),
        f"to {FULL_COLOR} above",
        kind="heatmap-key",
    )
    cut = f"Shows the first {_MOST_LISTED} clusters." if len(names) > _MOST_LISTED else ""
    table = tag(
        "table", *lines, style=f"--cells:{len(shown)}", data_crowded=len(names) > _MOST_UPRIGHT
    )
    return tag("div", key, tag("div", table, kind="heatmap"), note(sentences(remark, cut)))


def _name(name: str) -> Html:
    """Return a name that may be broken after an underscore."""
    return tag("span", Html(escape(name).replace("_", "_<wbr>")), kind="cluster-name")


def _head(number: int, *content: Html) -> Html:
    select = tag("button", number, aria_label=f"Select cluster {number}", kind="cluster-number")
    return tag("div", select, *content, kind="cluster-head")


def _line(number: int, color: str, selected: Collection[int], *content: Html) -> Html:
    state = {"data_action": f"select {number}", "aria_current": str(number in selected).lower()}
    return tag("li", *content, kind="cluster", style=f"--color:{color}", **state)


def _tint(score: float) -> str:
    """Return a translucent colour, which suits a light page and a dark one."""
    opacity = min(abs(np.nan_to_num(score)) / FULL_COLOR, 1)
    return f"{HIGHER if score > 0 else LOWER}{round(255 * opacity):02x}"
