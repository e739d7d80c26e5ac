"""Run every benchmark of speed and memory, or the named ones, each in a fresh process."""

import subprocess
import sys

from somlens._utils.checks import one_of

NAMES = [
    "training",
    "strategies",
    "reading",
    "scaling",
    "fields",
    "overlays",
    "interaction",
    "demo",
    "startup",
    "memory",
    "size",
    "documents",
    "clusters",
    "manifolds",
]
OPTIONS = {"manifolds": ["--parts", "speed"]}

for name in sys.argv[1:] or NAMES:
    module = f"benchmarks.{one_of('benchmark', name, NAMES)}"
    subprocess.run([sys.executable, "-m", module, *OPTIONS.get(name, [])], check=True)
