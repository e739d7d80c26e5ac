"""A Decision Manifold's local classifiers on a map."""

import math
from typing import Any

import numpy as np
import pandas as pd
from traitlets import Bool, Float, Int, List, Unicode

from somlens._core import Som, geometry
from somlens._utils.checks import count
from somlens.marks import Drawing, Mark, Points, Segments, Swatch, Texts

from ._layer import Layer


class Representatives(Layer):
    """Each local classifier of a Decision Manifold on its best unit (Pölzlbauer 2008, 5.5.1).

    Parameters
    ----------
    model : DecisionManifoldClassifier, or a pipeline that ends in one
        Fitted to the same columns, in the same units, as the map.
    label : optional
        With more than two classes, the one to show against the rest. The default is the first.
    manifold : int
        Which of the model's manifolds to show; 0 is the best on the training rows.

    Examples
    --------
    >>> import somlens
    >>> table = somlens.datasets.intertwined_rings(200)
    >>> model = somlens.DecisionManifoldClassifier((2, 2))
    >>> model = model.fit(table.drop(columns="class"), table["class"])
    >>> som = somlens.train(table, labels="class")
    >>> figure = somlens.plot(som, [somlens.layers.ClassPies(), Representatives(model)])
    """

    title = "Decision Manifold"
    hint = "Each ring is a local classifier; a well-placed one lies where two classes meet."

    links = Bool(True, help="Join the classifiers that are neighbours on the manifold's grid.")
    points = List(List(Float()), help="The representatives, in original units.").tag(control=False)
    topology = List(Int(min=1), help="The sides of the manifold's grid.").tag(control=False)
    columns = List(
        Unicode(), None, allow_none=True, help="What the points hold; None matches by position."
    ).tag(control=False)

    def __init__(
        self, model: Any = None, *, label: Any = None, manifold: int = 0, **settings: Any
    ) -> None:
        if model is not None:
            from somlens._manifolds.classifier import FittedModel

            fitted = FittedModel(model)
            manifolds = fitted.manifolds(label)
            shown = manifolds[count("manifold", manifold, least=0, most=len(manifolds) - 1)]
            settings |= {
                "points": fitted.inverse_transform(shown.representatives),
                "topology": list(shown.topology),
                "columns": fitted.columns,
            }
        super().__init__(**settings)

    def suits(self, som: Som) -> bool:
        return bool(self.points)

    def draw(self, som: Som) -> Drawing:
        if not self.points:
            return Drawing([], note="No classifier to show: use layers.Representatives(model).")
        from somlens._manifolds.manifold import grid_links

        topology, lattice = tuple(self.topology), som.lattice
        if math.prod(topology) != len(self.points):
            raise ValueError(
                f"A grid of {self.topology} does not have {len(self.points)} points. "
                "Make the layer from a model: layers.Representatives(model)."
            )
        units = som.best_units(pd.DataFrame(self.points, columns=self.columns))
        radius = max(0.24, math.sqrt(lattice.size) / 50)
        marks: list[Mark] = []
        legend = [Swatch("local classifier", shape="ring", size=1.3)]
        if self.links and len(units) > 1:
            pairs = np.unique(np.sort(units[grid_links(topology)]), axis=0)
            starts, ends, _ = geometry.split_at_seams(lattice, *lattice.positions[pairs.T])
            marks.append(Segments(starts, ends, width=radius / 6, halo=True))
            legend.append(Swatch("grid link", "ink", "line", size=0.6))
        taken, sharing = np.unique(units, return_counts=True)
        places, shared = lattice.positions[taken], sharing > 1
        marks.append(
            Points(places, radius=radius, color="paper", edge="ink", edge_width=radius / 4)
        )
        if not shared.any():
            return Drawing(marks, legend)
        numbers = [str(number) for number in sharing[shared]]
        marks.append(Texts(places[shared], numbers, size=1.25 * radius, halo=False))
        return Drawing(marks, legend, "A number counts the classifiers that share a unit.")
