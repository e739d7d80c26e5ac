/** @import {Lattice, Model} from "./types.js" */
import { traceCell } from "./geometry.js";
import { store } from "./wire.js";

/** Not the ink, as a solid line of that between clusters says that the density drops. */
const OUTLINE = "#1f6fff";

/**
 * Add a unit to the selection, or take it out if it is there.
 * @param {Model} model
 * @param {number} unit
 */
export function toggleUnit(model, unit) {
  const units = new Set(model.get("selection"));
  if (!units.delete(unit)) units.add(unit);
  select(model, units);
}

/**
 * @param {Model} model
 * @param {Iterable<number>} units
 */
export function select(model, units) {
  store(
    model,
    "selection",
    [...new Set(units)].sort((a, b) => a - b),
  );
}

/**
 * On a blank canvas, veil all but the selected cells, and draw a line round those.
 * @param {CanvasRenderingContext2D} pen in lattice units
 * @param {Lattice} lattice
 * @param {number[]} units
 * @param {Record<string, string>} colors
 * @param {number} pixel one CSS pixel in lattice units
 */
export function paintSelection(pen, lattice, units, colors, pixel) {
  if (!units.length) return;
  /** @param {string} color @param {number} margin */
  const fillCells = (color, margin) => {
    pen.fillStyle = color;
    for (const unit of units) {
      pen.beginPath();
      traceCell(pen, lattice, unit, 1 + 2 * margin * pixel);
      pen.fill();
    }
  };
  const [left, top, right, bottom] = lattice.bounds;
  pen.save();
  pen.fillStyle = `${colors.paper}70`;
  pen.fillRect(left - 1, top - 1, right - left + 2, bottom - top + 2);
  // What is left of the grown cells, once the true ones are cut out, is the region's outline.
  fillCells(colors.paper, 3.2);
  fillCells(OUTLINE, 2.2);
  pen.globalCompositeOperation = "destination-out";
  fillCells("#000", 0.6);
  pen.restore();
}
