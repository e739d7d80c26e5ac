"""One self-contained page: the map and its planes, on precomputed drawings."""

import base64
import copy
import html
import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from somlens._cluster.clustering import Clustering
from somlens._core import Som
from somlens._utils.progress import track
from somlens.analysis._planes import MOST_COMPARED, planes_of, similar_planes
from somlens.layers._layer import Layer, Span
from somlens.layers._stack import stacked
from somlens.marks._colors import THEMES

from . import markup, wire
from .base import STATIC
from .cluster_table import cluster_table
from .readouts import plane_batch, plane_list, unit_facts

TITLE = "Self-organizing map"

_SIGMA_STEPS = 16
_MOST_PLANE_CELLS = 4_000_000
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
    note = f"<p>Shows the first {len(kept):,} of {len(whole):,} planes.</p>" * (
        len(kept) < len(whole)
    )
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
        "height": 560,
        "order": "similarity",
        "selection": list(selection),
    }
    content = {
        "layers": None if layers is None else [_layer(it, som) for it in stacked(layers)],
        "clusters": clustering and clustering.units.tolist(),
    }
    table = ""
    if clustering is not None:
        parts = markup.heading("Clusters"), markup.note(clustering.how), cluster_table(clustering)
        table = markup.tag("section", *parts)
    # With every "<" escaped, no label can close the script element.
    data = json.dumps(content | {"state": state}, default=_base64).replace("<", "\\u003c")
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<link rel="icon" href="data:,">
<title>{html.escape(title)}</title>
<style>{(STATIC / "page.css").read_text(encoding="utf-8")}</style>
<main><h1>{html.escape(title)}</h1>{note}{table}</main>
<script id="somlens-state" type="application/json">{data}</script>
<script type="module">{(STATIC / "page.js").read_text(encoding="utf-8")}</script>
</html>
""".encode()


def _layer(layer: Layer, som: Som) -> wire.State:
    """Draw a layer; one with a σ slider is drawn at each of its steps."""
    span = layer.ranges(som).get("sigma")
    sigmas: list[float] = []
    variants, current = [layer], 0
    if isinstance(span, Span):
        now = layer.trait_values()["sigma"] or span.default or span.low
        steps = np.round(np.geomspace(span.low, span.high, _SIGMA_STEPS), 1)
        values = sorted({now, *(step for step in steps.tolist() if abs(step - now) > 0.05)} - {0})
        sigmas, current = [round(value, 2) for value in values], values.index(now)
        variants = [copy.copy(layer) for _ in values]
        for variant, value in zip(variants, values, strict=True):
            variant.set_trait("sigma", value)
    return {
        "title": layer.title,
        "hint": layer.hint,
        "background": layer.background,
        "sigmas": sigmas,
        "drawings": [wire.drawing(it, som) for it in track(variants, f"Drawing {layer.title}")],
        "current": current,
    }


def _base64(buffer: bytes) -> dict[str, Any]:
    return {"base64": base64.b64encode(buffer).decode()}
