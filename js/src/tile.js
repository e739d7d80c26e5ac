// One small component plane.

/** @import {Ends, Lattice, Plane, PlaneValues, Ramps} from "./types.js" */
import { asPixel } from "./colors.js";
import { element, part } from "./dom.js";
import { formatLevel } from "./format.js";
import { unitAt } from "./geometry.js";
import { colorRamp } from "./legend.js";

// Two lines under a tile hold about this many letters, and a dot with its gaps is worth two.
const [KEY_LETTERS, DOT_LETTERS] = [36, 2];

/**
 * Find the unit under each pixel, once for all tiles, so that painting one is a table look-up.
 * @param {Lattice} lattice
 * @param {number} width
 * @param {number} height
 */
export function rasterize(lattice, width, height) {
  const [left, top, right, bottom] = lattice.bounds;
  const units = new Int32Array(width * height);
  for (let y = 0; y < height; y++) {
    const down = top + ((y + 0.5) / height) * (bottom - top);
    for (let x = 0; x < width; x++) {
      units[y * width + x] = unitAt(lattice, left + ((x + 0.5) / width) * (right - left), down);
    }
  }
  return { units, width, height };
}

/**
 * Return the categories that colour some unit, those that colour the most first.
 * @param {PlaneValues} plane
 */
function categoriesInUse({ values, categories = [], colors = [] }) {
  const entries = categories.map((label, at) => ({ label, color: colors[at], units: 0 }));
  for (const at of values) if (at >= 0) entries[at].units++;
  return entries.filter(({ units }) => units).sort((one, other) => other.units - one.units);
}

/**
 * Name as many categories as fit whole. The others are counted until the tile is opened.
 * @param {PlaneValues} plane
 */
function categoryKey(plane) {
  const entries = categoriesInUse(plane);
  if (!entries.length) return [element("span", {}, "as usual everywhere")];
  // Without this word, a colour would be taken for a unit's majority.
  const lead = "commoner:";
  let letters = lead.length;
  const nodes = entries.map(({ label, color }, rank) => {
    const node = element("span", {}, element("i", { style: `background:${color}` }), label);
    letters += label.length + DOT_LETTERS;
    node.toggleAttribute("data-folded", rank > 0 && letters > KEY_LETTERS);
    return node;
  });
  const rest = nodes.filter((node) => node.hasAttribute("data-folded")).length;
  if (rest) nodes.push(element("span", { "data-rest": "" }, `+${rest}`));
  return [element("span", {}, lead), ...nodes];
}

/** @param {Ends} scale */
function scaleKey(scale) {
  const [low, high] = [0, 1].map((level) => element("span", {}, formatLevel(level, scale)));
  return scale.low === scale.high ? ["always ", low] : [low, colorRamp(scale), high];
}

/**
 * Draw a plane as a map's background, as the ComponentPlane layer would. A page has no kernel.
 * @param {string} name
 * @param {PlaneValues} plane
 * @param {Ramps} ramps
 */
export function planeDrawing(name, plane, ramps) {
  const { values, scale, colors = [] } = plane;
  const cells = { kind: "Cells", opacity: 1, key: "" };
  const drawing = { title: name, background: true, legend: [], note: "" };
  if (scale) {
    const words = scale.words?.length ? [0, 1] : undefined;
    const ticks = (words ?? [0, 0.5, 1]).map((level) => [level, formatLevel(level, scale)]);
    const marks = [{ ...cells, values, scale: { ...scale, label: name, ticks, ramps } }];
    return { ...drawing, marks };
  }
  const color = new Uint8Array(Uint32Array.from(values, (at) => asPixel(colors[at])).buffer);
  const marks = ["empty", color].map((color) => ({ ...cells, color }));
  const entries = [...categoriesInUse(plane), { label: "as usual", color: "empty" }];
  const legend = entries.map((entry) => ({ ...entry, shape: "box", size: 1 }));
  return { ...drawing, marks, legend, note: "Where a category is commoner than usual." };
}

export class Tile {
  canvas = element("canvas");
  /** @type {PlaneValues | undefined} */
  #plane;
  /** @type {HTMLCanvasElement | undefined} the selection that the canvas was last painted with */
  #painted;
  #value = element("b");
  #key = part("range");

  /** @param {Plane} plane */
  constructor({ name, nested, untrained }) {
    this.name = name;
    this.heading = untrained ? `${name}\nThe map was not trained on it.` : name;
    this.picture = part("picture", this.canvas, element("i", { class: "somlens-marker" }));
    // A long name breaks between its words, also where underscores join them.
    const pieces = (untrained ? `${name} †` : name).split(/(?<=[_=.])/);
    this.node = element(
      "button",
      { class: "somlens-tile", type: "button", title: this.heading },
      part("plane-name", ...pieces.flatMap((piece) => [element("wbr"), piece])),
      this.picture,
      part("foot", this.#key, this.#value),
    );
    this.node.toggleAttribute("data-untrained", Boolean(untrained));
    this.node.toggleAttribute("data-nested", Boolean(nested));
  }

  /** @param {PlaneValues} plane */
  #take(plane) {
    const { scale } = plane;
    this.#plane = plane;
    this.#key.replaceChildren(...(scale ? scaleKey(scale) : categoryKey(plane)));
    this.node.dataset.kind = scale ? (scale.words?.length ? "words" : "numbers") : "categories";
    const hint = "Where each category is commoner than usual. Click for a plane of each.";
    this.node.title = scale ? this.heading : `${this.heading}\n${hint}`;
  }

  /**
   * @param {PlaneValues} plane
   * @param {ReturnType<typeof rasterize>} raster
   * @param {Uint8Array} ramp
   * @param {string} empty the colour of a unit without a value
   * @param {HTMLCanvasElement} selection laid over the plane; a new theme or size makes a new one
   */
  paint(plane, { units, width, height }, ramp, empty, selection) {
    if (plane !== this.#plane) this.#take(plane);
    else if (selection === this.#painted) return;
    this.#painted = selection;
    const [shades, categories] = [new Uint32Array(ramp.buffer), plane.colors?.map(asPixel)];
    const blank = asPixel(empty);
    const colors = Uint32Array.from(plane.values, (value) => {
      if (Number.isNaN(value)) return blank;
      return categories?.[value] ?? shades[Math.round(255 * Math.min(1, Math.max(0, value)))];
    });
    const image = new ImageData(width, height);
    const pixels = new Uint32Array(image.data.buffer);
    for (let i = 0; i < units.length; i++) {
      if (units[i] >= 0) pixels[i] = colors[units[i]];
    }
    const pen = Object.assign(this.canvas, { width, height }).getContext("2d");
    pen?.putImageData(image, 0, 0);
    pen?.drawImage(selection, 0, 0);
  }

  /** @param {number} unit */
  showValue(unit) {
    const { values, scale, categories } = this.#plane ?? {};
    const value = values?.[unit] ?? Number.NaN;
    const text = scale && !Number.isNaN(value) ? formatLevel(value, scale) : categories?.[value];
    this.#value.textContent = text ?? "";
  }
}
