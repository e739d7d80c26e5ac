"""Layers and charts as matplotlib figures."""

from .charts import plot_chart
from .figure import plot
from .planes import plot_planes
from .prototypes import plot_prototypes

__all__ = ["plot", "plot_chart", "plot_planes", "plot_prototypes"]
