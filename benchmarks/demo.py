"""The frame rate of `TrainingDemo` in JupyterLab and Chromium, on 15×15 units and 2,000 rows.

A frame counts when the net's canvas is repainted with a new step count. Its CPU time is that of the
kernel, the server and the browser together.
"""

import math

import psutil

from benchmarks.timing import print_table
from tests.browser.lab import Lab
from tests.browser.servers import chromium, serve

SPEEDS, SECONDS, TARGET = (100, 1000, 5000), 5, 20

PLAY = """async ([level, seconds]) => {
  const speed = document.querySelector('[aria-label="Steps a second"]');
  speed.valueAsNumber = level;
  speed.dispatchEvent(new Event("input"));
  const counter = document.querySelector(".somlens-steps");
  const pen = document.querySelector('canvas[data-layer="net"]').getContext("2d");
  const seen = new Set();
  pen.clearRect = function (...box) {
    CanvasRenderingContext2D.prototype.clearRect.apply(this, box);
    seen.add(Number(counter.textContent.replace(/\\D/g, "")));
  };
  await new Promise((done) => setTimeout(done, 1000 * seconds));
  return [seen.size / seconds, (Math.max(...seen) - Math.min(...seen)) / seconds];
}"""


def cpu_seconds() -> float:
    """Return the CPU time that the processes started from this one have used."""
    return sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children(recursive=True))


if __name__ == "__main__":
    lines = []
    with chromium() as browser, serve("jupyterlab") as server:
        lab = Lab(browser, server, width=1366, height=700)
        lab.show("import somlens\nsomlens.TrainingDemo()")
        for speed in SPEEDS:
            started = cpu_seconds()
            frames, steps = lab.page.evaluate(PLAY, [math.log(speed), SECONDS])
            cpu = 1000 * (cpu_seconds() - started) / (frames * SECONDS)
            lines.append((f"{speed:,}", steps, frames, f"≥ {TARGET}", cpu))
    header = ["steps/s asked", "steps/s made", "frames/s", "target", "CPU ms a frame"]
    print_table("TrainingDemo at play", header, lines)
