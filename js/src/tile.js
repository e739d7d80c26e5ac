// One small component plane.

/** @import {Lattice} from "./types.js" */
import { element, nameTag, part } from "./dom.js";
import { formatLevel } from "./format.js";
import { unitAt } from "./geometry.js";

export const TOP_LEVEL = 65535;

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

export class Tile {
  canvas = element("canvas");
  /** @type {Uint16Array | undefined} */
  levels;
  /** @type {unknown} what the canvas was last painted for */
  painted;
  #value = element("b");

  /**
   * @param {string} name
   * @param {number} low
   * @param {number} high
   */
  constructor(name, low, high) {
    this.name = name;
    this.low = low;
    this.high = high;
    const ends = [0, 1].map((level) => element("span", {}, formatLevel(level, low, high)));
    this.picture = part("picture", this.canvas, element("i", { class: "somlens-marker" }));
    this.node = element(
      "button",
      { class: "somlens-tile", type: "button", title: name },
      part("line", nameTag(name), this.#value),
      this.picture,
      low === high
        ? part("range", "always ", ends[0])
        : part("range", ends[0], part("ramp"), ends[1]),
    );
  }

  /**
   * @param {ReturnType<typeof rasterize>} raster
   * @param {Uint8Array} ramp
   * @param {HTMLCanvasElement} selection laid over the plane
   */
  paint({ units, width, height }, ramp, selection) {
    const { levels, canvas } = this;
    if (!levels) return;
    const image = new ImageData(width, height);
    const [pixels, colors] = [new Uint32Array(image.data.buffer), new Uint32Array(ramp.buffer)];
    for (let i = 0; i < units.length; i++) {
      if (units[i] >= 0) pixels[i] = colors[levels[units[i]] >> 8];
    }
    const pen = Object.assign(canvas, { width, height }).getContext("2d");
    pen?.putImageData(image, 0, 0);
    pen?.drawImage(selection, 0, 0);
  }

  /** @param {number} unit */
  showValue(unit) {
    const level = this.levels?.[unit];
    this.#value.textContent =
      level === undefined ? "" : formatLevel(level / TOP_LEVEL, this.low, this.high);
  }
}
