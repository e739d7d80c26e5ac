"""Maps trained by other Python libraries, read from their attributes without importing them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from somlens._core import Som
from somlens._formats.other_programs.text_files import StoredMap
from somlens._search.metrics import METRICS
from somlens._utils.arrays import Floats
from somlens._utils.checks import one_of

from .foreign import build


def from_model(model: Any, *, metric: str | None = None) -> Som:
    """Return the map of a trained model of another library.

    MiniSom, somoclu, python-som, SuSi, sklearn-som, intrasom and torchsom are known. Every unit
    keeps its neighbours, which can take a transposed or mirrored grid. The map has no rows: pass
    `with_data` the rows as the model saw them (raw ones for intrasom, whose scaling is kept).

    Parameters
    ----------
    model : object
    metric : {"euclidean", "manhattan", "cosine"}, optional
        By default, the model's own.

    Returns
    -------
    Som

    Examples
    --------
    >>> from minisom import MiniSom
    >>> from_model(MiniSom(5, 4, 3, topology="hexagonal"))
    <Som 4×5 hex, 3 features, no rows>
    """
    one_of("metric", metric, [*METRICS, None])
    if isinstance(own := getattr(model, "som_", model), Som):
        return own
    if isinstance(model, type):
        raise TypeError(f"Pass a trained model, not the class {model.__name__}.")
    packages = [kind.__module__.partition(".")[0] for kind in type(model).__mro__]
    # A copy of a library's one file, or a look-alike, goes by its attributes.
    package = next((name for name in packages if name in _READERS), None) or next(
        (name for name, (mark, _) in _READERS.items() if hasattr(model, mark)), None
    )
    if package is None:
        raise TypeError(
            f"from_model does not know {type(model).__name__}. It reads models of MiniSom, "
            "somoclu, python-som, SuSi, sklearn-som, intrasom and torchsom. For any other, use "
            "somlens.Som(somlens.Lattice(rows, cols), codebook)."
        )
    try:
        found = _READERS[package][1](model)
    except AttributeError as error:
        raise ValueError(
            f"This {package} model is not trained yet, or is of a version that somlens does not "
            f"know ({error}). Train it first."
        ) from None
    return build(found, metric=metric or found.metric)


def _weights(values: Any, *shape: int) -> Floats:
    if values is None or np.ndim(values) < 2:
        raise AttributeError("it has no codebook")
    weights = np.array(values, dtype=float)
    return weights.reshape(*shape, -1) if shape else weights


def _name(distance: Any) -> str:
    return str(getattr(distance, "__name__", distance))


def _minisom(model: Any) -> StoredMap:
    # Its axes are (x, y). Which rows it shifts depends on the height, so ask.
    across = np.asarray(model.get_euclidean_coordinates()[0])
    shift = across[0, 1] - across[0, 0] if across.shape[1] > 1 else 0
    return StoredMap(
        _weights(model.get_weights()).transpose(1, 0, 2),
        grid="hex" if shift or getattr(model, "topology", "") == "hexagonal" else "rect",
        metric=_name(getattr(model, "_activation_distance", "euclidean")),
        shifted="even" if shift < 0 else "odd",
    )


def _somoclu(model: Any) -> StoredMap:
    return StoredMap(
        _weights(model.codebook, model._n_rows, model._n_columns),
        grid="hex" if model._grid_type == "hexagonal" else "rect",
        wrap="torus" if model._map_type == "toroid" else "none",
        metric=getattr(model, "_vect_distance", "euclidean").replace("norm-2", "euclidean"),
        shifted="even",
    )


def _python_som(model: Any) -> StoredMap:
    model = getattr(model, "som_", model)  # its scikit-learn estimator holds one
    weights, (down, across) = _weights(model.get_weights()), model._cyclic
    return StoredMap(
        # A cylinder here always joins left to right.
        weights.transpose(1, 0, 2) if down and not across else weights,
        wrap=("none", "cylinder", "torus")[bool(down) + bool(across)],
        metric=_name(getattr(model, "_distance_function", "euclidean")),
    )


def _susi(model: Any) -> StoredMap:
    metric = getattr(model, "distance_metric", "euclidean").replace("spectralangle", "cosine")
    return StoredMap(_weights(model.unsuper_som_), metric=metric)


def _sklearn_som(model: Any) -> StoredMap:
    if not getattr(model, "_trained", True):
        raise AttributeError("fit was never called")
    return StoredMap(_weights(model.weights, model.m, model.n))


def _intrasom(model: Any) -> StoredMap:
    cols, rows = model.codebook.mapsize
    codebook = _weights(model.codebook.matrix, rows, cols)
    size = codebook.shape[2]
    # Each of its normalizations is a shift and a scale, which the images of 0 and 1 give away.
    ends = np.outer([0.0, 1.0], np.ones(size))
    if model._normalizer is not None:
        ends = model._normalizer.denormalize_by(np.asarray(model.data_raw, dtype=float), ends)
    return StoredMap(
        codebook,
        list(model._component_names),
        grid="hex" if model.lattice == "hexa" else "rect",
        wrap="torus" if model.mapshape == "toroid" else "none",
        scaling=(ends[0], ends[1] - ends[0]),
    )


def _torchsom(model: Any) -> StoredMap:
    return StoredMap(
        _weights(model.weights.detach().cpu().tolist()),
        grid="hex" if model.topology == "hexagonal" else "rect",
        wrap="torus" if getattr(model, "pbc", False) else "none",
        metric=getattr(model, "distance_fn_name", "euclidean"),
    )


_READERS: dict[str, tuple[str, Callable[[Any], StoredMap]]] = {
    "minisom": ("get_euclidean_coordinates", _minisom),
    "somoclu": ("_grid_type", _somoclu),
    "python_som": ("_cyclic", _python_som),
    "susi": ("unsuper_som_", _susi),
    "sklearn_som": ("_locations", _sklearn_som),
    "intrasom": ("mapshape", _intrasom),
    "torchsom": ("distance_fn_name", _torchsom),
}
