// Texts on a canvas. The other renderer is _plotting/artists.py.

/** @import {Mark} from "./types.js" */
/** @import {Brush} from "./painters.js" */

// In pixels: the smallest text that can be read, the legend's, and the range of text in a box.
const SMALLEST = 5.5;
const USUAL = 11.5;
const [SMALLEST_FITTED, LARGEST_FITTED] = [9, 13];
const LEADING = 1.15;
const BAND = 16; // about a line's height, so that a text is compared with few others

/** Return a function that takes a box on the screen if it is still free, and tells if it was. */
function freeSpace() {
  /** @type {Record<number, number[][]>} the boxes that reach into each band across the screen */
  const bands = {};
  /** @param {number[]} box left, top, right and bottom */
  return (box) => {
    const [left, top, right, bottom] = box;
    const near = [];
    for (let band = Math.floor(top / BAND); band <= bottom / BAND; band++) {
      bands[band] ??= [];
      near.push(bands[band]);
    }
    /** @param {number[]} box */
    const collides = (box) => left < box[2] && right > box[0] && top < box[3] && bottom > box[1];
    if (near.some((boxes) => boxes.some(collides))) return false;
    for (const boxes of near) boxes.push(box);
    return true;
  };
}

/**
 * Return `size` lines that also count what is left out, and the number of entries in them.
 * @param {string[]} entries
 * @param {number} size
 * @param {number | null} rest
 */
function linesOf(entries, size, rest) {
  const lines = entries.slice(0, size);
  const left = rest === null ? 0 : entries.length - size + rest;
  if (!left) return { lines, shown: size };
  if (size < 3) lines[size - 1] += ` +${left.toLocaleString("en-US")}`;
  else lines[size - 1] = `+${(left + 1).toLocaleString("en-US")} more`;
  return { lines, shown: size < 3 ? size : size - 1 };
}

/**
 * @param {Mark} mark
 * @param {Brush} brush
 * @returns {string | undefined} a remark, if zooming in would show more
 */
export function paintTexts(mark, { pen, pixel, color, named, font }) {
  const { positions, texts, align, halo, fit, rest } = mark;
  const size = /** @type {number | null} */ (mark.size);
  const usual = size === null ? USUAL : size / pixel;
  if (usual < SMALLEST) return texts.length ? "zoom in to read the labels" : undefined;
  // Browsers round tiny font sizes, so text is set in pixels.
  pen.scale(pixel, pixel);
  /** @param {number} height */
  const setFont = (height) => {
    pen.font = `${size === null && !fit ? 600 : 500} ${height}px ${font}`;
    pen.lineWidth = Math.min(3, height / 4);
  };
  setFont(usual);
  pen.textBaseline = "middle";
  pen.strokeStyle = `${named.paper}e0`;
  const { a: ratio, e, f } = pen.getTransform();
  const [first, last] = [-e / ratio, (pen.canvas.width - e) / ratio];
  const [top, bottom] = [-f / ratio, (pen.canvas.height - f) / ratio];
  const lean = align === "left" ? 0 : align === "right" ? 1 : 0.5;
  const claim = freeSpace();

  /** @param {number} item @param {string[]} lines @param {number} x @param {number} y */
  function write(item, lines, x, y) {
    let widths = lines.map((line) => pen.measureText(line).width);
    let height = usual;
    if (fit) {
      const tall = fit[1] / pixel / (LEADING * lines.length);
      const wanted = Math.min((usual * fit[0]) / pixel / Math.max(...widths), tall);
      height = Math.floor(2 * Math.min(LARGEST_FITTED, Math.max(SMALLEST_FITTED, wanted))) / 2;
      widths = widths.map((width) => (width * height) / usual);
    }
    const [width, step] = [Math.max(...widths), fit ? LEADING * height : height];
    let left = x - width * lean;
    if (size === null) {
      if (x > first && x < last) left = Math.max(first + 2, Math.min(left, last - width - 2));
      const [gap, half] = [fit ? 1.5 : 0, (step * lines.length) / 2];
      if (!claim([left - gap, y - half, left + width + gap, y + half])) return false;
    }
    if (fit) setFont(height);
    pen.fillStyle = color(item);
    lines.forEach((line, index) => {
      const across = left + (width - widths[index]) * lean;
      const down = y + step * (index - (lines.length - 1) / 2);
      if (halo) pen.strokeText(line, across, down);
      pen.fillText(line, across, down);
    });
    if (fit) setFont(usual);
    return true;
  }

  let [written, total] = [0, 0];
  texts.forEach((text, item) => {
    const [x, y] = [positions[2 * item] / pixel, positions[2 * item + 1] / pixel];
    if (!text || Number.isNaN(x + y)) return;
    const entries = text.split("\n");
    if (!fit) {
      write(item, entries, x, y);
      return;
    }
    const reach = fit[1] / pixel / 2;
    if (x < first - reach || x > last + reach || y < top - reach || y > bottom + reach) return;
    const beyond = rest === null || typeof rest === "number" ? rest : rest[item];
    total += entries.length + (beyond ?? 0);
    const room = Math.max(1, Math.floor((2 * reach) / (LEADING * SMALLEST_FITTED)));
    for (let count = Math.min(room, entries.length); count; count--) {
      const { lines, shown } = linesOf(entries, count, beyond);
      if (!write(item, lines, x, y)) continue;
      written += shown;
      break;
    }
  });
  if (written === total) return;
  const counts = [written, total].map((count) => count.toLocaleString("en-US"));
  return rest === null ? "zoom in for more" : `${counts.join(" of ")} written`;
}
