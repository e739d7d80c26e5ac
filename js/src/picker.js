// A drop-down list with headings, which ipywidgets lacks.

import { element } from "./dom.js";
import { follow, store, withSignal } from "./wire.js";

/** @param {import("./types.js").Context} context */
function render(context) {
  const { model, el } = context;
  const select = element("select", { class: "somlens-picker", "aria-label": model.get("label") });
  select.onchange = () => store(model, "value", select.value);
  el.append(select);
  follow(context, "groups", (/** @type {[string, string[]][]} */ groups) => {
    /** @param {string} name */
    const option = (name) => element("option", { value: name }, name);
    select.replaceChildren(
      ...groups.map(([label, names]) => element("optgroup", { label }, ...names.map(option))),
    );
    select.value = model.get("value");
  });
  follow(context, "value", (value) => {
    select.value = value;
  });
}

export default { render: withSignal(render) };
