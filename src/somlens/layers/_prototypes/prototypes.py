"""The layer, and its choice of a style."""

from typing import Any

from traitlets import Bool, Enum

from somlens.analysis.features.words import natural_style
from somlens.core import Som, form_of
from somlens.layers.base.layer import Layer, Options, Span
from somlens.marks import Drawing

from . import styles

_STYLES = ("image", "curve", "star", "words")


class Prototypes(Layer):
    """Each unit's prototype as what it is: an image, a curve, a star, or its most telling words.

    All units share one scale. Where the cells are too small, evenly spaced units are shown
    enlarged, and more appear as you zoom.

    Examples
    --------
    >>> import somlens
    >>> som = somlens.train(somlens.datasets.digits(), labels="digit", shape=(6, 8))
    >>> figure = somlens.plot(som, [Prototypes()])
    """

    title = "Prototypes"
    hint = "Each cell shows the typical row of its unit, all on one scale."
    _fills_cells = True

    style = Enum(
        _STYLES,
        None,
        allow_none=True,
        help="How a prototype is drawn; None suits the rows, and gives stars for a plain table.",
    )
    anomalies = Bool(
        False, help="Show how each image or curve differs from the mean of all rows."
    ).tag(label="less the mean")

    def __init__(self, style: str | None = None, **settings: Any) -> None:
        super().__init__(style=style, **settings)

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        usual = natural_style(som)
        offered = {"image": ["image"], "curve": ["curve"]}.get(usual, ["star", "words", "curve"])
        return {"style": Options(offered, usual)}

    def draw(self, som: Som) -> Drawing:
        style = self.style or natural_style(som)
        if style == "image" and form_of(som).kind != "image":
            raise ValueError(
                'The style "image" needs rows that are images. Train on an array of shape '
                "(rows, height, width), or pass feature_shape=(height, width) to train."
            )
        if style in ("image", "curve"):
            draw = styles.images if style == "image" else styles.small_curves
            return draw(som, anomalies=self.anomalies)
        return styles.stars(som) if style == "star" else styles.words(som)
