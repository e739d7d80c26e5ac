// Mouse, touch and keyboard on the map.

/** @import {Model, Point} from "./types.js" */
/** @import {Stage} from "./stage.js" */
import { centre, unitAt, unitsInside } from "./geometry.js";
import { select, toggleUnit } from "./selection.js";

/**
 * @typedef {object} Actions
 * @property {() => string} tool
 * @property {(unit: number, position?: Point) => void} point the pointer or key cursor has moved
 * @property {(position: Point) => void} cut
 */

const CLICK_PIXELS = 4;
export const ZOOM_STEP = 1.5;

/**
 * @param {Stage} stage
 * @param {Model} model
 * @param {Actions} actions
 * @param {AbortSignal} signal
 */
export function listenToPointer(stage, model, actions, signal) {
  const { node } = stage;
  /** @type {Map<number, Point>} where each finger or button that is down was last seen */
  const pressed = new Map();
  /** @type {Point} */
  let start = [0, 0];
  /** @type {"click" | "lasso" | "pan"} */
  let gesture = "click";

  /** @param {MouseEvent} event @returns {Point} */
  const pixelOf = (event) => {
    const box = node.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  /** @param {Point} a @param {Point} b */
  const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
  /** @param {Point} pixel */
  const hover = (pixel) => {
    const position = stage.camera.toLattice(pixel);
    actions.point(unitAt(stage.lattice, ...position), position);
  };
  /** @param {Point[]} points */
  const setLasso = (points) => {
    stage.lasso = points;
    stage.redrawPointer();
  };

  /** @param {PointerEvent} event */
  const down = (event) => {
    if (event.button > 1) return;
    // Shift and drag would otherwise select text, or notebook cells.
    event.preventDefault();
    node.focus({ preventScroll: true });
    node.setPointerCapture(event.pointerId);
    start = pixelOf(event);
    pressed.set(event.pointerId, start);
    gesture = pressed.size > 1 || event.button === 1 ? "pan" : "click";
    setLasso([]);
  };

  /** @param {PointerEvent} event */
  const move = (event) => {
    const [pixel, last] = [pixelOf(event), pressed.get(event.pointerId)];
    if (!last) return hover(pixel);
    if (gesture === "click") {
      if (apart(pixel, start) < CLICK_PIXELS) return;
      gesture = actions.tool() === "pan" || event.altKey || event.ctrlKey ? "pan" : "lasso";
      actions.point(-1);
      if (gesture === "lasso") stage.lasso = [stage.camera.toLattice(start)];
    }
    pressed.set(event.pointerId, pixel);
    if (gesture === "lasso") return setLasso([...stage.lasso, stage.camera.toLattice(pixel)]);
    const other = [...pressed].find(([id]) => id !== event.pointerId)?.[1];
    if (other) stage.camera.zoomBy(apart(pixel, other) / (apart(last, other) || 1), other);
    else stage.camera.pan(pixel[0] - last[0], pixel[1] - last[1]);
    stage.cameraMoved();
  };

  /** @param {PointerEvent} event */
  const up = (event) => {
    if (!pressed.delete(event.pointerId)) return;
    const position = stage.camera.toLattice(pixelOf(event));
    const unit = unitAt(stage.lattice, ...position);
    const selected = model.get("selection");
    if (gesture === "lasso") {
      select(model, [
        ...(event.shiftKey ? selected : []),
        ...unitsInside(stage.lattice, stage.lasso),
      ]);
    } else if (gesture === "click") {
      if (actions.tool() === "cut") actions.cut(position);
      else if (!event.shiftKey)
        select(model, unit < 0 || `${selected}` === `${unit}` ? [] : [unit]);
      else if (unit >= 0) toggleUnit(model, unit);
      hover(pixelOf(event));
    }
    setLasso([]);
  };

  /** @param {PointerEvent} event */
  const cancel = (event) => {
    pressed.delete(event.pointerId);
    setLasso([]);
  };

  /** @param {WheelEvent} event */
  const wheel = (event) => {
    // A plain wheel scrolls the page. A trackpad's pinch arrives as a wheel with Ctrl.
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const turn = Math.max(-40, Math.min(40, event.deltaY * (event.deltaMode ? 16 : 1)));
    stage.camera.zoomBy(Math.exp(-turn / 120), pixelOf(event));
    stage.cameraMoved();
    actions.point(-1);
  };

  node.addEventListener("pointerdown", down, { signal });
  node.addEventListener("pointermove", move, { signal });
  node.addEventListener("pointerup", up, { signal });
  node.addEventListener("pointercancel", cancel, { signal });
  node.addEventListener("pointerleave", () => actions.point(-1), { signal });
  node.addEventListener("wheel", wheel, { signal, passive: false });
}

/** @type {Record<string, Point>} */
const MOVES = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
/** @type {Record<string, number>} */
const ZOOMS = { "+": ZOOM_STEP, "=": ZOOM_STEP, "-": 1 / ZOOM_STEP, 0: 0 };

/**
 * @param {Stage} stage
 * @param {Model} model
 * @param {Actions} actions
 * @param {AbortSignal} signal
 */
export function listenToKeys(stage, model, actions, signal) {
  /** @param {Point} move @param {boolean} extend */
  const step = ([across, down], extend) => {
    const { lattice, camera, hovered } = stage;
    /** @param {number} index @param {number} size */
    const within = (index, size) => Math.min(size - 1, Math.max(0, index));
    const row = within(Math.floor(hovered / lattice.cols) + down, lattice.rows);
    const col = within((hovered % lattice.cols) + across, lattice.cols);
    const unit = hovered < 0 ? (stage.selection[0] ?? 0) : row * lattice.cols + col;
    const [x, y] = camera.toScreen(centre(lattice, unit));
    if (x < 0 || y < 0 || x > camera.width || y > camera.height) {
      camera.pan(camera.width / 2 - x, camera.height / 2 - y);
      stage.cameraMoved();
    }
    if (extend) select(model, [...stage.selection, ...(hovered < 0 ? [] : [hovered]), unit]);
    actions.point(unit);
  };

  /** @param {KeyboardEvent} event */
  const pressed = (event) => {
    const { key, shiftKey } = event;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (key in MOVES) step(MOVES[key], shiftKey);
    else if (key in ZOOMS) {
      stage.camera.zoomBy(ZOOMS[key]);
      stage.cameraMoved();
    } else if ((key === " " || (key === "Enter" && !shiftKey)) && stage.hovered >= 0) {
      toggleUnit(model, stage.hovered);
    } else if (key === "Escape" && stage.selection.length) select(model, []);
    else return;
    // JupyterLab would take these keys for itself.
    event.preventDefault();
    event.stopPropagation();
  };
  stage.node.addEventListener("keydown", pressed, { signal });
  stage.node.addEventListener("blur", () => actions.point(-1), { signal });
}

/**
 * Ctrl+Z undoes a change to the clusters, and Ctrl+Shift+Z or Ctrl+Y redoes it. The view under the
 * pointer takes them, or else the one with the focus. Whoever is typing keeps their own undo.
 * @param {() => Element} host
 * @param {Model} model
 * @param {AbortSignal} signal
 */
export function listenToUndo(host, model, signal) {
  /** @param {KeyboardEvent} event */
  const pressed = (event) => {
    const key = (event.ctrlKey || event.metaKey) && !event.altKey && event.key.toLowerCase();
    if (key !== "z" && key !== "y") return;
    if (/** @type {Element} */ (event.composedPath()[0]).matches(":read-write")) return;
    const isAnyHovered = document.querySelector(":is(.somlens-explorer, .somlens-map):hover");
    if (!host().matches(isAnyHovered ? ":hover" : ":hover, :focus-within")) return;
    event.preventDefault();
    event.stopImmediatePropagation();
    model.send({ type: key === "y" || event.shiftKey ? "redo" : "undo" });
  };
  document.addEventListener("keydown", pressed, { signal, capture: true });
}
