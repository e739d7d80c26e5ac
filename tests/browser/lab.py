"""Driving a notebook in real JupyterLab or Notebook 7, with a real kernel."""

import ast
import shutil
import textwrap
import time

import nbformat

from tests.browser.servers import new_page

_READY = """() => {
  const kernel = window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel;
  if (kernel?.connectionStatus !== "connected" || kernel.status !== "idle") return false;
  return window.book = jupyterapp.shell.currentWidget, true;
}"""
_ERRORS = """() => book.model.toJSON().cells.flatMap((cell) => cell.outputs ?? [])
  .filter((output) => output.output_type === "error")
  .map((output) => output.traceback.join("\\n"))"""
_ASK = """async ([code, value]) => (await book.sessionContext.session.kernel.requestExecute(
  { code, user_expressions: { value }, store_history: false }).done).content"""


def eventually(check, seconds=45):
    """Wait until `check()` is true, and return its result."""
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, "the awaited state never came"
        time.sleep(0.05)
    return result


class Lab:
    """One open notebook. `page` is its Playwright page."""

    def __init__(self, browser, server, notebook=None, *, route="lab/tree", **screen):
        self.page = new_page(browser, **screen)
        path = server.folder / f"book{len(list(server.folder.glob('*.ipynb')))}.ipynb"
        if notebook:
            shutil.copy(notebook, path)
        else:
            kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
            cells = [nbformat.v4.new_code_cell()]
            nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), path)
        reset = "&reset" if route == "lab/tree" else ""
        self.page.goto(f"{server.url}/{route}/{path.name}?token={server.token}{reset}")
        self.page.wait_for_function(_READY, timeout=180_000)
        self.page.evaluate("() => jupyterapp.shell.collapseLeft()")
        # What Jupyter itself logs while it starts is not ours.
        self.page.complaints[:] = [text for text in self.page.complaints if "a request" in text]

    def command(self, name, **arguments):
        self.page.evaluate(
            "async ([name, args]) => { await jupyterapp.commands.execute(name, args) }",
            [name, arguments],
        )

    def run_all(self):
        self.page.evaluate("() => jupyterapp.shell.activateById(book.id)")
        self.command("notebook:run-all-cells")
        errors = self.page.evaluate(_ERRORS)
        assert not errors, errors[0]

    def show(self, code, wait_for=".somlens-stage canvas"):
        """Put code in the first cell, run it, and wait for its output."""
        self.page.evaluate(
            "(code) => book.model.cells.get(0).sharedModel.setSource(code)",
            textwrap.dedent(code).strip(),
        )
        self.run_all()
        if wait_for:
            self.page.wait_for_selector(wait_for, state="attached")
            self.settle()
        return self.page

    def run(self, code, expression="None"):
        """Run code in the kernel, outside any cell, and return an expression's literal value."""
        reply = self.page.evaluate(_ASK, [textwrap.dedent(code), f"repr({expression})"])
        outcome = reply.get("user_expressions", {}).get("value", reply)
        assert outcome["status"] == "ok", "\n".join(outcome["traceback"])
        return ast.literal_eval(ast.literal_eval(outcome["data"]["text/plain"]))

    def value(self, expression):
        return self.run("", expression)

    def settle(self):
        """Wait for the kernel's answers and a few frames."""
        for _ in range(2):
            self.run("")
            self.page.evaluate("() => new Promise((done) => setTimeout(done, 60))")
            self.page.evaluate("() => new Promise(requestAnimationFrame)")

    def theme(self, name):
        """Switch to the "Light" or the "Dark" theme."""
        self.command("apputils:change-theme", theme=f"JupyterLab {name}")
        self.page.wait_for_selector(
            f'body[data-jp-theme-name="JupyterLab {name}"]', state="attached"
        )
        self.page.wait_for_selector("#jupyterlab-splash", state="detached")

    def close(self):
        self.page.evaluate("() => book.sessionContext.shutdown()")
        self.page.close()
