"""The one line that opens an explorer."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from somlens.clustering import Clustering
from somlens.core import Som, relabelled
from somlens.core.notices import quiet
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
        with quiet():
            som = train(data_or_som, labels=labels, **train_options)
        return Explorer(som, layers)
    if train_options:
        raise TypeError(
            f"This map is trained already, so {listing(train_options)} cannot apply. "
            "Leave that out, or pass the data instead."
        )
    if labels is not None:
        som = relabelled(som, labels)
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
    is_model = hasattr(type(source), "get_params") or "som_" in dir(source)
    source = _fitted_map(source) if is_model else source
    return source if isinstance(source, Som) else None, SavedView(Stage())


def _fitted_map(model: Any) -> Som:
    """Return the map of an estimator, or of the last such step in a pipeline or a search."""
    if (som := _map_within(model)) is None:
        raise TypeError(
            f"This {type(model).__name__} holds no fitted SelfOrganizingMap. Call its fit first. "
            "For another library's map, use somlens.from_model."
        )
    return som


def _map_within(model: Any) -> Som | None:
    if isinstance(som := getattr(model, "som_", None), Som):
        return som
    parts = [step for _, step in getattr(model, "steps", [])[::-1]]
    parts += [model.best_estimator_] if hasattr(model, "best_estimator_") else []
    return next(filter(None, map(_map_within, parts)), None)
