// The PlaneGrid widget: all component planes in one scrolling grid, painted as they come in view.

/** @import {Context, Lattice, Plane, PlaneBatch, PlaneList, PlaneValues, Theme} from "./types.js" */
import { gradient } from "./colors.js";
import { element, oncePerFrame, onResize, part } from "./dom.js";
import { counted } from "./format.js";
import { centre, unitAt } from "./geometry.js";
import { linkViews } from "./link.js";
import { paintSelection, toggleUnit } from "./selection.js";
import { followTheme } from "./theme.js";
import { rasterize, Tile } from "./tile.js";
import { follow, store, unpack, withSignal } from "./wire.js";

const FEW = 8; // so many planes need no search box
const PAGE = 300; // tiles that join the list at a time, as a map of words has tens of thousands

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
  /** @type {Map<string, Tile>} each is made when it is first listed */
  made = new Map();
  /** @type {Tile[]} those in the list */
  tiles = [];
  /** @type {Plane[]} those that belong in the list, of which the first `limit` are in it */
  found = [];
  limit = PAGE;
  /** @type {Map<string, PlaneValues>} what the kernel has sent of the latest `version` */
  values = new Map();
  version = -1;
  /** @type {Set<Element>} */
  inView = new Set();
  hovered = -1;
  /** @type {DOMRect | undefined} a plane's picture, when it was last seen */
  box;
  /** @type {{raster: ReturnType<typeof rasterize>, selection?: HTMLCanvasElement} | undefined} */
  look;

  /** @param {Context} context */
  constructor({ model, signal }) {
    this.model = model;
    /** @type {Lattice} */
    this.lattice = unpack(model.get("_lattice"));
    /** @type {PlaneList} */
    this.planes = unpack(model.get("_list"));
    this.repaint = oncePerFrame(() => this.#paint(), signal);
    /** @param {IntersectionObserverEntry[]} entries */
    const scrolled = (entries) => {
      for (const { target, isIntersecting } of entries) {
        this.inView[isIntersecting ? "add" : "delete"](target);
      }
      if (this.found.length > this.limit && this.inView.has(this.tiles[this.limit - 1].node)) {
        this.limit += PAGE;
        this.arrange();
      }
      this.repaint();
    };
    this.observer = new IntersectionObserver(scrolled, { root: this.list, rootMargin: "150px" });
    signal.addEventListener("abort", () => this.observer.disconnect());
  }

  get visible() {
    return this.tiles.filter((tile) => this.inView.has(tile.node));
  }

  /** @param {PlaneList} planes */
  setPlanes(planes) {
    const columns = planes.planes.filter((plane) => !plane.nested).length;
    this.planes = planes;
    this.observer.disconnect();
    this.inView.clear();
    this.made.clear();
    this.search.hidden = columns <= FEW;
    // Beside the search box there is no room for the count, so the box tells it.
    this.search.placeholder = `Find among ${counted(columns, "column")}`;
    this.order.hidden = columns < 3;
    this.root.toggleAttribute("data-few", columns <= 5);
    this.restyle();
    this.arrange();
  }

  /**
   * A tile keeps its old picture until its new values come, so that playback does not blink.
   * @param {PlaneBatch} batch
   */
  takeValues({ version, planes }) {
    if (version !== this.version) this.values.clear();
    this.version = version;
    for (const [name, values] of planes) this.values.set(name, values);
    this.repaint();
  }

  arrange() {
    const { planes, similar } = this.planes;
    const [query, active] = [this.search.value.trim().toLowerCase(), this.model.get("active")];
    const isTable = this.model.get("order") === "table";
    /** @param {Plane} plane */
    const columnOf = ({ name, column }) => column ?? name;
    // A text column is open while it, or one of its categories, is the active plane.
    const opened = planes.filter(({ name }) => name === active).map(columnOf)[0];
    this.found = (isTable ? planes : similar.map((at) => planes[at])).filter((plane) =>
      query ? plane.name.toLowerCase().includes(query) : !plane.nested || plane.column === opened,
    );
    /** @type {string[]} A name that was typed whole comes before those that only contain it. */
    const first = query ? [this.search.value.trim()] : isTable ? [] : this.model.get("_leading");
    /** @param {Plane} plane */
    const rank = (plane) => first.indexOf(columnOf(plane)) + 1 || first.length + 1;
    this.found.sort((one, other) => rank(one) - rank(other));
    this.tiles = this.found.slice(0, this.limit).map((plane) => this.#tileOf(plane));
    const { scrollTop } = this.list;
    this.list.replaceChildren(...this.tiles.map((tile) => tile.node));
    this.list.scrollTop = scrollTop;
    for (const { node, name } of this.tiles) {
      node.ariaPressed = `${name === active}`;
      node.toggleAttribute("data-open", name === opened);
    }
    const marked = planes.some((plane) => plane.untrained) ? " · † not trained on" : "";
    const all = counted(planes.filter((plane) => !plane.nested).length, "column") + marked;
    this.count.textContent = query ? `${this.found.length} found` : this.search.hidden ? all : "";
  }

  /** @param {Plane} plane */
  #tileOf(plane) {
    const tile = this.made.get(plane.name) ?? new Tile(plane);
    this.made.set(plane.name, tile);
    this.observer.observe(tile.node);
    return tile;
  }

  /** @param {import("./link.js").Pointing} pointing */
  point({ unit, features }) {
    if (features) {
      for (const { node, name } of this.made.values()) {
        const isLit = features.some((lit) => lit === name || lit.startsWith(`${name}=`));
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
    // JupyterLab hides the page for a frame as its theme changes, and no resize follows.
    const measured = visible[0]?.picture.getBoundingClientRect();
    if (measured?.width) this.box = measured;
    const { box } = this;
    if (!box) return;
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
      const values = this.values.get(tile.name);
      if (values) tile.paint(values, raster, this.planes.ramps[this.theme], empty, selection);
      tile.showValue(this.hovered);
    }
    const missing = visible.map((tile) => tile.name).filter((name) => !this.values.has(name));
    if (missing.length) store(model, "_wanted", missing);
  }

  restyle() {
    this.root.style.setProperty("--ramp", gradient(this.planes.ramps[this.theme]));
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
    Object.assign(grid, { lattice, look: undefined, box: undefined }).repaint();
  });
  follow(context, "order", (value) => {
    order.value = value;
  });
  follow(context, "_list", (planes) => grid.setPlanes(planes));
  follow(context, "_batch", (batch) => grid.takeValues(batch));
  for (const trait of ["order", "_leading", "active"]) follow(context, trait, () => grid.arrange());
  follow(context, "selection", () => grid.restyle());
}

export default { render: withSignal(render) };
