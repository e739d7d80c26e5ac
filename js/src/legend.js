/** @import {Drawing, Ends, Scale, Swatch, Theme} from "./types.js" */
import { gradient } from "./colors.js";
import { element, part } from "./dom.js";

// In pixels: a generous letter of a tick's label, the shortest bar, and its least margin.
const [LETTER, SHORTEST_BAR, MARGIN] = [6.5, 190, 18];

/**
 * Return a colour bar's strip, which ends in a point where values lie beyond it.
 * @param {Ends} scale
 */
export function colorRamp({ clipped: [below, above] = [false, false] }) {
  const ramp = part("ramp");
  ramp.toggleAttribute("data-below", below);
  ramp.toggleAttribute("data-above", above);
  if (below || above) ramp.title = "Some values lie beyond the pointed end.";
  return ramp;
}

/**
 * @param {Scale} scale
 * @param {Theme} theme
 */
function colorBar(scale, theme) {
  const { label, ticks, ramps, clipped } = scale;
  const ramp = colorRamp(scale);
  ramp.style.background = gradient(ramps[theme]);
  const marks = ticks.map(([place, text]) =>
    element("span", { style: `left:${100 * place}%` }, text),
  );
  const bar = part("scale", ramp, part("ticks", ...marks));
  const longest = Math.max(...ticks.map(([, text]) => text.length));
  // A label at an end reaches out by half its width.
  const margin = Math.max(MARGIN, (longest * LETTER) / 2);
  Object.assign(bar.style, {
    width: `${Math.max(SHORTEST_BAR, (ticks.length - 1) * (longest + 2) * LETTER)}px`,
    maxWidth: `calc(100% - ${2 * margin}px)`,
    marginInline: `${margin}px`,
  });
  return part(
    "colorbar",
    part("caption", clipped?.includes(true) ? `${label} (clipped)` : label),
    bar,
  );
}

/**
 * @param {Swatch} swatch
 * @param {Legend} legend
 */
function entry({ label, color, shape, size, key }, { highlight, choose }) {
  const sample = element("i", { "data-shape": shape });
  sample.style.color = color.startsWith("#") ? color : `var(--somlens-${color})`;
  sample.style.setProperty("--size", `${size}`);
  // The explorer lists the clusters' sizes beside the map, so its style sheet hides them here.
  const end = key?.startsWith("cluster:") ? label.lastIndexOf(": ") : -1;
  const count = element("span", { class: "somlens-entry-size" }, label.slice(end));
  const text = end < 0 ? [label] : [label.slice(0, end), count];
  const attributes = { class: "somlens-entry", title: label };
  const node = element("span", attributes, sample, element("span", {}, ...text));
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
