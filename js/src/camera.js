/** @import {Lattice, Point} from "./types.js" */

const MARGIN = 8;
const LARGEST_CELL = 160;

/** Which part of the lattice is on screen: pixel = position × scale + shift. */
export class Camera {
  width = 0;
  height = 0;
  zoom = 1;
  /** @type {Point} the position in the middle of the screen */
  focus = [0, 0];

  /** @param {Lattice["bounds"]} bounds */
  constructor(bounds) {
    this.bounds = bounds;
    this.reset();
  }

  reset() {
    const [left, top, right, bottom] = this.bounds;
    this.zoom = 1;
    this.focus = [(left + right) / 2, (top + bottom) / 2];
  }

  /**
   * Take the given width, and as much of the height as the lattice can use.
   * @param {number} width
   * @param {number} tallest
   */
  resize(width, tallest) {
    const [left, top, right, bottom] = this.bounds;
    const wanted = ((width - 2 * MARGIN) * (bottom - top)) / (right - left) + 2 * MARGIN;
    this.width = width;
    this.height = Math.round(Math.min(tallest, Math.max(120, wanted)));
    this.pan(0, 0);
  }

  get scale() {
    const [left, top, right, bottom] = this.bounds;
    const across = (this.width - 2 * MARGIN) / (right - left);
    return (
      this.zoom * Math.max(0.01, Math.min(across, (this.height - 2 * MARGIN) / (bottom - top)))
    );
  }

  /** @param {Point} position @returns {Point} */
  toScreen([x, y]) {
    const { scale, focus } = this;
    return [(x - focus[0]) * scale + this.width / 2, (y - focus[1]) * scale + this.height / 2];
  }

  /** @param {Point} pixel @returns {Point} */
  toLattice([x, y]) {
    const { scale, focus } = this;
    return [(x - this.width / 2) / scale + focus[0], (y - this.height / 2) / scale + focus[1]];
  }

  /**
   * Move by pixels, but never so far that the lattice leaves the screen.
   * @param {number} dx
   * @param {number} dy
   */
  pan(dx, dy) {
    const { scale, bounds } = this;
    [dx, dy].forEach((move, axis) => {
      const [low, high] = [bounds[axis], bounds[axis + 2]];
      const seen = ([this.width, this.height][axis] - 2 * MARGIN) / scale;
      const slack = Math.max(0, high - low - seen) / 2;
      const offCentre = this.focus[axis] - move / scale - (low + high) / 2;
      this.focus[axis] = (low + high) / 2 + Math.min(slack, Math.max(-slack, offCentre));
    });
  }

  /**
   * @param {number} factor
   * @param {Point} [pixel] the point that stays in place
   */
  zoomBy(factor, pixel = [this.width / 2, this.height / 2]) {
    const fixed = this.toLattice(pixel);
    this.zoom = Math.max(1, this.zoom * Math.min(factor, LARGEST_CELL / this.scale));
    const [x, y] = this.toScreen(fixed);
    this.pan(pixel[0] - x, pixel[1] - y);
  }
}
