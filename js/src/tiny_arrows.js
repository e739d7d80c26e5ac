// Arrows of a few pixels, added up pixel by pixel. As paths, 10,000 of them cost 30 ms.

import { asPixel } from "./colors.js";
import { element } from "./dom.js";

/** An arrow is tiny if its cell is narrower than this, in the screen's own pixels. */
export const TINY_CELL = 7;

const sheet = element("canvas");

/**
 * Draw each arrow as dots along its length, which grow heavier towards a head.
 * @param {CanvasRenderingContext2D} pen in lattice units
 * @param {Float32Array} centres
 * @param {Float32Array} vectors
 * @param {{width: number, heads: boolean, shortest: number, color: string}} style the colour as #rrggbb
 */
export function paintTinyArrows(pen, centres, vectors, { width, heads, shortest, color }) {
  const { a: zoom, e: left, f: top } = pen.getTransform();
  const [across, down] = [pen.canvas.width, pen.canvas.height];
  const cover = new Float32Array(across * down);
  for (let at = 0; at < vectors.length; at += 2) {
    const dx = vectors[at] * zoom;
    const dy = vectors[at + 1] * zoom;
    const length = Math.sqrt(dx * dx + dy * dy);
    if (!(length > shortest * zoom)) continue;
    const dots = Math.ceil(length) + 1;
    const ink =
      (width * zoom * Math.sqrt(Math.min(1, length / (7 * width * zoom))) * length) / dots;
    for (let dot = 0; dot < dots; dot++) {
      const along = (dot + 0.5) / dots - 0.5;
      const x = left + centres[at] * zoom + along * dx - 0.5;
      const y = top + centres[at + 1] * zoom + along * dy - 0.5;
      if (!(x >= 0 && y >= 0 && x < across - 1 && y < down - 1)) continue;
      const right = x - Math.floor(x);
      const below = y - Math.floor(y);
      const cell = Math.floor(y) * across + Math.floor(x);
      const weight = heads ? ink * (1.4 + 1.4 * along) : ink;
      cover[cell] += weight * (1 - right) * (1 - below);
      cover[cell + 1] += weight * right * (1 - below);
      cover[cell + across] += weight * (1 - right) * below;
      cover[cell + across + 1] += weight * right * below;
    }
  }
  const image = new ImageData(across, down);
  const pixels = new Uint32Array(image.data.buffer);
  const opaque = asPixel(color);
  for (let cell = 0; cell < cover.length; cell++) {
    if (!cover[cell]) continue;
    pixels[cell] = opaque;
    image.data[4 * cell + 3] = 255 * cover[cell];
  }
  Object.assign(sheet, { width: across, height: down }).getContext("2d")?.putImageData(image, 0, 0);
  pen.drawImage(sheet, -left / zoom, -top / zoom, across / zoom, down / zoom);
}
