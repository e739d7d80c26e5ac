"""The cost of importing somlens, against that of the libraries that any use of it needs."""

import subprocess
import sys

from benchmarks.timing import print_table

FLOOR = "import numpy, scipy.sparse, pandas"
CASES = {
    "import somlens": "under 1.3",
    "from somlens import train": "",
    "from somlens import explore": "",
}


def seconds(statement: str) -> float:
    code = f"import time; t = time.perf_counter(); {statement}; print(time.perf_counter() - t)"
    return float(
        subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    )


if __name__ == "__main__":
    rounds = [{code: seconds(code) for code in (FLOOR, *CASES)} for _ in range(7)]
    best = {code: min(times[code] for times in rounds) for code in rounds[0]}
    print_table(
        f"Import time in a fresh process, best of 7; `{FLOOR}` takes {best[FLOOR]:.3f} s",
        ["statement", "seconds", "ratio", "target"],
        [(code, best[code], best[code] / best[FLOOR], target) for code, target in CASES.items()],
    )
