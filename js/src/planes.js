// The PlaneGrid widget: all component planes in one scrolling grid, painted as they come in view.

/** @import {Context, Lattice, Planes, Theme} from "./types.js" */
import { gradient } from "./colors.js";
import { element, oncePerFrame, onResize, part } from "./dom.js";
import { counted } from "./format.js";
import { centre, unitAt } from "./geometry.js";
import { linkViews } from "./link.js";
import { paintSelection, toggleUnit } from "./selection.js";
import { followTheme } from "./theme.js";
import { rasterize, Tile } from "./tile.js";
import { follow, store, unpack, withSignal } from "./wire.js";

const FEW = 8;

class Grid {
  search = element("input", {
    type: "search",
    "aria-label": "Find a feature",
  });
  order = element(
    "select",
    { "aria-label": "Order of the planes" },
    element("option", { value: "similarity" }, "Similar together"),
    element("option", { value: "table" }, "Table order"),
  );
  count = part("status");
  list = part("tiles");
  root = element(
    "div",
    { class: "somlens somlens-planes" },
    part("toolbar", this.count, this.search, this.order),
    this.list,
  );
  /** @type {Theme} */
  theme = "light";
  /** @type {Tile[]} */
  tiles = [];
  /** @type {Set<Element>} */
  inView = new Set();
  hovered = -1;
  /** @type {{raster: ReturnType<typeof rasterize>, selection?: HTMLCanvasElement} | undefined} */
  look;

  /** @param {Context} context */
  constructor({ model, signal }) {
    this.model = model;
    /** @type {Lattice} */
    this.lattice = unpack(model.get("_lattice"));
    /** @type {Planes} */
    this.planes = unpack(model.get("_planes"));
    this.repaint = oncePerFrame(() => this.#paint(), signal);
    /** @param {IntersectionObserverEntry[]} entries */
    const scrolled = (entries) => {
      for (const { target, isIntersecting } of entries) {
        this.inView[isIntersecting ? "add" : "delete"](target);
      }
      this.repaint();
    };
    this.observer = new IntersectionObserver(scrolled, { root: this.list, rootMargin: "150px" });
    signal.addEventListener("abort", () => this.observer.disconnect());
  }

  get visible() {
    return this.tiles.filter((tile) => this.inView.has(tile.node));
  }

  /** @param {Planes} planes */
  setPlanes(planes) {
    const names = planes.planes.filter((plane) => !plane.column);
    const { scrollTop } = this.list;
    this.planes = planes;
    this.observer.disconnect();
    this.inView.clear();
    this.tiles = planes.planes.map((plane) => new Tile(plane));
    this.search.hidden = names.length <= FEW;
    this.order.hidden = names.length < 3;
    this.root.style.setProperty("--ramp", gradient(planes.ramps[this.theme]));
    this.root.toggleAttribute("data-few", names.length <= 5);
    this.takeLevels(unpack(this.model.get("_levels")));
    this.arrange();
    this.markActive();
    this.list.scrollTop = scrollTop;
    // The observer reports a frame late, and planes that are replaced in playback must not blink.
    const limit = this.list.getBoundingClientRect();
    for (const { node } of this.tiles) {
      const { top, bottom } = node.getBoundingClientRect();
      if (bottom > limit.top && top < limit.bottom) this.inView.add(node);
      this.observer.observe(node);
    }
  }

  /** @param {{planes: number[], levels: Uint16Array}} batch */
  takeLevels({ planes, levels }) {
    const size = levels.length / planes.length;
    planes.forEach((plane, row) => {
      const tile = this.tiles[plane];
      if (tile)
        Object.assign(tile, {
          levels: levels.subarray(row * size, (row + 1) * size),
          painted: null,
        });
    });
    this.repaint();
  }

  arrange() {
    const { tiles } = this;
    const query = this.search.value.trim().toLowerCase();
    const ordered = this.order.value === "table" ? tiles : this.planes.similar.map((i) => tiles[i]);
    // A text column is open while it, or one of its categories, is the active plane.
    const active = tiles.find((tile) => tile.name === this.model.get("active"))?.plane;
    const opened = active?.column ?? active?.name;
    const found = ordered.filter(({ name, plane }) =>
      query ? name.toLowerCase().includes(query) : !plane.column || plane.column === opened,
    );
    /** @type {string[]} */
    const leading = this.model.get("_leading");
    /** @param {Tile} tile */
    const rank = ({ name, plane }) => leading.indexOf(plane.column ?? name) >>> 0;
    found.sort((one, other) => rank(one) - rank(other));
    this.list.replaceChildren(...found.map((tile) => tile.node));
    const all = counted(tiles.filter(({ plane }) => !plane.column).length, "column");
    const marked = tiles.some(({ plane }) => plane.untrained) ? " · † not trained on" : "";
    // Beside the search box there is no room for the count, so the box tells it.
    this.search.placeholder = `Find among ${all}`;
    const plain = this.search.hidden ? all + marked : "";
    this.count.textContent = query ? `${found.length} found` : plain;
  }

  markActive() {
    for (const { node, name } of this.tiles)
      node.ariaPressed = `${name === this.model.get("active")}`;
  }

  /** @param {import("./link.js").Pointing} pointing */
  point({ unit, features }) {
    if (features) {
      for (const { node, name } of this.tiles) {
        const isLit = features.some((it) => it === name || it.startsWith(`${name}=`));
        node.dataset.lit = features.length ? `${isLit}` : "";
      }
    }
    if (unit === undefined) return;
    this.hovered = unit;
    this.root.dataset.hovered = `${unit}`;
    const [left, top, right, bottom] = this.lattice.bounds;
    const [x, y] = centre(this.lattice, Math.max(0, unit));
    this.list.style.setProperty("--x", `${(100 * (x - left)) / (right - left)}%`);
    this.list.style.setProperty("--y", `${(100 * (y - top)) / (bottom - top)}%`);
    for (const tile of this.visible) tile.showValue(unit);
  }

  /** @param {MouseEvent} event */
  under(event) {
    const tile = this.visible.find(({ node }) => event.composedPath().includes(node));
    if (!tile) return { tile, unit: -1 };
    const box = tile.canvas.getBoundingClientRect();
    const [left, top, right, bottom] = this.lattice.bounds;
    const x = left + ((event.clientX - box.left) / box.width) * (right - left);
    const y = top + ((event.clientY - box.top) / box.height) * (bottom - top);
    return { tile, unit: unitAt(this.lattice, x, y) };
  }

  #paint() {
    const { visible, lattice, model } = this;
    const box = visible[0]?.picture.getBoundingClientRect();
    if (!box?.width) return;
    // Twice the screen's pixels, scaled down by the browser, smooth the cells' edges.
    const ratio = Math.max(2, devicePixelRatio);
    const [width, height] = [box.width, box.height].map((side) => Math.ceil(side * ratio));
    if (this.look?.raster.width !== width)
      this.look = { raster: rasterize(lattice, width, height) };
    if (!this.look.selection) {
      this.look.selection = element("canvas", { width, height });
      const pen = /** @type {CanvasRenderingContext2D} */ (this.look.selection.getContext("2d"));
      const [left, top, right] = lattice.bounds;
      const scale = width / (right - left);
      pen.transform(scale, 0, 0, scale, -left * scale, -top * scale);
      const colors = model.get("_themes")[this.theme];
      paintSelection(pen, lattice, model.get("selection"), colors, (0.6 * ratio) / scale);
    }
    const { raster, selection } = this.look;
    const { empty } = model.get("_themes")[this.theme];
    for (const tile of visible) {
      if (tile.painted !== selection)
        tile.paint(raster, this.planes.ramps[this.theme], empty, selection);
      tile.painted = selection;
      tile.showValue(this.hovered);
    }
    const missing = visible.filter((tile) => !tile.levels).map((tile) => this.tiles.indexOf(tile));
    if (missing.length) store(model, "_wanted", missing);
  }

  restyle() {
    if (this.look) this.look.selection = undefined;
    this.repaint();
  }
}

/** @param {Context} context */
function render(context) {
  const { model, el, signal } = context;
  const grid = new Grid(context);
  const { root, list, search, order } = grid;
  el.append(root);
  signal.addEventListener("abort", () => root.remove());

  const tell = linkViews(
    () => grid.lattice.link,
    (pointing) => grid.point(pointing),
    signal,
  );
  list.onpointermove = (event) => tell({ unit: grid.under(event).unit });
  list.onpointerleave = () => tell({ unit: -1 });
  list.onclick = (event) => {
    const { tile, unit } = grid.under(event);
    if (event.shiftKey && unit >= 0) toggleUnit(model, unit);
    else if (tile) store(model, "active", tile.name === model.get("active") ? null : tile.name);
  };
  search.oninput = () => grid.arrange();
  order.onchange = () => store(model, "order", order.value);
  // JupyterLab would take typed letters and Enter for its own shortcuts.
  root.dataset.lmSuppressShortcuts = "true";

  /** @param {Theme} theme */
  const themed = (theme) => {
    grid.theme = theme;
    grid.restyle();
  };
  const checkTheme = followTheme(root, model.get("_themes"), themed, signal);
  const resized = () => {
    checkTheme();
    grid.repaint();
  };
  onResize(list, resized, signal);

  follow(context, "_lattice", (/** @type {Lattice} */ lattice) => {
    const [left, top, right, bottom] = lattice.bounds;
    root.style.setProperty("--aspect", `${(right - left) / (bottom - top)}`);
    Object.assign(grid, { lattice, look: undefined }).repaint();
  });
  follow(context, "order", (value) => {
    order.value = value;
    if (grid.tiles.length) grid.arrange();
  });
  follow(context, "_planes", (planes) => grid.setPlanes(planes));
  follow(context, "_levels", (batch) => grid.takeLevels(batch));
  follow(context, "_leading", () => grid.arrange());
  follow(context, "active", () => {
    grid.arrange();
    grid.markActive();
  });
  follow(context, "selection", () => grid.restyle());
}

export default { render: withSignal(render) };
