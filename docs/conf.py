"""Sphinx's settings for `make docs`.

The pages are plain Markdown, so that they also read well in the repository. What only the site
needs is added here as each page is read: the menu, the reference, and the live maps.
"""

import re
from pathlib import Path

from sphinx.application import Sphinx

import somlens

project = "somlens"
release = somlens.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role = "code"
myst_heading_anchors = 3
html_theme = "furo"
html_title = "somlens"
html_show_copyright = False
html_copy_source = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_google_docstring = False
napoleon_use_rtype = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

LIVE_MAPS = {
    "wine": lambda: somlens.explore(somlens.datasets.wine(), labels="cultivar", shape=(14, 20)),
    "iris-metro": lambda: somlens.explore(
        somlens.datasets.iris(),
        labels="species",
        shape=(12, 18),
        layers=[somlens.layers.UMatrix(), somlens.layers.MetroMap()],
    ),
    "digits": lambda: somlens.explore(somlens.datasets.digits(), labels="digit", shape=(10, 14)),
}


def menu(text: str) -> str:
    """Return a section of the menu for each heading, with the pages that its table lists."""
    trees = []
    for section in re.split(r"^(?=##? )", text, flags=re.M):
        if pages := re.findall(r"^\| \[[^]]+\]\(([\w/-]+)\.md\)", section, flags=re.M):
            caption = f":caption: {section.splitlines()[0][3:]}" if section[1] == "#" else ""
            trees.append("\n".join(["```{toctree}", ":hidden:", caption, "", *pages, "```"]))
    return "\n\n".join(trees)


def reference(page: str) -> str:
    """Return the entries of a module's public names."""
    module = somlens if page == "somlens" else getattr(somlens, page)
    entries = []
    for name in module.__all__:
        member, path = getattr(module, name), f"{module.__name__}.{name}"
        if isinstance(member, type):
            # A layer's traits are among its parameters, and the base class shows its methods.
            is_layer = issubclass(member, somlens.layers.Layer) and name != "Layer"
            members = "" if is_layer else f"\n   :members: {', '.join(own_members(member)) or ','}"
            entries.append(f".. autoclass:: {path}{members.removesuffix(':members: ,')}")
        elif callable(member):
            entries.append(f".. autofunction:: {path}")
    return "```{eval-rst}\n" + "\n\n".join(entries) + "\n```"


def own_members(kind: type) -> list[str]:
    """Name the methods and properties that somlens gives a class, and not its libraries."""
    bases = [base for base in kind.__mro__ if base.__module__.startswith("somlens")]
    members = {name: member for base in bases for name, member in vars(base).items()}
    is_public = re.compile(r"(?!_|open$|set_\w+_request)").match
    return [
        name
        for name, member in members.items()
        if is_public(name)
        and hasattr(member, "__get__")
        and type(member).__module__ in ("builtins", "functools")
        and member.__doc__
    ]


def complete_page(_: Sphinx, page: str, source: list[str]) -> None:
    if page in ("index", "methods/README"):
        source[0] += "\n\n" + menu(source[0])
    elif page.startswith("reference/"):
        source[0] += "\n\n" + reference(page.removeprefix("reference/"))
    source[0] = re.sub(
        r"<!-- live: ([\w-]+) -->",
        r'<iframe src="live/\1.html" title="A live map" loading="lazy" '
        r'style="width:100%;height:640px;border:0"></iframe>',
        source[0],
    )


def plain_docstring(*arguments: object) -> None:
    """Keep formulas as they are typed, where reStructuredText would find markup in them."""
    lines = arguments[-1]
    assert isinstance(lines, list)
    text = "\n".join(lines)
    prose, *sections = re.split(r"^(?=\w[\w ]*\n-{3,}$)", text, flags=re.M)
    prose = re.sub(r"^(\S.*\n)\n(?=    )", r"\1\n::\n\n", prose, flags=re.M)
    # A bar is escaped, except in a formula's block, in code, and in an example.
    kept = r"^::\n\n(?:    .*\n)+|`[^`]*`|^(?:>>>|\.\.\.) .*"
    text = "".join([prose, *sections])
    lines[:] = re.sub(rf"({kept})|\|", lambda it: it[1] or r"\|", text, flags=re.M).split("\n")


def write_live_maps(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        folder = Path(app.outdir, "live")
        folder.mkdir(exist_ok=True)
        for name, view in LIVE_MAPS.items():
            view().save_html(folder / f"{name}.html", title=name.replace("-", " ").capitalize())


def setup(app: Sphinx) -> None:
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-docstring", plain_docstring, priority=100)
    app.connect("build-finished", write_live_maps)
