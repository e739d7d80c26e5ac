"""Run every benchmark, or the named ones, each in a fresh process."""

import subprocess
import sys

from somlens.support.checks import one_of

NAMES = [
    "training",
    "scaling",
    "fields",
    "overlays",
    "interaction",
    "startup",
    "memory",
    "size",
    "cluster_recovery",
    "manifolds",
]

for name in sys.argv[1:] or NAMES:
    module = f"benchmarks.{one_of('benchmark', name, NAMES)}"
    subprocess.run([sys.executable, "-m", module], check=True)
