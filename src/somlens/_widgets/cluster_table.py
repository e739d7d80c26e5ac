"""The table of clusters, for the explorer and for the offline page."""

from collections.abc import Collection

from somlens._cluster.clustering import Clustering
from somlens._utils.words import counted, sentences
from somlens.analysis._differences import notable, percent
from somlens.layers._regions import colors_of

from .markup import Html, note, tag

_MOST_LISTED = 60


def cluster_table(
    clustering: Clustering, selected: Collection[int] = (), *, editable: bool = False
) -> Html:
    """Return a line per cluster: its colour, name and size, and what sets it apart."""
    table, colors = clustering.summary(), colors_of(clustering.som, clustering.units)
    noun = table.attrs["basis"].removesuffix("s")
    listed = table.nlargest(_MOST_LISTED, "size").sort_values("number") if len(table) else table
    lines = []
    for name, row in listed.iterrows():
        number = int(row["number"])
        title = tag("span", name, kind="cluster-name")
        if editable:
            label = f"Name of cluster {number}"
            style = {"value": name, "title": "Click to rename", "aria_label": label}
            title = tag("input", kind="cluster-name", data_action=f"rename {number}", **style)
        size = f"{counted(row['size'], noun)} · {percent(row['share'])}"
        head = tag(
            "div",
            tag("button", number, aria_label=f"Select cluster {number}", kind="cluster-number"),
            title,
            tag("span", size, kind="cluster-size"),
            kind="cluster-head",
        )
        apart = list(map(str, notable(clustering._differences[number])))
        if not apart and len(table) > 1:
            apart = ["No column sets it apart."]
        lines.append(
            tag(
                "li",
                head,
                *(tag("div", it) for it in apart),
                note(f"Classes: {row['classes']}" if row.get("classes") else ""),
                kind="cluster",
                style=f"--color:{colors[number]}",
                data_action=f"select {number}",
                aria_current=str(number in selected).lower(),
            )
        )
    outside = table.attrs["unassigned"]
    remark = sentences(
        f"The {_MOST_LISTED} largest of {len(table):,} are listed." * (len(listed) < len(table)),
        f"In no cluster: {counted(outside, noun)}." * bool(outside),
        table.attrs["note"],
    )
    return tag("div", tag("ol", *lines, kind="clusters"), note(remark))
