"""The shape of a row, with its coordinates, as JSON values."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from somlens.core import Form
from somlens.tables.form import Coordinate

_PLAIN = "biufmM"


def describe_form(form: Form) -> dict[str, Any]:
    """Return a form as JSON values."""
    coords = {
        name: {"dims": it.dims, "attrs": dict(it.attrs), **_describe_values(it.values)}
        for name, it in form.coords.items()
    }
    described = {"shape": form.shape, "dims": form.dims, "columns": form.columns}
    return described | {"coords": coords, "name": form.name, "attrs": dict(form.attrs)}


def _describe_values(values: NDArray[Any]) -> dict[str, Any]:
    """Write each value as text, which also holds times, NaN and 64-bit integers exactly."""
    exact = values.astype(np.int64) if values.dtype.kind in "bmM" else values
    dtype = str(values.dtype) if values.dtype.kind in _PLAIN else "str"
    return {"dtype": dtype, "values": [str(value) for value in exact.ravel()]}


def read_form(found: dict[str, Any]) -> Form:
    """Return the form that `describe_form` wrote."""
    shape = tuple(map(int, found["shape"]))
    dims, columns = (tuple(map(str, found[key])) for key in ("dims", "columns"))
    if len(dims) != len(shape) or math.prod(shape) != len(columns) or min(shape) < 1:
        raise ValueError("the rows' shape does not match their cells")
    sizes = dict(zip(dims, shape, strict=True))
    coords = {
        name: Coordinate(
            tuple(it["dims"]),
            _read_values(it).reshape([sizes[dim] for dim in it["dims"]]),
            _attrs(it),
        )
        for name, it in found["coords"].items()
    }
    return Form(shape, dims, columns, coords, str(found["name"]), _attrs(found))


def _read_values(found: dict[str, Any]) -> NDArray[Any]:
    texts = np.array([str(value) for value in found["values"]])
    dtype = np.dtype(found["dtype"])
    if dtype.kind not in _PLAIN:
        return texts
    return (texts.astype(np.int64) if dtype.kind in "bmM" else texts).astype(dtype)


def _attrs(found: dict[str, Any]) -> dict[str, str]:
    return {key: str(value) for key, value in found["attrs"].items()}
