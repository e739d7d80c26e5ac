import numpy as np
import pytest

from somlens._charts import Chart, Line
from somlens._widgets.base import dispose
from somlens._widgets.chart_view import ChartView


@pytest.mark.parametrize("end", [0.1 * step + 0.033 for step in range(1, 12)])
def test_the_tick_at_zero_is_exactly_zero(end):
    view = ChartView(print, print)
    view.show(Chart("", [Line(np.array([[0, 0], [end, 1]]))]), [])
    assert view.figure.axes[0].tick_labels["0"] == "0"
    dispose(view)
