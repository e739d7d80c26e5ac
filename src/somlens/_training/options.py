"""Training a map again: the options that gave it, changes to them, and their line of Python."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from somlens._core import Som, has_rows, placement_of, record_of, space_of
from somlens._core.notices import quiet
from somlens._core.som import recorded
from somlens._tables import vocabulary
from somlens._tables.inputs import column_names
from somlens._tables.roles import guess, name_of
from somlens._utils.progress import Progress

from .train import train

_LONGEST_VALUE = 2000  # letters; the weights of every pixel are no line to read


def train_again(som: Som, options: Mapping[str, Any], progress: Progress = "auto") -> Som:
    """Train a new map on this one's rows, with options from `options_of`, and print nothing."""
    options = {"labels": _outside_labels(som, options), **options}
    form = None if "feature_shape" in options else space_of(som).coding.form
    with quiet():
        again = train(replace(placement_of(som).rows, form=form), progress=progress, **options)
    return recorded(again, replace(record_of(again), path=record_of(som).path))


def options_of(som: Som) -> dict[str, Any]:
    """Return the options that train such a map afresh. Labels are among them if they are a column.

    Of a map that was not trained here, only the lattice, the metric and the columns are known.
    """
    space, record = space_of(som), record_of(som)
    coding, missing, lattice = space.coding, space.coding.missing, som.lattice
    options = dict(record.options)
    if has_rows(som):
        rows = placement_of(som).rows
        name = None if rows.labels is None else name_of(rows.labels.name)
        if name in column_names(rows.frame) and name not in coding.columns:
            options = {"labels": name} | options
    if not space.scales:
        options |= {"shape": [lattice.rows, lattice.cols], "grid": lattice.grid}
        options |= {"wrap": lattice.wrap, "metric": som.metric}
        options |= {} if space.is_scaled else {"scale": None}
    if coding.dropped or not space.scales:
        options["features"] = [*coding.columns]
    if space.weights is not None:
        pairs = [*zip(coding.features, space.weights.tolist(), strict=True)]
        weights = {feature.column: weight for feature, weight in pairs if weight != 1}
        is_by_column = all(weights.get(feature.column, 1) == weight for feature, weight in pairs)
        options["weights"] = weights if is_by_column else space.weights.tolist()
    if missing.everywhere is not None:
        options["na_values"] = [*missing.everywhere]
    elif missing.by_column:
        options["na_values"] = {name: [*marks] for name, marks in missing.by_column.items()}
    return _without(options, coding.dropped)


def with_column(som: Som, options: Mapping[str, Any], name: str, **changes: Any) -> dict[str, Any]:
    """Return the options with one column's `role`, `scale` or `weight` changed.

    The role is one of `Som.columns`, or a list of the column's values in order.
    """
    changed, columns = dict(options), space_of(som).coding.columns
    if "role" in changes:
        changed = _with_role(som, changed, name, changes["role"])
    if "scale" in changes:
        scales = changed.get("scale", {})
        scales = scales if isinstance(scales, Mapping) else dict.fromkeys(columns, scales)
        changed["scale"] = {**scales, name: changes["scale"]}
    if "weight" in changes:
        weights = changed.get("weights", {})
        weights = {**(weights if isinstance(weights, Mapping) else {}), name: changes["weight"]}
        changed["weights"] = {column: weight for column, weight in weights.items() if weight != 1}
    return _without(changed, [*changed.get("ignore", []), changed.get("labels")])


def _with_role(som: Som, options: dict[str, Any], name: str, role: Any) -> dict[str, Any]:
    ignored = [column for column in options.get("ignore") or [] if column != name]
    types = {key: kind for key, kind in options.get("column_types", {}).items() if key != name}
    if options.get("labels") == name:
        del options["labels"]
    if role == "label":
        # The earlier labels must not slip into the features.
        ignored += [options["labels"]] if "labels" in options else []
        options["labels"] = name
    elif role == "left out":
        ignored.append(name)
    else:
        types[name] = _usual_order(som, name) if role == "ordered" else role
        if options.get("features") is not None:
            options["features"] = [*dict.fromkeys([*options["features"], name])]
    return options | {"ignore": ignored, "column_types": types}


def _usual_order(som: Som, name: str) -> list[str]:
    """Return a column's values in the order that it has or that its words tell, or else sorted."""
    coding, frame = space_of(som).coding, placement_of(som).rows.frame
    column = coding.missing.blank(frame.iloc[:, [column_names(frame).index(name)]], [name])
    words = guess(column.iloc[:, 0], name, "category").words
    return [*(coding.orders.get(name) or vocabulary.in_order(words) or words)]


def with_fix(som: Som, options: Mapping[str, Any], fix: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options with a doubt's fix among them."""
    roles = {**fix.get("column_types", {}), **dict.fromkeys(fix.get("ignore", []), "left out")}
    roles |= {fix["labels"]: "label"} if "labels" in fix else {}
    changed = dict(options)
    for name, role in roles.items():
        changed = with_column(som, changed, name, role=role)
    for name, scale in fix.get("scale", {}).items():
        changed = with_column(som, changed, name, scale=scale)
    if marks := fix.get("na_values"):
        changed["na_values"] = _joined_marks(som, changed.get("na_values"), marks)
    return changed | ({"sigma": fix["sigma"]} if "sigma" in fix else {})


def _joined_marks(som: Som, old: Any, new: Any) -> Any:
    """Join two values of `na_values`, each a list for all columns or a dict of lists."""
    if not isinstance(old, Mapping) and not isinstance(new, Mapping):
        return [*(old or []), *new]
    inputs = space_of(som).coding.inputs
    joined: dict[str, list[Any]] = {}
    for marks in (marks for marks in (old, new) if marks is not None):
        by_column = marks if isinstance(marks, Mapping) else dict.fromkeys(inputs, marks)
        joined |= {name: [*joined.get(name, []), *some] for name, some in by_column.items()}
    return joined


def _without(options: dict[str, Any], untrained: Collection[Any]) -> dict[str, Any]:
    """Drop what is said of columns that are not trained on, and the options that say nothing."""
    for name in ("scale", "weights"):
        if isinstance(given := options.get(name), Mapping):
            options[name] = {key: value for key, value in given.items() if key not in untrained}
    if options.get("features") is not None:
        options["features"] = [name for name in options["features"] if name not in untrained]
    return {
        name: value
        for name, value in options.items()
        if value not in ({}, [], None)
        or (name, value) in (("scale", None), ("na_values", []), ("features", []))
    }


def code_for(som: Som, options: Mapping[str, Any]) -> str:
    """Write the line of Python that gives the map of `train_again(som, options)`."""
    path = record_of(som).path
    parts = ["data" if path is None else repr(path)]
    parts += ["labels=labels"] if _outside_labels(som, options) is not None else []
    for name, value in options.items():
        is_pair = name in ("shape", "sigma", "learning_rate", "feature_shape")
        text = repr(tuple(value) if is_pair and isinstance(value, list) else value)
        parts.append(f"{name}={text if len(text) <= _LONGEST_VALUE else name}")
    return f"som = somlens.train({', '.join(parts)})"


def _outside_labels(som: Som, options: Mapping[str, Any]) -> Any:
    """Return the map's labels if they are no column of its rows, and no column replaces them."""
    return None if "labels" in options or "labels" in options_of(som) else som.labels
