// HTML from the kernel, whose elements with a data-action report clicks and changes to it.

import { element } from "./dom.js";
import { follow, withSignal } from "./wire.js";

/**
 * Make a node's children equal to another's, in place. Replacing them would drop what is being
 * typed, and a click whose press began before the update.
 * @param {Node} node
 * @param {Node} wanted
 */
function patch(node, wanted) {
  const children = [...wanted.childNodes];
  for (const extra of [...node.childNodes].slice(children.length)) extra.remove();
  children.forEach((child, index) => {
    const old = node.childNodes[index];
    if (!old) node.appendChild(child);
    else if (old instanceof Element && child instanceof Element && isAlike(old, child)) {
      for (const { name } of [...old.attributes]) {
        if (!child.hasAttribute(name)) old.removeAttribute(name);
      }
      for (const { name, value } of child.attributes) old.setAttribute(name, value);
      patch(old, child);
      if (!old.matches("input:focus")) reset(old);
    } else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
}

/** @param {Element} one @param {Element} other */
function isAlike(one, other) {
  const sameAction = one.getAttribute("data-action") === other.getAttribute("data-action");
  return one.tagName === other.tagName && sameAction;
}

/** Show what the kernel last said, in place of what was typed or picked. @param {Element} node */
function reset(node) {
  if (node instanceof HTMLInputElement) node.value = node.defaultValue;
  if (node instanceof HTMLSelectElement) {
    const given = [...node.options].findIndex((option) => option.defaultSelected);
    node.selectedIndex = Math.max(0, given);
  }
}

/** @param {import("./types.js").Context} context */
function render(context) {
  const { model, el } = context;
  // JupyterLab would take typed letters and Enter for its own shortcuts.
  const root = element("div", { class: "somlens-html", "data-lm-suppress-shortcuts": "true" });
  el.append(root);

  /** @param {Event} event */
  const report = (event) => {
    const node = /** @type {Element} */ (event.target).closest("[data-action]");
    const isField = node instanceof HTMLInputElement || node instanceof HTMLSelectElement;
    if (!node || isField !== (event.type === "change")) return;
    const adds = event instanceof MouseEvent && (event.shiftKey || event.ctrlKey || event.metaKey);
    model.send({ action: node.getAttribute("data-action"), value: isField ? node.value : adds });
  };
  root.addEventListener("click", report);
  root.addEventListener("change", report);
  root.onkeydown = ({ key, target }) => {
    if (!(target instanceof HTMLInputElement)) return;
    if (key === "Escape") reset(target);
    if (key === "Escape" || (key === "Enter" && target.type !== "search")) target.blur();
  };
  follow(context, "html", (html) => {
    const template = element("template");
    template.innerHTML = html;
    patch(root, template.content);
  });
}

export default { render: withSignal(render) };
