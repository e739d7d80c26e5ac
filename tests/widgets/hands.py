"""Using an explorer without a browser, through the messages that one would send."""

import html
import re

from somlens._widgets.elements import InteractiveHtml


def within(widget):
    yield widget
    for child in getattr(widget, "children", ()):
        yield from within(child)


def control(explorer, caption):
    return next(it for it in within(explorer) if getattr(it, "description", None) == caption)


def page(explorer, title):
    """Open a tab, and return its page."""
    tabs = explorer._tabs
    use(tabs.bar, f"open {[kind.title for kind in tabs.kinds].index(title)}")
    return tabs.pages[tabs.current]


def use(shown, action, value=False):
    """Click a page's button, or give its field a value. It must be on offer."""
    (element,) = re.findall(f'<[^<]* data-action="{re.escape(action)}"[^>]*>', shown.html)
    assert " disabled=" not in element
    shown._handle_custom_msg({"action": action, "value": value}, [])


def words(widget):
    """Return the text that a page shows."""
    parts = (
        it.html if isinstance(it, InteractiveHtml) else getattr(it, "value", "")
        for it in within(widget)
    )
    text = " ".join(part for part in parts if isinstance(part, str))
    text = re.sub("<[^>]*>", " ", text.replace("<wbr>", ""))
    return " ".join(html.unescape(text).split())


def on_map(view, **message):
    """Send what the map's canvas would."""
    getattr(view, "_view", view)._handle_custom_msg(message, [])


def drawing(view, title):
    """Return what the browser was sent for a layer."""
    view = getattr(view, "_view", view)
    return next(it for slot in view._stack if (it := getattr(view, slot))["title"] == title)
