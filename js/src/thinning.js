// A readable subset of a mark, where cells are small. The other half is marks/thinning.py.

/** @import {Lattice, Mark} from "./types.js" */

/** The arrays with an entry for each item, and the length of an entry. */
const ENTRIES = {
  ...{ positions: 2, starts: 2, ends: 2, vectors: 2, units: 2, turns: 2, boxes: 4 },
  ...{ width: 1, radius: 1, rest: 1, values: 1, color: 4, texts: 1 },
};

/**
 * Return the units of a lattice that is `step` times as coarse, centred on this one.
 * @param {Lattice} lattice
 * @param {number} step
 */
function spacedUnits({ rows, cols, corners }, step) {
  /** @param {number} size */
  const centred = (size) => {
    const length = Math.floor(size / step);
    return Array.from({ length }, (_, i) => ((size - 1 - (length - 1) * step) >> 1) + step * i);
  };
  const units = centred(rows).flatMap((row, index, [first]) => {
    const shift = corners.length === 6 && index % 2 ? (step + (first % 2) - (row % 2)) >> 1 : 0;
    return centred(cols)
      .filter((col) => col + shift + (step - 1) / 2 <= cols - 0.5)
      .map((col) => row * cols + col + shift);
  });
  return new Set(units);
}

/**
 * Keep the items of evenly spaced units, each enlarged about its unit until it can be read.
 * @param {Mark} mark
 * @param {Lattice} lattice
 * @param {number} cellPixels
 * @returns {Mark} the mark itself, if all its items can be read
 */
export function thinned(mark, lattice, cellPixels) {
  const units = mark.on_units;
  const step = Math.min(Math.ceil(mark.min_cell / cellPixels), lattice.rows, lattice.cols);
  if (!units || step <= 1) return mark;
  const spaced = spacedUnits(lattice, step);
  const kept = [...units.keys()].filter((item) => spaced.has(units[item]));
  /** @type {any} */
  const few = { ...mark, kept };
  /**
   * Move a point away from its unit's centre. A third or fourth number is a box's side.
   * @param {number} value @param {number} item @param {number} axis
   */
  const moved = (value, item, axis) =>
    step * value + (axis < 2 ? (1 - step) * lattice.positions[2 * units[item] + axis] : 0);
  for (const [name, size] of Object.entries(ENTRIES)) {
    const all = few[name];
    if (typeof all !== "object" || all?.length !== size * units.length) continue;
    const isPlace = ["positions", "starts", "ends", "boxes"].includes(name);
    const entries = kept.flatMap((item) =>
      [...all.slice(size * item, size * (item + 1))].map((value, axis) =>
        isPlace ? moved(value, item, axis) : value,
      ),
    );
    few[name] = all.constructor.from(entries);
  }
  /** @param {number} length */
  const enlarged = (length) => step * length;
  for (const name of ["vectors", "width", "radius", "edge_width", "size", "fit"]) {
    const length = few[name];
    if (length) few[name] = length.map?.(enlarged) ?? enlarged(length);
  }
  if (mark.paths) {
    const { points, stops } = mark.paths;
    const paths = kept.map((item) =>
      [...points.subarray(2 * stops[item], 2 * stops[item + 1])].map((value, index) =>
        moved(value, item, index % 2),
      ),
    );
    few.paths = { points: paths.flat(), stops: [0] };
    for (const path of paths) few.paths.stops.push(few.paths.stops.at(-1) + path.length / 2);
  }
  return few;
}
