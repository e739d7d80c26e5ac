// Arrows of a few pixels, added up pixel by pixel. As paths, 10,000 of them cost 30 ms.

import { asPixel } from "./colors.js";
import { element } from "./dom.js";

/** An arrow is tiny if its cell is narrower than this, in the screen's own pixels. */
export const TINY_CELL = 7;

// A slider repaints in every frame, so the buffers are kept while the canvas keeps its size.
const sheet = element("canvas");
let image = new ImageData(1, 1);
let cover = new Float32Array(1);

/**
 * Draw each arrow as dots along its length, which grow heavier towards a head.
 * @param {CanvasRenderingContext2D} pen in lattice units
 * @param {Float32Array} centres
 * @param {Float32Array} vectors
 * @param {{width: number, heads: boolean, shortest: number, color: string}} style the colour as #rrggbb
 */
export function paintTinyArrows(pen, centres, vectors, { width, heads, shortest, color }) {
  const { a: zoom, d: zoomDown, e: left, f: top } = pen.getTransform();
  const { width: across, height: down } = pen.canvas;
  if (image.width !== across || image.height !== down) {
    Object.assign(sheet, { width: across, height: down });
    image = new ImageData(across, down);
    cover = new Float32Array(across * down);
  }
  cover.fill(0);
  const thickness = width * zoom;
  for (let at = 0; at < vectors.length; at += 2) {
    const dx = vectors[at] * zoom;
    const dy = vectors[at + 1] * zoom;
    const length = Math.sqrt(dx * dx + dy * dy);
    if (!(length > shortest * zoom)) continue;
    const dots = Math.ceil(length) + 1;
    // An arrow under seven widths long is thinner too, as in painters.js.
    const area = thickness * Math.sqrt(Math.min(1, length / (7 * thickness))) * length;
    for (let dot = 0; dot < dots; dot++) {
      const along = (dot + 0.5) / dots - 0.5;
      const x = left + centres[at] * zoom + along * dx - 0.5;
      const y = top + centres[at + 1] * zoomDown + along * dy - 0.5;
      if (!(x >= 0 && y >= 0 && x < across - 1 && y < down - 1)) continue;
      // Each dot is shared among the four pixels around it.
      const right = x - (x | 0);
      const below = y - (y | 0);
      const cell = (y | 0) * across + (x | 0);
      const weight = (area / dots) * (heads ? 1.4 + 1.4 * along : 1);
      cover[cell] += weight * (1 - right) * (1 - below);
      cover[cell + 1] += weight * right * (1 - below);
      cover[cell + across] += weight * (1 - right) * below;
      cover[cell + across + 1] += weight * right * below;
    }
  }
  const pixels = new Int32Array(image.data.buffer);
  const rgb = asPixel(color) & 0xffffff; // The highest byte is the opacity.
  for (let cell = 0; cell < cover.length; cell++) {
    pixels[cell] = rgb | (Math.min(255, (255 * cover[cell] + 0.5) | 0) << 24);
  }
  sheet.getContext("2d")?.putImageData(image, 0, 0);
  // Without a transform the pixels are copied, not resampled.
  pen.save();
  pen.resetTransform();
  pen.drawImage(sheet, 0, 0);
  pen.restore();
}
