// How each kind of mark is drawn on a canvas. The other renderer is _plotting/artists.py.

/** @import {Lattice, Mark, Theme} from "./types.js" */
import { traceCell } from "./geometry.js";
import { BLANK, drawPicture } from "./images.js";
import { paintTexts } from "./texts.js";
import { paintTinyArrows, TINY_CELL } from "./tiny_arrows.js";

/**
 * @typedef {object} Brush
 * @property {CanvasRenderingContext2D} pen in lattice units
 * @property {Lattice} lattice
 * @property {number} pixel one CSS pixel in lattice units
 * @property {(item: number) => string} color
 * @property {Record<string, string>} named the theme's colours
 * @property {Theme} theme
 * @property {string} font
 */

const SHORTEST_ARROW = 0.04; // in units: a shorter one would be a speck
const HAIRLINE = 0.6; // in pixels: a thinner line fades away
// One path for all items is far slower than many small ones.
const BATCH = 100;

/**
 * @param {number | Float32Array} sizes
 * @param {number} item
 */
const sizeOf = (sizes, item) => (typeof sizes === "number" ? sizes : sizes[item]);

/**
 * Trace items in order, and paint each run that shares a colour and a width in one go.
 * @param {CanvasRenderingContext2D} pen
 * @param {number} count
 * @param {(item: number) => void} trace
 * @param {(item: number) => string} color
 * @param {(item: number) => number} [width] strokes if given, and fills if not
 */
function paintRuns(pen, count, trace, color, width) {
  for (let item = 0; item < count; ) {
    const [first, style, size] = [item, color(item), width?.(item)];
    pen.beginPath();
    do trace(item++);
    while (item < count && item - first < BATCH && color(item) === style && width?.(item) === size);
    if (size === undefined) {
      pen.fillStyle = style;
      pen.fill();
    } else {
      pen.strokeStyle = style;
      pen.lineWidth = size;
      pen.stroke();
    }
  }
}

/**
 * @param {Mark} mark
 * @param {Brush} brush
 * @param {number} count
 * @param {(item: number) => void} trace
 */
function paintLines({ width, halo }, { pen, pixel, color, named }, count, trace) {
  /** @param {number} item */
  const drawn = (item) => Math.max(sizeOf(width, item), HAIRLINE * pixel);
  /** @param {number} item */
  const rim = (item) => drawn(item) * 1.3 + 0.045;
  if (halo) paintRuns(pen, count, trace, () => `${named.paper}d9`, rim);
  paintRuns(pen, count, trace, color, drawn);
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Mark["paths"]} paths
 * @param {number} item
 */
function tracePath(pen, { points, stops }, item) {
  pen.moveTo(points[2 * stops[item]], points[2 * stops[item] + 1]);
  for (let i = stops[item]; i < stops[item + 1]; i++) pen.lineTo(points[2 * i], points[2 * i + 1]);
}

/**
 * A painter may return a remark on what it left out.
 * @type {Record<string, (mark: Mark, brush: Brush) => unknown>}
 */
export const PAINTERS = {
  Cells(mark, { pen, lattice, pixel, color }) {
    // Opaque cells overlap a little, or antialiasing leaves seams between them.
    const opaque = mark.opacity === 1;
    for (let unit = 0; unit < lattice.rows * lattice.cols; unit++) {
      pen.fillStyle = color(unit);
      pen.beginPath();
      traceCell(pen, lattice, unit, opaque ? 1 + (1.2 * pixel) / devicePixelRatio : 1);
      pen.fill();
    }
  },

  Arrows(mark, { pen, lattice, pixel, color, named }) {
    const { vectors, heads } = mark;
    const centres = mark.positions ?? lattice.positions;
    const width = Math.max(sizeOf(mark.width, 0), 0.9 * pixel);
    const isPlain = typeof mark.color === "string" && !mark.scale && /^#.{6}$/.test(color(0));
    const shortest = Math.max(SHORTEST_ARROW, 0.7 * pixel);
    if (pen.getTransform().a < TINY_CELL && isPlain) {
      paintTinyArrows(pen, centres, vectors, { width, heads, shortest, color: color(0) });
      return;
    }
    /** @param {number} item */
    const trace = (item) => {
      const [dx, dy] = [vectors[2 * item], vectors[2 * item + 1]];
      const length = Math.sqrt(dx * dx + dy * dy);
      if (!(length > shortest)) return;
      const [x, y, ux, uy] = [centres[2 * item], centres[2 * item + 1], dx / length, dy / length];
      /** @param {number} along @param {number} across */
      const corner = (along, across) =>
        pen.lineTo(x + along * ux - across * uy, y + along * uy + across * ux);
      const size = width * Math.min(1, length / (7 * width)) ** 0.6;
      const [tip, tail] = [length / 2, size * (heads ? 0.35 : 0.5)];
      const head = heads ? Math.min(4 * size, 0.7 * length) : 0;
      pen.moveTo(x - tip * ux - tail * uy, y - tip * uy + tail * ux);
      corner(tip - 0.85 * head, size / 2);
      if (heads) {
        corner(tip - head, 1.8 * size);
        corner(tip, 0);
        corner(tip - head, -1.8 * size);
      }
      corner(tip - 0.85 * head, -size / 2);
      corner(-tip, -tail);
    };
    const count = vectors.length / 2;
    // On small cells a rim would only blur the arrows.
    if (mark.halo && pixel < 1 / 16) {
      paintRuns(
        pen,
        count,
        trace,
        () => `${named.paper}8c`,
        () => 0.05,
      );
    }
    paintRuns(pen, count, trace, color);
  },

  Segments(mark, brush) {
    const { starts, ends } = mark;
    paintLines(mark, brush, starts.length / 2, (item) => {
      brush.pen.moveTo(starts[2 * item], starts[2 * item + 1]);
      brush.pen.lineTo(ends[2 * item], ends[2 * item + 1]);
    });
  },

  Polylines(mark, brush) {
    const count = mark.paths.stops.length - 1;
    paintLines(mark, brush, count, (item) => tracePath(brush.pen, mark.paths, item));
  },

  Polygons({ paths }, { pen, color }) {
    paintRuns(pen, paths.stops.length - 1, (item) => tracePath(pen, paths, item), color);
  },

  Points({ positions, radius, edge, edge_width }, { pen, pixel, color, named }) {
    pen.lineWidth = Math.max(edge_width, HAIRLINE * pixel);
    if (edge) pen.strokeStyle = named[edge] ?? edge;
    for (let item = 0; item < positions.length / 2; item++) {
      pen.fillStyle = color(item);
      pen.beginPath();
      pen.arc(positions[2 * item], positions[2 * item + 1], sizeOf(radius, item), 0, 2 * Math.PI);
      pen.fill();
      if (edge) pen.stroke();
    }
  },

  Wedges({ positions, radius, turns }, { pen, color }) {
    /** @param {number} index */
    const angle = (index) => 2 * Math.PI * (turns[index] - 0.25);
    /** @param {number} item */
    const trace = (item) => {
      const [x, y] = [positions[2 * item], positions[2 * item + 1]];
      pen.moveTo(x, y);
      pen.arc(x, y, sizeOf(radius, item), angle(2 * item), angle(2 * item + 1));
    };
    paintRuns(pen, positions.length / 2, trace, color);
  },

  Bars({ boxes }, { pen, color }) {
    /** @param {number} item */
    const trace = (item) => {
      const [x, y, width, height] = boxes.subarray(4 * item, 4 * item + 4);
      pen.rect(x, y, width, height);
    };
    paintRuns(pen, boxes.length / 4, trace, color);
  },

  Images({ positions, pixels, scale, size, kept }, { pen, theme, named }) {
    // A cell with no value, such as land, must not take on the colour of what lies beneath.
    const hasGaps = pixels.levels.includes(BLANK);
    pen.fillStyle = named.paper;
    const [width, height] = /** @type {number[]} */ (size);
    for (let item = 0; item < positions.length / 2; item++) {
      const [x, y] = [positions[2 * item] - width / 2, positions[2 * item + 1] - height / 2];
      if (hasGaps) pen.fillRect(x, y, width, height);
      drawPicture(pen, pixels, kept?.[item] ?? item, scale?.ramps[theme], [x, y, width, height]);
    }
  },

  Texts: paintTexts,
};
