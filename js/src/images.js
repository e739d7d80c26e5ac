// Small pictures, laid side by side on one hidden canvas from which they are copied.

/** @import {Pictures} from "./types.js" */
import { element } from "./dom.js";

export const BLANK = 255;

/** @type {WeakMap<Pictures, {canvas: HTMLCanvasElement, ramp?: Uint8Array, across: number}>} */
const atlases = new WeakMap();

/**
 * @param {Pictures} pictures
 * @param {Uint8Array} [ramp]
 */
function atlasOf(pictures, ramp) {
  const known = atlases.get(pictures);
  if (known && known.ramp === ramp) return known;
  const { levels, width, height, channels } = pictures;
  const count = levels.length / (width * height * channels);
  const across = Math.ceil(Math.sqrt((count * height) / width));
  const image = new ImageData(across * width, Math.ceil(count / across) * height);
  const { data } = image;
  for (let line = 0, from = 0; line < count * height; line++) {
    const item = Math.floor(line / height);
    const y = Math.floor(item / across) * height + (line % height);
    let to = 4 * (y * image.width + (item % across) * width);
    for (let x = 0; x < width; x++, from += channels, to += 4) {
      if (levels[from] === BLANK) continue;
      const shade = 4 * Math.round((levels[from] * 255) / 254);
      for (let part = 0; part < 3; part++) {
        data[to + part] = ramp ? ramp[shade + part] : (levels[from + part] * 255) / 254;
      }
      data[to + 3] = 255;
    }
  }
  const canvas = element("canvas", { width: image.width, height: image.height });
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  const atlas = { canvas, ramp, across };
  atlases.set(pictures, atlas);
  return atlas;
}

/**
 * Draw one picture into a box of x, y, width and height.
 * @param {CanvasRenderingContext2D} pen
 * @param {Pictures} pictures
 * @param {number} item
 * @param {Uint8Array | undefined} ramp the colours of values; none for red, green and blue
 * @param {[number, number, number, number]} box
 */
export function drawPicture(pen, pictures, item, ramp, box) {
  const { canvas, across } = atlasOf(pictures, ramp);
  const { width, height } = pictures;
  // Large pixels stay crisp, and small ones are blended so that none is dropped.
  pen.imageSmoothingEnabled = pen.getTransform().a * box[2] < 2 * width;
  const [x, y] = [(item % across) * width, Math.floor(item / across) * height];
  pen.drawImage(canvas, x, y, width, height, ...box);
}
