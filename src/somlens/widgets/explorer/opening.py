"""The one line that opens an explorer."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from somlens.clustering import Clustering
from somlens.core import Som, placed
from somlens.formats import is_map_file, load
from somlens.layers import Layer
from somlens.support.checks import listing
from somlens.training import train
from somlens.widgets.export import view_file
from somlens.widgets.export.view_file import SavedView
from somlens.widgets.shared.stage import Stage

from .explorer import Explorer


def explore(
    data_or_som: Any,
    *,
    labels: Any = None,
    layers: Iterable[Layer] | None = None,
    **train_options: Any,
) -> Explorer:
    """Train a map on a table, or take a trained one, and open it in an `Explorer`.

    Parameters
    ----------
    data_or_som : array, DataFrame, path, Som, Clustering or fitted estimator
        A path names a table or a map's file; one from `view.save` reopens with its clusters,
        layers and selection. The estimator may be the last step of a pipeline or a search.
    labels : column name or sequence, optional
        The class of each row. It colours the rows, and is not trained on.
    layers : list of layers, optional
        What it opens on.
    **train_options
        Passed to `train`, such as `shape=(20, 30)`, `ignore=["region"]` or `record=True`.

    Returns
    -------
    Explorer
    """
    som, saved = _trained(data_or_som)
    if som is None:
        return Explorer(train(data_or_som, labels=labels, **train_options), layers)
    if train_options:
        raise TypeError(
            f"This map is trained already, so {listing(train_options)} cannot apply. "
            "Leave that out, or pass the data instead."
        )
    if labels is not None:
        som = som.with_data(placed(som).all_rows(), labels=labels)
        saved = replace(saved, stage=saved.stage.on(som))
    explorer = Explorer(som, layers)
    explorer._restore(saved, keep_layers=layers is not None)
    return explorer


def _trained(source: Any) -> tuple[Som | None, SavedView]:
    """Return the map that `source` is or holds, if any, and what came with it."""
    if isinstance(source, Clustering):
        return source.som, SavedView(Stage.given(source))
    if isinstance(source, str | os.PathLike) and is_map_file(source):
        som = load(source)
        return som, view_file.read(som, source)
    source = source.som_ if "som_" in dir(source) else source
    return source if isinstance(source, Som) else None, SavedView(Stage())
