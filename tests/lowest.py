"""The environment that `make test` builds from the lowest versions in pyproject.toml."""

import pytest

from tests.manual import ROOT

PYTHON = ROOT / ".venv-lowest" / "bin" / "python"
needs_lowest = pytest.mark.skipif(not PYTHON.exists(), reason="`make test` builds .venv-lowest")
