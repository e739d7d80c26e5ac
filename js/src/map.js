// The MapView widget.

/** @import {Context, Drawing, Point, UnitFacts} from "./types.js" */
import { element, oncePerFrame, onResize, part } from "./dom.js";
import { counted } from "./format.js";
import { listenToKeys, listenToPointer, listenToUndo } from "./gestures.js";
import { Legend } from "./legend.js";
import { linkViews } from "./link.js";
import { nearestLine } from "./picking.js";
import { Stage } from "./stage.js";
import { followTheme } from "./theme.js";
import { Toolbar } from "./toolbar.js";
import { showTooltip } from "./tooltip.js";
import { follow, unpack, withSignal } from "./wire.js";

/** In pixels: a colour bar and one line of entries. */
const USUAL_LEGEND = 64;
/** The pixels of a window's height that go to Jupyter's own bars and the explorer's top and foot. */
const SURROUNDINGS = 210;

const KEYS_HELP = "Self-organizing map. Arrow keys move, Space selects, plus and minus zoom.";

/**
 * Call `show` with the drawings whenever the stack or one of them changes.
 * @param {Context} context
 * @param {(drawings: Map<string, Drawing>) => void} show
 */
function followDrawings(context, show) {
  /** @type {Map<string, Drawing | null>} */
  const slots = new Map();
  /** @type {string[]} */
  let stack = [];
  const update = () => {
    const drawings = stack.map((slot) => [slot, slots.get(slot)]).filter(([, drawing]) => drawing);
    show(new Map(/** @type {[string, Drawing][]} */ (drawings)));
  };
  follow(context, "_stack", (/** @type {string[]} */ names) => {
    for (const slot of names.filter((name) => !slots.has(name))) {
      follow(context, slot, (drawing) => {
        slots.set(slot, drawing);
        if (stack.includes(slot)) update();
      });
    }
    stack = names;
    update();
  });
}

/** @param {Context} context */
function render(context) {
  const { model, el, signal } = context;
  const stage = new Stage(unpack(model.get("_lattice")), model.get("_themes"), signal);
  /** @returns {Element} the explorer that the map is part of, or else the map */
  const host = () => root.closest(".somlens-explorer") ?? root;
  const toolbar = new Toolbar(stage, host, signal);
  const legend = new Legend(highlight, (key) => model.send({ type: "legend", key }));
  const tooltip = element("div", { class: "somlens-tooltip", role: "tooltip", hidden: "" });
  const error = element("div", { class: "somlens-error", role: "alert" });
  const frame = part("frame", stage.node, tooltip);
  const root = element(
    "div",
    { class: "somlens somlens-map" },
    toolbar.node,
    error,
    frame,
    legend.node,
  );
  stage.node.ariaLabel = KEYS_HELP;
  el.append(root);
  signal.addEventListener("abort", () => root.remove());

  /** @type {UnitFacts} */
  let facts = unpack(model.get("_facts"));
  /** @type {Drawing[]} */
  let drawings = [];
  // Work that is over in a moment is not announced, or the status would flicker.
  let patient = 0;
  const marks = () => drawings.flatMap((drawing) => drawing.marks);

  const tell = linkViews(
    () => stage.lattice.link,
    ({ unit }) => {
      if (unit === undefined) return;
      stage.hovered = unit;
      root.dataset.hovered = `${unit}`;
      stage.redrawPointer();
    },
    signal,
  );

  /** @param {string} key */
  function highlight(key) {
    if (key === stage.highlighted) return;
    stage.highlight(key);
    legend.mark(key);
    const swatch = drawings
      .flatMap((drawing) => drawing.legend)
      .find((entry) => key && entry.key === key);
    tell({ features: swatch?.features ?? [] });
  }

  function showStatus() {
    const { selection, lattice } = stage;
    const { hits } = facts;
    const units = selection.length ? selection : [...(hits?.keys() ?? [])];
    const rows = hits
      ? [
          counted(
            units.reduce((sum, unit) => sum + hits[unit], 0),
            "row",
          ),
        ]
      : [];
    const what = selection.length
      ? [`${counted(selection.length, "unit")} selected`, ...rows]
      : [`${lattice.rows} × ${lattice.cols} units`, ...rows];
    what.push(...stage.remarks);
    const busy = patient ? "" : model.get("_busy");
    root.toggleAttribute("data-busy", Boolean(busy));
    const status = busy || what.join(" · ");
    if (status !== toolbar.status.textContent) toolbar.status.textContent = status;
  }

  const checkTheme = followTheme(
    root,
    stage.themes,
    (theme) => {
      stage.theme = theme;
      stage.redrawAll();
      legend.show(drawings, theme);
    },
    signal,
  );

  function resize() {
    checkTheme();
    // The style sheets turn `height` into a limit, as they know the layout and the screen.
    root.style.setProperty("--height", `${model.get("height")}px`);
    const most = Number.parseFloat(getComputedStyle(frame).maxHeight) || model.get("height");
    // A legend that would not stay in the window takes its room from the map.
    const room = Math.max(USUAL_LEGEND, window.innerHeight - SURROUNDINGS - most);
    const surplus = Math.max(0, legend.node.offsetHeight - room);
    stage.camera.resize(frame.clientWidth, Math.max(most - surplus, 0.75 * most));
    stage.node.style.height = `${stage.camera.height}px`;
    stage.redrawAll();
    showStatus();
  }

  /** @type {import("./gestures.js").Actions} */
  const actions = {
    tool: () => toolbar.tool,
    point(unit, position) {
      const keyed = marks().filter((mark) => mark.key && mark.kind === "Polylines");
      highlight((position && nearestLine(keyed, position, 2 / stage.camera.scale)?.mark.key) ?? "");
      if (unit !== stage.hovered) tell({ unit });
      showTooltip(tooltip, stage, facts, toolbar.tool === "cut" ? -1 : unit);
    },
    cut(/** @type {Point} */ position) {
      const found = nearestLine(
        marks().filter((mark) => mark.units),
        position,
        6 / stage.camera.scale,
      );
      const units = found?.mark.units?.subarray(2 * found.item, 2 * found.item + 2);
      if (units) model.send({ type: "cut", units: [...units] });
    },
  };
  listenToPointer(stage, model, actions, signal);
  listenToKeys(stage, model, actions, signal);
  listenToUndo(host, model, signal);
  stage.node.addEventListener("somlens:painted", showStatus, { signal });
  for (const node of [frame, legend.node]) onResize(node, resize, signal);
  const resizeSoon = oncePerFrame(resize, signal);
  for (const name of ["resize", "fullscreenchange"]) {
    window.addEventListener(name, resizeSoon, { signal });
  }

  follow(context, "_lattice", (lattice) => {
    stage.setLattice(lattice);
    resize();
  });
  follow(context, "height", resize);
  follow(context, "_facts", (value) => {
    facts = value;
    showStatus();
  });
  follow(context, "_busy", (task) => {
    clearTimeout(patient);
    const announce = () => {
      patient = 0;
      showStatus();
    };
    if (task && !root.hasAttribute("data-busy")) patient = setTimeout(announce, 250);
    else announce();
  });
  follow(context, "selection", (units) => {
    stage.selection = units;
    stage.redrawSelection();
    showStatus();
  });
  follow(context, "error", (message) => {
    error.textContent = message;
  });
  follow(context, "_exports", (exports) => {
    toolbar.offerExports(exports, (kind) => model.send({ type: "export", kind }));
  });
  followDrawings(context, (bySlot) => {
    drawings = [...bySlot.values()];
    stage.setDrawings(bySlot);
    legend.show(drawings, stage.theme);
    toolbar.offerCutting(marks().some((mark) => mark.units));
    showStatus();
  });
}

/**
 * Save what the kernel exports: once for the widget, however many views it has.
 * @param {Pick<Context, "model">} context
 */
function initialize({ model }) {
  model.on("msg:custom", (message, buffers) => {
    if (message.type !== "download") return;
    const href = URL.createObjectURL(new Blob([/** @type {BlobPart} */ (buffers[0])]));
    element("a", { href, download: message.name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  });
}

export default { initialize, render: withSignal(render) };
