"""What the explorer offers. A new tab, layer or question is one more line here."""

from dataclasses import dataclass

from somlens import layers
from somlens.layers import Layer
from somlens.layers._clusters import Clusters

from .clusters_tab import ClustersTab
from .columns_tab import ColumnsTab
from .groups_tab import GroupsTab
from .planes_tab import PlanesTab
from .selection_tab import SelectionTab
from .tabs import ChartsTab, QualityTab, Tab

TABS: list[type[Tab]] = [
    PlanesTab,
    ClustersTab,
    SelectionTab,
    GroupsTab,
    ColumnsTab,
    QualityTab,
    ChartsTab,
]

BACKGROUNDS: dict[str, list[type[Layer]]] = {
    "Distances": [layers.UMatrix, layers.ExpandedUMatrix, layers.UStarMatrix],
    "Density": [layers.Hits, layers.SmoothedHits, layers.Islands, layers.PMatrix],
    "Features": [layers.ComponentPlane, layers.ColumnMean, layers.FieldContrast],
    "Groups": [layers.GroupContrast],
    "Quality": [
        layers.QuantizationError,
        layers.TopographicError,
        layers.IntrinsicDistance,
        layers.TopographicProduct,
        layers.TopographicFunction,
        layers.Distortion,
    ],
}

OVERLAYS: dict[str, list[type[Layer]]] = {
    "Overlays": [
        layers.Prototypes,
        layers.GradientField,
        layers.GroupedFields,
        layers.MetroMap,
        layers.NeighborGraph,
        layers.ConnVis,
    ],
    "Rows and classes": [
        layers.HitMarkers,
        layers.ClassPies,
        layers.ClassHits,
        layers.MajorityLabels,
        layers.RowNames,
        layers.RowPoints,
        layers.Trajectory,
    ],
    "Unit by unit": [layers.BarProfiles, layers.UMatrixShares, layers.TopographicErrorLines],
}


@dataclass(frozen=True)
class Question:
    """A one-click view: the layers that answer a question, and the tab that goes with them."""

    text: str
    layers: tuple[type[Layer], ...]
    tab: type[Tab]
    about_clusters: bool = False


QUESTIONS = [
    Question("Where are the clusters?", (layers.UMatrix, Clusters), ClustersTab),
    Question("Which features drive them?", (layers.MetroMap,), PlanesTab, about_clusters=True),
    Question("Where are the classes?", (layers.UMatrix, layers.ClassPies), GroupsTab),
    Question(
        "Can this map be trusted?",
        (layers.QuantizationError, layers.TopographicErrorLines),
        QualityTab,
    ),
]
