"""A report in one self-contained page, for a reader who has no Python.

The map and its planes are the notebook's own widgets, on precomputed drawings (js/src/page.js).
All else is plain HTML.
"""

import base64
import copy
import json
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from somlens._cluster.clustering import Clustering
from somlens._core import Som, has_rows, placement_of, space_of
from somlens._training.options import code_for, options_of
from somlens._utils.progress import track
from somlens._utils.words import counted, sentences
from somlens.analysis._differences import percent
from somlens.analysis._planes import MOST_COMPARED, planes_of, similar_planes
from somlens.layers import ComponentPlane
from somlens.layers._layer import Layer, Span
from somlens.layers._stack import Picture, drawn, stacked
from somlens.marks._colors import THEMES
from somlens.quality._summary import verdict

from . import wire
from .base import STATIC
from .cluster_table import cluster_heatmap, cluster_table
from .markup import CSS_COLORS, Bar, Html, answer, note, table, tag
from .readouts import plane_batch, plane_list, unit_facts

TITLE = "Self-organizing map"

_SIGMA_STEPS = 16  # enough for the slider to feel smooth; each step is a whole drawing
_MOST_PLANE_CELLS = 4_000_000  # about 10 MB of page, which mail still carries
_MOST_COLUMNS = 100  # three printed pages
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:"


def render(
    som: Som,
    layers: Sequence[Layer] | None,
    selection: Sequence[int],
    title: str,
    clustering: Clustering | None = None,
) -> bytes:
    """Return the page. Without `layers` it holds the planes alone."""
    whole = list(planes_of(som).values())
    kept = whole[: min(max(1, _MOST_PLANE_CELLS // som.lattice.size), MOST_COMPARED)]
    cut = f"Shows the first {len(kept):,} of {len(whole):,}." if len(kept) < len(whole) else ""
    planes = _section(
        "Component planes",
        answer(sentences("Each small map shows where one column is high and low.", cut)),
        tag("div", id="planes"),
    )
    sections = [planes]
    if layers is not None:
        sections = [
            tag("div", id="map"),
            _clusters(clustering),
            _quality(som),
            planes,
            _columns(som),
            _origin(som),
        ]
    state = {
        "_lattice": wire.lattice(som.lattice),
        "_themes": THEMES,
        "_facts": unit_facts(som),
        "_list": plane_list(kept, similar_planes(som)),
        "_batch": plane_batch(kept),
        "_leading": [],
        "_busy": "",
        "_exports": [],
        "active": None,
        "error": "",
        "height": 520,
        "order": "similarity",
        "selection": list(selection),
    }
    content = {
        "layers": None if layers is None else _layers(som, layers),
        "clusters": clustering and clustering.units.tolist(),
        "state": state,
    }
    # With every "<" escaped, no label can close the script element.
    data = json.dumps(content, default=_base64).replace("<", "\\u003c")
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<link rel="icon" href="data:,">
{tag("title", title)}
<style>{(STATIC / "page.css").read_text(encoding="utf-8")}</style>
{tag("main", tag("h1", title), _introduction(som), *sections)}
<script id="somlens-state" type="application/json">{data}</script>
<script type="module">{(STATIC / "page.js").read_text(encoding="utf-8")}</script>
</html>
""".encode()


def _section(title: str, *content: Html) -> Html:
    return tag("section", tag("h2", title), *content)


def _introduction(som: Som) -> Html:
    rows = counted(int(placement_of(som).hits.sum())) if has_rows(som) else "the rows of a table"
    return answer(
        f"This map lays out {rows} on {som.lattice.rows} × {som.lattice.cols} cells, called units. "
        "Each row lies on the unit that is most like it, and neighbouring units are alike. "
        "Only nearness counts: the directions have no meaning of their own."
    )


def _clusters(clustering: Clustering | None) -> Html:
    if clustering is None:
        return Html()
    return _section(
        f"{clustering._noun.capitalize()}s",
        answer(clustering.how),
        cluster_table(clustering),
        cluster_heatmap(clustering) if len(clustering.names) > 1 else Html(),
    )


def _columns(som: Som) -> Html:
    """Return `Som.columns`, without what is the same for all or holds for none."""
    # The cells of an image or a curve are trained on as a whole.
    form = space_of(som).coding.form
    columns = som.columns.rename(index=str).drop([*form.columns] if form else [], errors="ignore")
    if columns.empty:
        return Html()
    shown = columns[:_MOST_COLUMNS]
    cells = {
        "column": shown.index,
        "role": shown["role"],
        "why": shown["reason"].replace("numbers", ""),
        "scale": shown["scale"].fillna(""),
        "weight": ["" if pd.isna(weight) else f"{weight:g}" for weight in shown["weight"]],
        "missing": [percent(share) if share > 0 else "" for share in shown["missing"]],
        "explained": [
            "" if pd.isna(share) else Bar(share, percent(share), CSS_COLORS["muted"])
            for share in shown["explained"]
        ],
    }
    if set(cells["weight"]) <= {"", "1"}:
        del cells["weight"]
    cells = {name: values for name, values in cells.items() if any(values)}
    meaning = sentences(
        "Labels and columns that are left out did not shape the map.",
        "“Explained” is the share of a column’s variance that the map shows."
        if "explained" in cells
        else "",
    )
    cut = f"Shows the first {len(shown)} of {len(columns):,}." if len(shown) < len(columns) else ""
    lines = zip(*cells.values(), strict=True)
    return _section("Columns", answer(meaning), table(list(cells), lines), note(cut))


def _quality(som: Som) -> Html:
    return _section("Can this map be trusted?", answer(verdict(som))) if has_rows(som) else Html()


def _origin(som: Som) -> Html:
    parts = [answer("How this map was trained is not on record.")]
    if space_of(som).scales:  # Maps from other programs and from earlier releases have none.
        parts = [answer("This call trains such a map."), tag("pre", code_for(som, options_of(som)))]
    made = note(f"This page was written by somlens {version('somlens')}.")
    return _section("How it was made", *parts, made)


def _layers(som: Som, layers: Sequence[Layer]) -> list[wire.State]:
    """Draw the layers as one picture, and those with a σ slider at each of its steps."""
    # A click on a plane puts it beneath them, so they must leave the cells' colour to it.
    stack = [ComponentPlane(), *layers]
    picture = Picture()
    picture.update(stack, {layer: drawn(layer, som) for layer in stack})
    entries = []
    for layer in stacked(layers):
        variants, current = _variants(layer, som)
        drawings = [
            picture.update(stack, {layer: drawn(variant, som)})[layer]
            for variant in track(list(variants.values()), f"Drawing {layer.title}")
        ]
        entries.append(
            {
                "title": layer.title,
                "hint": layer.hint,
                "background": layer.background,
                "sigmas": [round(sigma, 2) for sigma in variants if sigma],
                "drawings": [wire.packed(layer, drawing) for drawing in drawings],
                "current": list(variants).index(current),
            }
        )
    return entries


def _variants(layer: Layer, som: Som) -> tuple[dict[float, Layer], float]:
    """Return a copy of the layer for each step of its σ, and its own σ. Without one, that is 0."""
    span = layer.ranges(som).get("sigma")
    if not isinstance(span, Span):
        return {0: layer}, 0
    own = layer.trait_values()["sigma"] or span.default or span.low
    steps = np.round(np.geomspace(span.low, span.high, _SIGMA_STEPS), 1).tolist()
    sigmas = sorted({own, *(step for step in steps if step and abs(step - own) > 0.05)})
    variants = {sigma: copy.copy(layer) for sigma in sigmas}
    for sigma, variant in variants.items():
        variant.set_trait("sigma", sigma)
    return variants, own


def _base64(buffer: bytes) -> dict[str, Any]:
    return {"base64": base64.b64encode(buffer).decode()}
