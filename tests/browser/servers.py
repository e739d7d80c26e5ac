"""Jupyter servers and a Chromium, all on this machine and closed to the network."""

import contextlib
import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from dataclasses import dataclass
from pathlib import Path

from playwright.sync_api import sync_playwright

QUIET_CHROMIUM = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]
SETTINGS = {
    # Cells below the fold must be in the page, too.
    "notebook-extension/tracker": {"windowingMode": "none"},
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "docmanager-extension/plugin": {"autosave": False},
}


@dataclass
class Server:
    url: str
    token: str
    folder: Path

    def request(self, path, method="GET"):
        """Call the server's REST interface."""
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        call = urllib.request.Request(f"{self.url}{path}?token={self.token}", method=method)
        with opener.open(call, timeout=60) as response:
            return response.read()


@contextlib.contextmanager
def serve(app, *arguments, python=sys.executable):
    """Run "jupyterlab", "notebook", "voila" or "marimo" on loopback, with an empty home."""
    with tempfile.TemporaryDirectory() as temporary, socket.socket() as probe:
        home, folder = Path(temporary, "home"), Path(temporary, "work")
        folder.mkdir()
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
        probe.close()
        server = Server(f"http://127.0.0.1:{port}", secrets.token_hex(16), folder)
        command = [python, "-m", app, *arguments, f"--port={port}"]
        environment, log = _environment(home, python), home / "log"
        with log.open("w") as output:
            process = subprocess.Popen(
                command + _options(app, server.token, python),
                cwd=folder,
                env=environment,
                stdout=output,
                stderr=output,
            )
        try:
            _wait_for_port(port, process, log)
            yield server
        finally:
            process.terminate()
            try:
                process.wait(20)
            except subprocess.TimeoutExpired:
                process.kill()


def _options(app, token, python):
    if app == "marimo":
        return ["--headless", "--host=127.0.0.1", "--token", f"--token-password={token}"]
    if app == "voila":
        return ["--no-browser", "--Voila.ip=127.0.0.1", f"--token={token}"]
    root = ["--allow-root"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    local = ["--no-browser", "--ip=127.0.0.1"]
    if python != sys.executable:
        return [*local, "--port-retries=0", f"--NotebookApp.token={token}", *root]
    return [
        *local,
        "--ServerApp.port_retries=0",
        f"--IdentityProvider.token={token}",
        "--expose-app-in-browser",
        "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        *root,
    ]


def _environment(home, python):
    for name, values in SETTINGS.items():
        file = home / "settings" / "@jupyterlab" / f"{name}.jupyterlab-settings"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(values))
    return os.environ | {
        "PATH": os.pathsep.join([str(Path(python).parent), os.environ["PATH"]]),
        "IPYTHONDIR": str(home / "ipython"),
        "MARIMO_SKIP_UPDATE_CHECK": "1",
        "XDG_CONFIG_HOME": str(home / "config"),
        "JUPYTER_CONFIG_DIR": str(home / "config"),
        "JUPYTER_DATA_DIR": str(home / "data"),
        "JUPYTERLAB_SETTINGS_DIR": str(home / "settings"),
        "JUPYTERLAB_WORKSPACES_DIR": str(home / "workspaces"),
    }


def _wait_for_port(port, process, log):
    deadline = time.monotonic() + 180
    while process.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
            return
        time.sleep(0.1)
    raise RuntimeError(f"The server did not start:\n{log.read_text()}")


@contextlib.contextmanager
def chromium():
    """Yield the Chromium that $CHROMIUM names, or the one on PATH, or Playwright's own."""
    names = [os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET_CHROMIUM)
        try:
            yield browser
        finally:
            browser.close()


def new_page(browser, *, width=1300, height=1500, scale=1, **options):
    """Return a page that refuses outside requests, and lists them and errors as `complaints`."""
    page = browser.new_page(
        viewport={"width": width, "height": height}, device_scale_factor=scale, **options
    )
    page.set_default_timeout(45_000)
    page.set_default_navigation_timeout(180_000)
    page.complaints = []
    page.on("pageerror", lambda error: page.complaints.append(error.stack or str(error)))
    page.on("console", lambda line: line.type == "error" and page.complaints.append(line.text))

    def refuse(route):
        page.complaints.append(f"a request to {route.request.url}")
        route.abort()

    page.route(
        lambda url: url.startswith("http") and not url.startswith("http://127.0.0.1:"), refuse
    )
    return page
