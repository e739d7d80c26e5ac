// Finding the line under the pointer.

/** @import {Mark, Point} from "./types.js" */
import { distanceToLine } from "./geometry.js";

/**
 * Return the line nearest to a point, if one lies within `reach` of it.
 * @param {Mark[]} marks
 * @param {Point} point
 * @param {number} reach
 * @returns {{mark: Mark, item: number} | undefined}
 */
export function nearestLine(marks, point, reach) {
  let found;
  let least = Infinity;
  for (const mark of marks) {
    /** @param {number} item @param {number} distance */
    const consider = (item, distance) => {
      const width = typeof mark.width === "number" ? mark.width : mark.width[item];
      if (distance > least || distance > reach + width / 2) return;
      least = distance;
      found = { mark, item };
    };
    if (mark.kind === "Segments") {
      for (let item = 0; item < mark.starts.length / 2; item++) {
        consider(item, distanceToLine(point, mark.starts, item, mark.ends, item));
      }
    } else if (mark.kind === "Polylines") {
      const { points, stops } = mark.paths;
      for (let item = 0; item < stops.length - 1; item++) {
        for (let i = stops[item] + 1; i < stops[item + 1]; i++) {
          consider(item, distanceToLine(point, points, i - 1, points, i));
        }
      }
    }
  }
  return found;
}
