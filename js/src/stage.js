/** @import {Drawing, Lattice, Mark, Point, Theme, Themes} from "./types.js" */
import { Camera } from "./camera.js";
import { itemColors } from "./colors.js";
import { blankCanvas, element, oncePerFrame, part } from "./dom.js";
import { traceCell } from "./geometry.js";
import { PAINTERS } from "./painters.js";
import { paintSelection } from "./selection.js";
import { thinned } from "./thinning.js";

/** @typedef {(pen: CanvasRenderingContext2D, pixel: number) => void} Paint */

const FADED = 0.16;
const FRAME_MS = 25;

/** A stack of canvases, one for each layer, of which only those that changed are redrawn. */
export class Stage {
  /** @type {Theme} */
  theme = "light";
  /** @type {number[]} */
  selection = [];
  /** @type {Point[]} */
  lasso = [];
  hovered = -1;
  highlighted = "";
  /** @type {Map<string, {canvas: HTMLCanvasElement, drawing: Drawing, marks: Mark[]}>} bottom to top */
  sheets = new Map();

  /** @type {Map<HTMLCanvasElement, Paint>} */
  #stale = new Map();
  /** @type {WeakMap<HTMLCanvasElement, string[]>} */
  #remarks = new WeakMap();
  #painted = { scale: 1, origin: [0, 0], milliseconds: 0 };
  #settling = 0;
  #base = element("canvas", { "data-layer": "lattice" });
  #veil = element("canvas", { "data-layer": "selection" });
  #cursor = element("canvas", { "data-layer": "pointer" });
  #stack = part("stack");
  node = element("div", { class: "somlens-stage", tabindex: 0, role: "application" }, this.#stack);

  /**
   * @param {Lattice} lattice
   * @param {Themes} themes
   * @param {AbortSignal} signal
   */
  constructor(lattice, themes, signal) {
    this.lattice = lattice;
    this.camera = new Camera(lattice.bounds);
    this.themes = themes;
    this.schedule = oncePerFrame(() => this.#flush(), signal);
    signal.addEventListener("abort", () => clearTimeout(this.#settling));
  }

  /** @param {Lattice} lattice */
  setLattice(lattice) {
    if (`${lattice.bounds}` !== `${this.lattice.bounds}`) this.camera = new Camera(lattice.bounds);
    this.lattice = lattice;
    this.hovered = -1;
  }

  /** @param {Map<string, Drawing>} drawings by slot, bottom to top */
  setDrawings(drawings) {
    const old = this.sheets;
    this.sheets = new Map();
    // Texts, and what they stand on, have canvases of their own above all the others.
    for (const top of [false, true]) {
      for (const [slot, drawing] of drawings) {
        const marks = drawing.marks.filter((mark) => Boolean(mark.on_top) === top);
        if (top && !marks.length) continue;
        const name = top ? `${slot} text` : slot;
        const canvas = old.get(name)?.canvas ?? element("canvas");
        canvas.dataset.layer = top ? `${drawing.title} text` : drawing.title;
        const sheet = { canvas, drawing, marks };
        this.sheets.set(name, sheet);
        if (drawing !== old.get(name)?.drawing) this.#redrawMarks(sheet);
      }
    }
    const canvases = [...this.sheets.values()].map(({ canvas }) => canvas);
    const bare = ![...drawings.values()].some(({ background }) => background);
    // The selection's veil lies under them too, or it would dim what explains the selection.
    canvases.splice(drawings.size, 0, this.#veil);
    const stack = [...(bare ? [this.#base] : []), ...canvases, this.#cursor];
    if (stack.some((canvas, index) => canvas !== this.#stack.children[index])) {
      this.#stack.replaceChildren(...stack);
      this.#redrawBase();
    }
  }

  /** @param {string} key marks with another key fade; "" shows all */
  highlight(key) {
    const keys = [key, this.highlighted].filter(Boolean);
    this.highlighted = key;
    for (const sheet of this.sheets.values()) {
      if (sheet.drawing.marks.some((mark) => keys.includes(mark.key))) this.#redrawMarks(sheet);
    }
  }

  /** What the layers left out at this zoom, each said once. */
  get remarks() {
    const sheets = [...this.sheets.values()];
    return [...new Set(sheets.flatMap(({ canvas }) => this.#remarks.get(canvas) ?? []))];
  }

  redrawAll() {
    clearTimeout(this.#settling);
    this.#settling = 0;
    for (const sheet of this.sheets.values()) this.#redrawMarks(sheet);
    this.#redrawBase();
    this.redrawSelection();
    this.redrawPointer();
  }

  /** Follow the camera. A slow picture is stretched meanwhile, and redrawn once it rests. */
  cameraMoved() {
    const { scale, origin, milliseconds } = this.#painted;
    if (milliseconds < FRAME_MS) return this.redrawAll();
    const growth = this.camera.scale / scale;
    const [x, y] = this.camera.toScreen([0, 0]).map((now, axis) => now - origin[axis] * growth);
    this.#stack.style.transform = `translate(${x}px, ${y}px) scale(${growth})`;
    clearTimeout(this.#settling);
    this.#settling = setTimeout(() => this.redrawAll(), 120);
  }

  redrawSelection() {
    this.#redraw(this.#veil, (pen, pixel) =>
      paintSelection(pen, this.lattice, this.selection, this.themes[this.theme], pixel),
    );
  }

  redrawPointer() {
    this.#redraw(this.#cursor, (pen, pixel) => {
      const { ink, paper } = this.themes[this.theme];
      pen.beginPath();
      for (const point of this.lasso) pen.lineTo(...point);
      pen.fillStyle = `${ink}1c`;
      pen.fill();
      if (!this.lasso.length && this.hovered >= 0) {
        traceCell(pen, this.lattice, this.hovered, Math.max(1, 9 * pixel));
      }
      pen.closePath();
      Object.assign(pen, { strokeStyle: paper, lineWidth: 4 * pixel }).stroke();
      Object.assign(pen, { strokeStyle: ink, lineWidth: 1.8 * pixel }).stroke();
    });
  }

  #redrawBase() {
    const cells = /** @type {Mark} */ ({ kind: "Cells", color: "empty", opacity: 1, key: "" });
    this.#redrawMarks({ canvas: this.#base, marks: [cells] });
  }

  /** @param {{canvas: HTMLCanvasElement, marks: Mark[], drawing?: Drawing}} sheet */
  #redrawMarks({ canvas, marks, drawing }) {
    this.#redraw(canvas, (pen, pixel) => {
      const { lattice, theme, highlighted } = this;
      const named = this.themes[theme];
      const font = marks.some((mark) => mark.texts) ? getComputedStyle(this.node).fontFamily : "";
      const picked = highlighted && drawing?.marks.some((mark) => mark.key === highlighted);
      const remarks = marks.flatMap((whole) => {
        const mark = thinned(whole, lattice, 1 / pixel);
        pen.save();
        pen.globalAlpha =
          mark.opacity * (picked && mark.key && mark.key !== highlighted ? FADED : 1);
        const color = itemColors(mark, theme, named);
        const brush = { pen, lattice, pixel, color, named, theme, font };
        const remark = PAINTERS[mark.kind](mark, brush) ?? (mark !== whole && "zoom in for more");
        pen.restore();
        return remark ? [`${remark}`] : [];
      });
      this.#remarks.set(canvas, remarks);
    });
  }

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {Paint} paint
   */
  #redraw(canvas, paint) {
    this.#stale.set(canvas, paint);
    this.schedule();
  }

  #flush() {
    const { width, height, scale } = this.camera;
    // A hidden tab has no width; its resize will ask again.
    if (!width || this.#settling) return;
    const [started, origin] = [performance.now(), this.camera.toScreen([0, 0])];
    const whole = this.#stale.size >= this.#stack.childElementCount;
    for (const [canvas, paint] of this.#stale) {
      if (!canvas.parentNode) continue;
      const pen = blankCanvas(canvas, width, height);
      pen.transform(scale, 0, 0, scale, ...origin);
      pen.lineCap = pen.lineJoin = "round";
      paint(pen, 1 / scale);
    }
    this.#stale.clear();
    this.#stack.style.transform = "";
    if (whole) this.#painted = { scale, origin, milliseconds: performance.now() - started };
    this.node.dispatchEvent(new Event("somlens:painted"));
  }
}
