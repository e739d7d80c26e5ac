"""From a step of the σ slider to painted pixels, in JupyterLab and Chromium.

The empty round trip is the same slider and the same widget, with a layer that computes nothing and
draws one dot. The clock stops after the frame in which the layer's canvas was repainted.
"""

import statistics

from benchmarks.timing import print_table
from tests.browser.lab import Lab
from tests.browser.screen import slider
from tests.browser.servers import chromium, serve

CASES = {(40, 60): 1.6, (100, 100): 1.3}
ROUNDS, STEPS = 3, 30

SETUP = """
import numpy as np, somlens
from somlens import layers, marks

class Empty(layers.GradientField):
    title = layers.GradientField.title

    def draw(self, som):
        return marks.Drawing([marks.Points([[self.sigma, 1]])])

rows = somlens.datasets.equidistant_clusters().select_dtypes("number")
som = somlens.train(rows, shape={shape}, epochs=5)
view = somlens.Explorer(som)
view
"""
TIME_STEPS = """async (handle, steps) => {
  const pen = document.querySelector('canvas[data-layer="Gradient field"]').getContext("2d");
  const times = [];
  for (let step = 0; step < steps; step++) {
    const repainted = new Promise((done) => {
      pen.clearRect = function (...box) {
        CanvasRenderingContext2D.prototype.clearRect.apply(this, box);
        // A message posted during a frame is handled once that frame has been painted.
        const { port1, port2 } = new MessageChannel();
        port1.onmessage = done;
        port2.postMessage(0);
      };
    });
    const started = performance.now();
    handle.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight" }));
    await repainted;
    times.push(performance.now() - started);
    // Uneven pauses keep the steps from locking to the frames.
    await new Promise((done) => setTimeout(done, 100 + ((step * 7) % 17)));
  }
  return times;
}"""


def milliseconds(lab: Lab) -> list[float]:
    """Return the median step of the empty layer and of the gradient field, taken in turns."""
    times: dict[str, list[float]] = {"Empty": [], "layers.GradientField": []}
    for _ in range(ROUNDS):
        for layer, found in times.items():
            lab.run(f"view.layers = [view.layers[0], {layer}(sigma=3)]")
            lab.settle()
            found += slider(lab.page, "σ").evaluate(TIME_STEPS, STEPS)
    return [statistics.median(found) for found in times.values()]


if __name__ == "__main__":
    lines = []
    with chromium() as browser, serve("jupyterlab") as server:
        lab = Lab(browser, server, width=1080, height=900)
        for shape, target in CASES.items():
            lab.show(SETUP.format(shape=shape))
            empty, field = milliseconds(lab)
            lines.append((f"{shape[0] * shape[1]:,}", empty, field, field / empty, f"≤ {target}"))
    header = ["units", "empty ms", "gradient field ms", "ratio", "target"]
    print_table(f"Slider to pixels, median of {ROUNDS * STEPS} steps", header, lines)
