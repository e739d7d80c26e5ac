"""Keeps `somlens.support.checks.MEMORY_LIMIT` working. New code sets `somlens.MEMORY_LIMIT`."""

import sys

# A second name for the package, as `os.path` is for `posixpath`, so that there is only one limit.
checks = sys.modules[f"{__name__}.checks"] = sys.modules["somlens"]
