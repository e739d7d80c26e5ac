/** @import {Mark, Theme} from "./types.js" */

/**
 * @param {Uint8Array} bytes
 * @param {number} index
 */
function css(bytes, index) {
  const [red, green, blue, alpha] = bytes.subarray(4 * index, 4 * index + 4);
  return `rgba(${red},${green},${blue},${alpha / 255})`;
}

/**
 * Return a ramp's 256 colours for a canvas or a style sheet.
 * @param {Uint8Array} ramp
 */
export function rampColors(ramp) {
  return Array.from({ length: 256 }, (_, index) => css(ramp, index));
}

/** @param {Uint8Array} ramp */
export function gradient(ramp) {
  const stops = rampColors(ramp).filter((_, index) => index % 15 === 0);
  return `linear-gradient(to right, ${stops})`;
}

/**
 * Return a function that gives the colour of each of a mark's items.
 * @param {Mark} mark
 * @param {Theme} theme
 * @param {Record<string, string>} named the theme's own colours
 * @returns {(item: number) => string}
 */
export function itemColors({ color, scale, values }, theme, named) {
  if (scale && values) {
    const ramp = rampColors(scale.ramps[theme]);
    return (item) =>
      ramp[Math.round(255 * Math.min(1, Math.max(0, values[values.length > 1 ? item : 0])))] ??
      named.empty;
  }
  if (typeof color === "string") return () => named[color] ?? color;
  return (item) => css(color, color.length > 4 ? item : 0);
}

/** @param {string} [color] as #rrggbb; without one the pixel is clear */
export const asPixel = (color) => {
  if (!color) return 0;
  const bytes = [1, 3, 5].map((at) => Number.parseInt(color.slice(at, at + 2), 16));
  return new Uint32Array(Uint8Array.of(...bytes, 255).buffer)[0];
};
