"""Running the code in the manual's pages and in the example notebooks."""

import ast
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
NOTEBOOKS = sorted((ROOT / "example_notebooks").glob("*.ipynb"))


def run_page(page):
    """Run a page's Python blocks in order. Yield the text before each, and its last value."""
    parts = re.split(r"^```python\n(.*?)^```$", page.read_text("utf-8"), flags=re.M | re.S)
    names = {"__name__": "__main__"}
    for text, code in zip(parts[::2], parts[1::2], strict=False):
        tree = ast.parse(code)
        last = tree.body.pop().value if isinstance(tree.body[-1], ast.Expr) else None
        exec(compile(tree, page.name, "exec"), names)
        yield text, last and eval(compile(ast.Expression(last), page.name, "eval"), names)


def run_notebook(path):
    """Return a notebook with its outputs, run by this Python in an empty folder."""
    notebook = nbformat.read(path, 4)
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(notebook, timeout=600, store_widget_state=False)
        client.km = client.create_kernel_manager()
        client.km.kernel_spec.argv[0] = sys.executable
        client.execute(cwd=folder, cleanup_kc=True)
    return notebook
