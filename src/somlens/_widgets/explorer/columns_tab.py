"""The Columns tab: what became of each column, and the controls to change that and train again."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from somlens._core import Som, doubts_of, has_rows, placement_of, space_of
from somlens._tables.roles import name_of
from somlens._training.options import code_for, options_of
from somlens._training.plan import METHODS
from somlens._training.scaling import SCALES
from somlens._utils.arrays import Ints
from somlens._utils.sparse_rows import subset
from somlens._utils.words import counted
from somlens._widgets.elements import InteractiveHtml, action, choice
from somlens._widgets.markup import Html, note, tag, wrappable
from somlens.analysis._columns import named_column
from somlens.analysis._differences import percent

from .retraining import fix_button
from .tabs import Tab, TabContext

_TRAINED = ("number", "ordered", "category")
_ROLES = (*_TRAINED, "label", "left out")
_SHAPES = [(8, 12), (12, 18), (16, 24), (24, 36), (40, 60)]
_PAGE = 40
"""So many columns are listed at a time. A table may have tens of thousands."""
_BARS, _COUNTED_ROWS = 12, 5000
"""A histogram of 32 × 16 pixels shows no more than this."""
_MOST_ORDERED = 30
"""A longer order is not arranged by mouse."""
_HEADER = {
    "column": "",
    "role": "A label or a column that is left out is shown, but not trained on",
    "scale": "How the column is made comparable with the others",
    "weight": "A factor on the column's share of the squared distance",
    "explained": "The share of the column's variance that lies between units, beyond chance",
}


class ColumnsTab(Tab, InteractiveHtml):
    """Shows `Som.columns`, and collects changes to it."""

    title = "Columns"
    wants_planes = False
    stays_on_selecting = True

    @staticmethod
    def suits(som: Som) -> bool:
        """Tell whether there are rows to train on."""
        return has_rows(som)

    def __init__(self, context: TabContext) -> None:
        super().__init__(self._do)
        self._view, self._retraining = context.view, context.retraining
        som = self._som = self._retraining.som
        table = som.columns.rename(index=name_of)
        # A column that is not trained on is shown with what it would get.
        usual, is_idle = options_of(som).get("scale", {}), ~table["role"].isin(_TRAINED)
        table.loc[is_idle, ["scale", "weight"]] = "zscore" if isinstance(usual, dict) else usual, 1
        # The cells of an image or a curve are trained on as a whole.
        form = space_of(som).coding.form
        self._table = table.drop([*form.columns] if form else [], errors="ignore")
        self._search, self._listed = "", _PAGE
        self._histogram = cache(lambda name: _histogram(_counts(som, name)))

    def refresh(self) -> None:
        """Catch up with the changes."""
        options, names = self._retraining.options(), self._table.index
        found = names[names.str.casefold().str.contains(self._search.casefold(), regex=False)]
        header = self._tools(options)
        if len(names) > _PAGE:
            label = f"Find among {counted(len(names), 'column')}"
            field: Any = {"value": self._search, "placeholder": label, "aria_label": label}
            header.append(tag("input", type="search", data_action="search", **field))
        titles = (tag("div", title, title=meaning) for title, meaning in _HEADER.items())
        header.append(tag("div", *titles, kind="column-titles"))
        parts = [tag("div", *header, kind="training", data_changed=bool(self._retraining.changes))]
        parts += [self._line(name, options) for name in found[: self._listed]]
        if (rest := len(found) - self._listed) > 0:
            parts.append(action(f"Show more of the other {rest:,}", "more", "List more columns"))
        if form := space_of(self._som).coding.form:
            parts.append(note(f"Not listed: the {len(form.columns):,} values of each {form.kind}."))
        self.show(tag("div", *parts, kind="columns"))

    def _tools(self, options: dict[str, Any]) -> list[Html]:
        retraining, shape = self._retraining, options.get("shape")
        shapes = sorted({*_SHAPES, tuple(shape or _SHAPES[0])})
        sizes = [("", "automatic size")]
        sizes += [(f"{rows} {cols}", f"{rows} × {cols} units") for rows, cols in shapes]
        methods = [(method, method) for method in METHODS]
        if retraining.changes:
            steps = [action("Discard", "discard", "Drop the changes")]
        else:
            steps = [
                action(label, label.lower(), f"Go to the {which} map, with its clusters")
                for label, which, maps in [
                    ("Undo", "previous", retraining.earlier),
                    ("Redo", "next", retraining.undone),
                ]
                if maps
            ]
        row = tag(
            "div",
            action("Train again", "train", "Train a new map; this one is kept for Undo"),
            choice("shape", "Size of the map", sizes, " ".join(map(str, shape or ()))),
            choice("method", "Training method", methods, options.get("method", "batch")),
            *steps,
            kind="row",
        )
        line = code_for(self._som, options)
        return [row, tag("div", line, kind="code", title="What Train again runs")]

    def _line(self, name: str, options: dict[str, Any]) -> Html:
        column, changes = self._table.loc[name], self._retraining.changes
        role = changes.get((name, "role"), column["role"])
        role = "ordered" if isinstance(role, list) else role
        scale, weight = (changes.get((name, key), column[key]) for key in ("scale", "weight"))
        cells = [
            tag("div", wrappable(name), kind="column-name"),
            self._histogram(name),
            choice(f"role {name}", f"Role of {name}", zip(_ROLES, _ROLES, strict=True), role),
            tag("span"),
            tag("span"),
            tag("div", _percent(column["explained"]), style=f"--share:{column['explained']:.0%}"),
        ]
        if role in ("number", "ordered"):
            scales = [(option or "", option or "none") for option in SCALES]
            cells[3] = choice(f"scale {name}", f"Scale of {name}", scales, scale or "")
        if role in _TRAINED:
            field = {"value": f"{weight:g}", "aria_label": f"Weight of {name}"}
            cells[4] = tag("input", inputmode="decimal", data_action=f"weight {name}", **field)
        is_changed = any(changed == name for changed, _ in changes)
        state = {"data_role": role, "data_changed": is_changed}
        return tag("div", *cells, *self._remarks(name, role, options), kind="column", **state)

    def _remarks(self, name: str, role: str, options: dict[str, Any]) -> list[Html]:
        """Return what stands beneath a column: the reason for its role, its order, its doubts."""
        column = self._table.loc[name]
        reasons = (
            [column["reason"]] if role == column["role"] and column["reason"] != "numbers" else []
        )
        if column["missing"] > 0:
            reasons.append(f"{percent(column['missing'])} missing")
        remarks = [note("; ".join(reasons))]
        if role == "ordered" and len(order := self._order(name, options)) <= _MOST_ORDERED:
            words = (
                action(word, f"lower {position} {name}", "Swap it with the value before")
                for position, word in enumerate(order)
            )
            remarks.append(tag("div", *words, kind="order"))
        return remarks + [
            tag("div", tag("span", doubt.text), fix_button(doubt, position), kind="message")
            for position, doubt in enumerate(doubts_of(self._som))
            if doubt.column == name
        ]

    def _order(self, name: str, options: dict[str, Any]) -> list[Any]:
        given = options.get("column_types", {}).get(name)
        return [*(given if isinstance(given, list) else space_of(self._som).coding.orders[name])]

    def _do(self, verb: str, argument: str, value: Any) -> None:
        retraining = self._retraining
        with self._view._attempt(self):
            if verb in ("undo", "redo", "train"):
                getattr(retraining, verb)()
                return
            if verb == "fix":
                retraining.train(doubts_of(self._som)[int(argument)])
            elif verb == "search":
                self._search = value
            elif verb == "more":
                self._listed *= 2
            elif verb == "discard":
                retraining.changes = {}
            elif verb == "lower":
                position, _, name = argument.partition(" ")
                order = self._order(name, retraining.options())
                order.insert(max(int(position) - 1, 0), order.pop(int(position)))
                self._change(name, "role", order)
            elif verb == "shape":
                self._change(None, verb, [*map(int, value.split())] or None)
            elif verb == "method":
                self._change(None, verb, value)
            else:
                self._change(argument, verb, _weight(value) if verb == "weight" else value or None)
            self.refresh()
        if self._view.error:
            # The browser still shows what was typed, though it was refused.
            self.html += " "

    def _change(self, name: str | None, setting: str, value: Any) -> None:
        """Note a change, or drop it if it leads back to what the map has."""
        changes = self._retraining.changes
        if value == "label":
            # There is one column of labels, and the earlier one must not become a feature.
            for other, role in self._table["role"].items():
                if changes.get((other, "role"), role) == "label":
                    self._change(str(other), "role", "left out")
        now = {"method": "batch"} | options_of(self._som) if name is None else self._table.loc[name]
        changes.pop((name, setting), None)
        if value != now.get(setting):
            changes[name, setting] = value


def _weight(text: str) -> float:
    weight = float(pd.to_numeric(text.replace(",", "."), errors="coerce"))
    if not 0 <= weight < np.inf:
        raise ValueError(f"A weight is a number from 0 up, such as 0.5 or 2, not {text!r}.")
    return int(weight) if weight.is_integer() else weight


def _percent(share: float) -> str:
    return "" if np.isnan(share) else f"{share:.0%}"


def _counts(som: Som, name: str) -> Ints:
    """Count a column's values in bins or by category. Trained ones are as the map has them."""
    rows, coding = placement_of(som).rows, space_of(som).coding
    some = np.arange(0, len(rows.values), max(1, len(rows.values) // _COUNTED_ROWS))
    if name in coding.columns:
        features = [at for at, feature in enumerate(coding.features) if feature.column == name]
        values = np.asarray(subset(rows.values, some, np.array(features))[:], dtype=float)
        if name in coding.categories:
            totals: Ints = (values > np.fmin.reduce(values)).sum(axis=0)
            return np.sort(totals)[::-1][:_BARS]
        column = pd.Series(values[:, 0])
    else:
        column = named_column(som, name).iloc[some].dropna()
    if column.dtype.kind not in "iufM":
        return np.asarray(column.astype(str).value_counts(), int)[:_BARS]
    numbers = pd.to_numeric(column).to_numpy(float)
    return np.histogram(numbers[np.isfinite(numbers)], _BARS)[0]


def _histogram(counts: Ints) -> Html:
    # A single outlier must still get a bar that can be seen.
    heights = np.where(counts > 0, np.maximum(counts / max(counts.max(initial=0), 1), 0.08), 0)
    bars = "".join(f"M{at} 1h.8v-{height:.2f}h-.8z" for at, height in enumerate(heights))
    box = {"viewBox": f"0 0 {max(len(counts), 4)} 1", "preserveAspectRatio": "none"}
    return tag("svg", tag("path", d=bars), aria_hidden="true", **box)
