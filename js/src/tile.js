// One small component plane.

/** @import {Lattice, Plane} from "./types.js" */
import { asPixel } from "./colors.js";
import { element, nameTag, part } from "./dom.js";
import { formatLevel } from "./format.js";
import { unitAt } from "./geometry.js";

export const TOP_LEVEL = 65534;
const NAMED_CATEGORIES = 3;
const NAMED_LETTERS = 14;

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
 * Return the values at which a plane's colours end.
 * @param {Plane} plane
 */
export function colorEnds({ low, high, usual }) {
  return [usual?.[0] ?? low, usual?.[1] ?? high];
}

/**
 * Return the small legend under a plane.
 * @param {Plane} plane
 */
function key(plane) {
  const { categories, colors = [], usual, format } = plane;
  if (categories) {
    const named =
      categories.length <= NAMED_CATEGORIES && categories.join().length <= NAMED_LETTERS;
    const entries = categories.slice(0, NAMED_CATEGORIES).flatMap((category, at) => {
      const dot = element("i", { style: `background:${colors[at]}` });
      return named ? [dot, element("span", {}, category)] : [dot];
    });
    return part("range", ...entries, named ? "" : `${categories.length} categories`);
  }
  const [low, high] = colorEnds(plane);
  const ends = [0, 1].map((level) => element("span", {}, formatLevel(level, low, high, format)));
  const ramp = part("ramp");
  ramp.toggleAttribute("data-below", typeof usual?.[0] === "number");
  ramp.toggleAttribute("data-above", typeof usual?.[1] === "number");
  return low === high ? part("range", "always ", ends[0]) : part("range", ends[0], ramp, ends[1]);
}

export class Tile {
  canvas = element("canvas");
  /** @type {Uint16Array | undefined} */
  levels;
  /** @type {unknown} what the canvas was last painted for */
  painted;
  #value = element("b");

  /** @param {Plane} plane */
  constructor(plane) {
    const { name, untrained, categories } = plane;
    this.plane = plane;
    this.name = name;
    this.picture = part("picture", this.canvas, element("i", { class: "somlens-marker" }));
    const remarks = [
      untrained ? "The map was not trained on it." : "",
      categories ? "Each unit's leading category. A click opens it into its categories." : "",
    ];
    this.node = element(
      "button",
      {
        class: "somlens-tile",
        type: "button",
        title: [name, ...remarks].filter(Boolean).join("\n"),
      },
      part("line", nameTag(untrained ? `${name} †` : name), this.#value),
      this.picture,
      key(plane),
    );
    this.node.toggleAttribute("data-untrained", Boolean(untrained));
  }

  /**
   * @param {ReturnType<typeof rasterize>} raster
   * @param {Uint8Array} ramp
   * @param {string} empty the colour of a unit without a value
   * @param {HTMLCanvasElement} selection laid over the plane
   */
  paint({ units, width, height }, ramp, empty, selection) {
    const { levels, canvas, plane } = this;
    if (!levels) return;
    const [shades, categories] = [new Uint32Array(ramp.buffer), plane.colors?.map(asPixel)];
    const [from, to] = colorEnds(plane).map((end) => (end - plane.low) / (plane.high - plane.low));
    const blank = asPixel(empty);
    const colors = Uint32Array.from(levels, (level) => {
      if (level > TOP_LEVEL) return blank;
      const share = plane.usual ? (level / TOP_LEVEL - from) / (to - from) : level / TOP_LEVEL;
      return categories?.[level] ?? shades[Math.round(255 * Math.min(1, Math.max(0, share)))];
    });
    const image = new ImageData(width, height);
    const pixels = new Uint32Array(image.data.buffer);
    for (let i = 0; i < units.length; i++) {
      if (units[i] >= 0) pixels[i] = colors[units[i]];
    }
    const pen = Object.assign(canvas, { width, height }).getContext("2d");
    pen?.putImageData(image, 0, 0);
    pen?.drawImage(selection, 0, 0);
  }

  /** @param {number} unit */
  showValue(unit) {
    const { categories, low, high, format } = this.plane;
    const level = this.levels?.[unit] ?? Number.POSITIVE_INFINITY;
    const text = () => categories?.[level] ?? formatLevel(level / TOP_LEVEL, low, high, format);
    this.#value.textContent = level > TOP_LEVEL ? "" : text();
  }
}
