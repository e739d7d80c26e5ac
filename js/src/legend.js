/** @import {Drawing, Scale, Swatch, Theme} from "./types.js" */
import { gradient } from "./colors.js";
import { element, part } from "./dom.js";

/**
 * @param {Scale} scale
 * @param {Theme} theme
 */
function colorBar({ label, ticks, ramps, clipped }, theme) {
  const bar = part("ramp");
  bar.toggleAttribute("data-below", Boolean(clipped?.[0]));
  bar.toggleAttribute("data-above", Boolean(clipped?.[1]));
  if (clipped?.includes(true)) bar.title = "Some values lie beyond the pointed end.";
  bar.style.background = gradient(ramps[theme]);
  const marks = ticks.map(([place, text]) =>
    element("span", { style: `left:${100 * place}%` }, text),
  );
  const text = clipped?.includes(true) ? `${label} (clipped)` : label;
  const caption = element("div", { class: "somlens-caption", title: text }, text);
  const scale = part("scale", bar, part("ticks", ...marks));
  const longest = Math.max(...ticks.map(([, text]) => text.length));
  scale.style.width = `${Math.max(190, ticks.length * (longest + 2) * 6.5)}px`;
  return part("colorbar", caption, scale);
}

/**
 * @param {Swatch} swatch
 * @param {Legend} legend
 */
function entry({ label, color, shape, size, key }, { highlight, choose }) {
  const sample = element("i", { "data-shape": shape });
  sample.style.color = color.startsWith("#") ? color : `var(--somlens-${color})`;
  sample.style.setProperty("--size", `${size}`);
  const node = element(
    "span",
    { class: "somlens-entry", title: label },
    sample,
    element("span", {}, label),
  );
  if (key) {
    node.tabIndex = 0;
    node.dataset.key = key;
    node.onpointerenter = node.onfocus = () => highlight(key);
    node.onpointerleave = node.onblur = () => highlight("");
  }
  if (/^(class|cluster):/.test(key)) {
    node.role = "button";
    node.dataset.lmSuppressShortcuts = "true";
    node.onclick = () => choose(key);
    node.onkeydown = (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      event.stopPropagation();
      choose(key);
    };
  }
  return node;
}

/** The colour bars, legend entries and notes under the map. */
export class Legend {
  node = part("legend");
  #shown = "";

  /**
   * @param {(key: string) => void} highlight called as the pointer enters and leaves an entry
   * @param {(key: string) => void} choose called when a class or a cluster is clicked
   */
  constructor(highlight, choose) {
    this.choose = choose;
    this.highlight = highlight;
  }

  /**
   * @param {Drawing[]} drawings
   * @param {Theme} theme
   */
  show(drawings, theme) {
    const sections = drawings.map(({ title, marks, legend, note }) => {
      const scales = new Map(marks.flatMap(({ scale }) => (scale ? [[scale.label, scale]] : [])));
      return { title, scales: [...scales.values()], legend, note };
    });
    // Most slider steps leave the legend as it is, and then the page needs no new layout.
    const state = JSON.stringify([theme, sections], (name, value) =>
      name === "ramps" ? `${value.light.subarray(0, 4)}` : value,
    );
    if (state === this.#shown) return;
    this.#shown = state;
    const nodes = sections.map(({ title, scales, legend, note }) => {
      const section = part("section", ...scales.map((scale) => colorBar(scale, theme)));
      if (!scales.length && (legend.length || note)) section.append(part("caption", title));
      section.append(...legend.map((swatch) => entry(swatch, this)));
      if (note) section.append(part("note", note));
      return section;
    });
    this.node.replaceChildren(...nodes);
  }

  /** @param {string} key */
  mark(key) {
    for (const node of this.node.querySelectorAll("[data-key]")) {
      node.classList.toggle("somlens-lit", node.getAttribute("data-key") === key);
    }
  }
}
