/** @import {Lattice, Point} from "./types.js" */

/**
 * @param {Lattice} lattice
 * @param {number} unit
 * @returns {Point}
 */
export function centre({ positions }, unit) {
  return [positions[2 * unit], positions[2 * unit + 1]];
}

/**
 * Tell whether a point lies inside a polygon.
 * @param {Point[]} polygon
 * @param {number} x
 * @param {number} y
 */
export function contains(polygon, x, y) {
  let inside = false;
  for (let i = 0, j = polygon.length - 1; i < polygon.length; j = i++) {
    const [a, b] = [polygon[i], polygon[j]];
    const crosses = a[1] > y !== b[1] > y;
    if (crosses && x < a[0] + ((b[0] - a[0]) * (y - a[1])) / (b[1] - a[1])) inside = !inside;
  }
  return inside;
}

/**
 * Return the unit whose cell holds a point, or -1.
 * @param {Lattice} lattice
 * @param {number} x
 * @param {number} y
 */
export function unitAt({ rows, cols, positions, corners }, x, y) {
  const above = Math.floor(y / (rows > 1 ? positions[2 * cols + 1] : 1));
  for (let row = Math.max(0, above); row <= Math.min(rows - 1, above + 1); row++) {
    const col = Math.round(x - positions[2 * row * cols]);
    const unit = row * cols + col;
    if (col < 0 || col >= cols) continue;
    // The slack keeps a point on a shared side from falling between two cells.
    const [dx, dy] = [x - positions[2 * unit], y - positions[2 * unit + 1]];
    if (contains(corners, dx * 0.999, dy * 0.999)) return unit;
  }
  return -1;
}

/**
 * Return the units whose centres lie inside a lasso.
 * @param {Lattice} lattice
 * @param {Point[]} lasso
 */
export function unitsInside(lattice, lasso) {
  const units = Array.from({ length: lattice.rows * lattice.cols }, (_, unit) => unit);
  return units.filter((unit) => contains(lasso, ...centre(lattice, unit)));
}

/**
 * Return the distance from a point to the line from point `i` of `starts` to point `j` of `ends`.
 * @param {Point} point
 * @param {Float32Array} starts
 * @param {number} i
 * @param {Float32Array} ends
 * @param {number} j
 */
export function distanceToLine(point, starts, i, ends, j) {
  const [x, y] = [point[0] - starts[2 * i], point[1] - starts[2 * i + 1]];
  const [dx, dy] = [ends[2 * j] - starts[2 * i], ends[2 * j + 1] - starts[2 * i + 1]];
  const along = Math.min(1, Math.max(0, (x * dx + y * dy) / (dx * dx + dy * dy || 1)));
  return Math.hypot(x - along * dx, y - along * dy);
}

/**
 * Add a unit's cell to the current path.
 * @param {CanvasRenderingContext2D} pen
 * @param {Lattice} lattice
 * @param {number} unit
 * @param {number} [growth] the cell's size, relative to its true one
 */
export function traceCell(pen, { positions, corners }, unit, growth = 1) {
  for (const [x, y] of corners) {
    pen.lineTo(positions[2 * unit] + x * growth, positions[2 * unit + 1] + y * growth);
  }
}
