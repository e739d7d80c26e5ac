"""A matplotlib figure as inline SVG that follows Jupyter's theme with no help from the kernel."""

import io
import re

from matplotlib.figure import Figure

from somlens.marks.colors import THEMES

from .markup import CSS_COLORS

_CSS = {
    THEMES["light"][name]: color
    for name, color in (CSS_COLORS | {"paper": "var(--jp-layout-color0, white)"}).items()
}
_PAINT = re.compile(rf"\b(fill|stroke): ({'|'.join(_CSS)})")


def themed_svg(figure: Figure) -> str:
    """Return an <svg> element that fills the width, up to a little over the figure's own."""
    file = io.StringIO()
    figure.savefig(file, format="svg", transparent=True, metadata={"Date": None})
    # The file's style sheet would apply to the whole page, so its rules go on the element.
    svg = re.sub(r"<(style|metadata)\b.*?</\1>", "", file.getvalue(), flags=re.DOTALL)
    svg = _PAINT.sub(lambda paint: f"{paint[1]}: {_CSS[paint[2]]}", svg.partition("<svg")[2])
    style = (
        f"display: block; width: 100%; max-width: {1.15 * figure.get_figwidth():.2f}in; "
        "height: auto; stroke-linejoin: round"
    )
    return f'<svg role="img" aria-label="A Decision Manifold among its rows" style="{style}"{svg}'
