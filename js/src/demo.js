// The TrainingDemo widget. It keeps the time, and the kernel (_widgets/demo.py) makes the steps.

/** @import {Context, Drawing, Lattice, Point, Themes} from "./types.js" */
import { element, oncePerFrame, onResize, part } from "./dom.js";
import { Legend } from "./legend.js";
import { Stage } from "./stage.js";
import { followTheme } from "./theme.js";
import { follow, withSignal } from "./wire.js";

/**
 * @typedef {object} Scene
 * @property {[string, string][]} presets each one's name and title
 * @property {string} preset
 * @property {string[]} captions of data space and of the lattice, as are the bounds
 * @property {Lattice["bounds"][]} bounds
 * @property {Drawing} rows
 * @property {boolean} paintable
 * @property {number} widestSigma
 *
 * @typedef {object} Frame
 * @property {number} steps
 * @property {[number, boolean]} sigma its value, and whether it is on its schedule
 * @property {[number, boolean]} learning_rate
 * @property {{sigma: number, lines: string[][]} | null} rule
 * @property {Drawing} net
 * @property {Drawing} pulls
 * @property {Drawing} units
 * @property {Frame[]} [earlier] the frames on the way to this one
 */

const EXPLAINED_SPEED = 8; // any faster, and a step's marks would be a flicker
const LONGEST_LAG = 0.2; // seconds of steps that are made up for after a delay
const FRAME_RATE = 30;
const FRAMES_AN_ANSWER = 3; // JupyterLab spends more on a request than the demo does on a frame
const GLIDE_MS = 450;
const DAB_SPACING = 0.7; // in the picture's units: the spread of the kernel's brush

/**
 * Return the steps a second at which to play unless the user says otherwise. A tangle sorts itself
 * out in its first dozens of steps and then settles over thousands, and both should be seen.
 * @param {number} steps
 */
const scheduledSpeed = (steps) => Math.min(2 + steps / 4, 300);

/**
 * @param {string} text
 * @param {string} title
 * @param {() => void} onclick
 */
function button(text, title, onclick) {
  return Object.assign(element("button", { type: "button", title }, text), { onclick });
}

/** A slider on a logarithmic scale, with a switch that leaves its value to a schedule. */
class Slider {
  #value = element("output");
  #isHeld = false;

  /**
   * @param {string} name
   * @param {string} schedule what the switch says
   * @param {[number, number]} ends
   * @param {(value: number | null) => void} changed called with null for the schedule
   */
  constructor(name, schedule, [low, high], changed) {
    const range = { type: "range", min: Math.log(low), max: Math.log(high), step: "any" };
    this.input = element("input", { ...range, "aria-label": name });
    this.box = element("input", { type: "checkbox", "aria-label": `${name} ${schedule}` });
    const label = element("label", {}, this.box, schedule);
    this.node = part("slider", element("span", {}, name), this.#value, this.input, label);
    const value = () => Number(Math.exp(this.input.valueAsNumber).toPrecision(2));
    this.input.oninput = () => {
      this.#write(value(), false);
      changed(value());
    };
    this.box.oninput = () => changed(this.box.checked ? null : value());
    this.input.onpointerdown =
      this.input.onpointerup =
      this.input.onpointercancel =
        (event) => {
          this.#isHeld = event.type === "pointerdown";
        };
  }

  /**
   * @param {number} value
   * @param {boolean} isScheduled
   */
  show(value, isScheduled) {
    // A frame that was under way must not pull the handle from the user's hand.
    if (this.#isHeld) return;
    this.input.valueAsNumber = Math.log(value);
    this.#write(value, isScheduled);
  }

  /**
   * @param {number} value
   * @param {boolean} isScheduled
   */
  #write(value, isScheduled) {
    this.box.checked = isScheduled;
    const text = value.toLocaleString("en", { maximumSignificantDigits: 2 });
    this.#value.textContent = this.input.ariaValueText = text;
  }
}

/** One of the two pictures, under its caption. */
class Pane {
  caption = element("span");

  /**
   * @param {string} title
   * @param {Themes} themes
   * @param {AbortSignal} signal
   */
  constructor(title, themes, signal) {
    this.stage = new Stage(cellless([0, 0, 1, 1]), themes, signal);
    Object.assign(this.stage.node, { role: "img", ariaLabel: title, tabIndex: -1 });
    this.heading = part("heading", element("b", {}, title), this.caption);
    this.node = part("pane", this.heading, this.stage.node);
  }

  /**
   * @param {Lattice["bounds"]} bounds
   * @param {string} caption
   */
  frame(bounds, caption) {
    this.caption.textContent = caption;
    this.stage.setLattice(cellless(bounds));
    this.resize();
  }

  resize() {
    const { camera, node } = this.stage;
    Object.assign(camera, { width: node.clientWidth, height: node.clientHeight });
    this.stage.redrawAll();
  }

  /** @param {Record<string, Drawing>} drawings from the bottom up */
  show(drawings) {
    for (const [title, drawing] of Object.entries(drawings)) drawing.title = title;
    this.stage.setDrawings(new Map(Object.entries(drawings)));
  }
}

/**
 * Return a lattice that only tells a stage what to keep in view.
 * @param {Lattice["bounds"]} bounds
 * @returns {Lattice}
 */
function cellless(bounds) {
  return { rows: 0, cols: 0, positions: new Float32Array(), corners: [], bounds, link: "" };
}

/**
 * Return the net a share of the way through a step.
 * @param {Drawing} before
 * @param {Drawing} after
 * @param {number} share
 */
function between(before, after, share) {
  const marks = after.marks.map((mark, index) => {
    const moved = { ...mark };
    for (const name of /** @type {const} */ (["positions", "starts", "ends"])) {
      const from = before.marks[index][name];
      if (from) moved[name] = mark[name].map((to, at) => from[at] + share * (to - from[at]));
    }
    return moved;
  });
  return { ...after, marks };
}

/**
 * Return the update rule as a table, with a step's numbers under its symbols.
 * @param {Frame["rule"]} rule
 */
function ruleTable(rule) {
  const signs = ["", "=", "+", "·", "·"];
  /** @param {string[]} texts */
  const line = ([name, ...terms]) => {
    const cells = terms.flatMap((term, at) => [signs[at], term]);
    const columns = cells.map((text) => element("td", {}, text));
    return element("tr", {}, element("th", { scope: "row" }, name), ...columns);
  };
  const head = line(["Each prototype", "new m", "m", "α", "h", "(x − m)"]);
  const sigma = rule ? `, σ = ${Number(rule.sigma.toPrecision(3))}` : "";
  const kernel = part("kernel", `h = exp(−d² / 2σ²)${sigma}`);
  const distance = "d is the lattice distance from the best-matching unit.";
  const hint = "Pause or step to see one update with its numbers.";
  return [
    element("table", {}, head, ...(rule?.lines.map(line) ?? [])),
    part("note", kernel, rule ? distance : hint),
  ];
}

/**
 * Call `paint` with evenly spaced places along each stroke of the pointer.
 * @param {Stage} stage
 * @param {(place: Point) => void} paint
 */
function listenToBrush(stage, paint) {
  /** @type {Point} */
  let last = [0, 0];
  /** @param {PointerEvent} event */
  const place = ({ clientX, clientY }) => {
    const { left, top, width, height } = stage.node.getBoundingClientRect();
    const [x, y] = [Math.min(clientX - left, width), Math.min(clientY - top, height)];
    return stage.camera.toLattice([Math.max(x, 0), Math.max(y, 0)]);
  };
  stage.node.onpointerdown = (event) => {
    if (event.button) return;
    stage.node.setPointerCapture(event.pointerId);
    last = place(event);
    paint(last);
  };
  stage.node.onpointermove = (event) => {
    if (!stage.node.hasPointerCapture(event.pointerId)) return;
    const [x, y] = place(event);
    for (let left = Math.hypot(x - last[0], y - last[1]); left > DAB_SPACING; left -= DAB_SPACING) {
      const share = DAB_SPACING / left;
      last = [last[0] + share * (x - last[0]), last[1] + share * (y - last[1])];
      paint(last);
    }
  };
}

/** Passes the user's actions and the steps that are due to the kernel, one request at a time. */
class Player {
  speed = scheduledSpeed(0);
  isPlaying = false;
  isSeen = false;
  /** @type {[string, any][]} */
  #actions = [];
  #isWaiting = false;
  #wantsFrame = false;
  #playedAt = 0;
  #timer = 0;

  /** @param {Context} context */
  constructor({ model, signal }) {
    this.model = model;
    this.signal = signal;
  }

  /**
   * Ask for a frame, after an action if one is given.
   * @param {string} [name]
   * @param {any} [value]
   */
  ask(name, value = null) {
    const last = this.#actions.at(-1);
    // What gathers during a wait is merged: dabs and steps add up, and a slider's last value wins.
    if (last && last[0] === name) {
      if (name === "paint") last[1].push(...value);
      else last[1] = name === "play" ? last[1] + value : value;
    } else if (name) this.#actions.push([name, value]);
    this.#wantsFrame = true;
    this.next();
  }

  /** @param {boolean} isPlaying */
  play(isPlaying) {
    this.isPlaying = isPlaying;
    this.#playedAt = performance.now() - 1000 / this.speed;
    // Should an answer have been lost with the connection, this gets things going again.
    if (isPlaying) this.#isWaiting = false;
    this.ask();
  }

  /** @param {number} speed from now on */
  answered(speed) {
    [this.speed, this.#isWaiting] = [speed, false];
    this.next();
  }

  /** Send what is due, or come back when something will be. */
  next() {
    cancelAnimationFrame(this.#timer);
    if (this.#isWaiting || this.signal.aborted) return;
    // A new start is shown as it is, before any step is taken from it.
    const isFresh = this.#actions.some(([name]) => name === "preset" || name === "restart");
    const isRunning = this.isPlaying && this.isSeen && !document.hidden && !isFresh;
    const now = performance.now();
    const seconds = (now - this.#playedAt) / 1000;
    const explain = !this.isPlaying || this.speed <= EXPLAINED_SPEED;
    const isTime = explain || this.#wantsFrame || seconds >= FRAMES_AN_ANSWER / FRAME_RATE;
    const due = isRunning && isTime ? Math.floor(seconds * this.speed) : 0;
    if (due) {
      const steps = Math.min(due, Math.ceil(LONGEST_LAG * this.speed));
      this.#playedAt = steps < due ? now : this.#playedAt + (1000 * steps) / this.speed;
      // One answer brings all the frames that have come due since the last.
      const fitting = Math.round((FRAME_RATE * steps) / this.speed) || 1;
      const frames = explain ? 1 : Math.min(steps, fitting);
      for (let at = 0; at < frames; at++) {
        if (at) this.#actions.push(["frame", null]);
        this.#actions.push(["play", Math.floor((steps + at) / frames)]);
      }
    }
    if (due || this.#wantsFrame) {
      this.model.send({ actions: this.#actions.splice(0), explain });
      [this.#isWaiting, this.#wantsFrame] = [true, false];
    } else if (this.isPlaying && this.isSeen) {
      this.#timer = requestAnimationFrame(() => this.next());
    }
  }
}

/** @param {Context} context */
function render(context) {
  const { model, el, signal } = context;
  const player = new Player(context);
  const panes = ["Data space", "Lattice"].map(
    (name) => new Pane(name, model.get("_themes"), signal),
  );
  const [space, lattice] = panes;

  /** @param {boolean} isPlaying */
  function play(isPlaying) {
    playButton.textContent = isPlaying ? "Pause" : "Play";
    player.play(isPlaying);
  }
  const playButton = button("Play", "Learn from random rows", () => play(!player.isPlaying));
  const stepButton = button("Step", "Learn from one random row", () => {
    play(false);
    player.ask("play", 1);
  });
  const counter = element("output", { class: "somlens-steps", "aria-live": "off" });
  const presets = part("presets");
  /** @type {number | null} */
  let ownSpeed = null;
  const speed = new Slider("Steps a second", "rises by itself", [1, 5000], (value) => {
    ownSpeed = value;
    player.speed = value ?? scheduledSpeed(frame.steps);
    player.ask();
  });
  const falls = "falls on schedule";
  const sigma = new Slider("Radius σ", falls, [0.1, 1], (value) => player.ask("sigma", value));
  const rate = new Slider("Learning rate α", falls, [0.005, 1], (value) =>
    player.ask("learning_rate", value),
  );
  const restart = part(
    "restart",
    element("span", {}, "Start again"),
    button("Random", "From prototypes at random places", () => player.ask("restart", "random")),
    button("PCA", "From a flat net along the principal axes", () => player.ask("restart", "pca")),
  );
  const clear = button("Clear", "Remove all rows, to paint your own", () => player.ask("clear"));
  const brush = part("brush", element("span", {}, "Drag to paint"), clear);
  const legend = new Legend(
    () => {},
    () => {},
  );
  const rule = part("rule");
  const root = element(
    "div",
    { class: "somlens somlens-demo" },
    part("transport", playButton, stepButton, counter, presets),
    space.node,
    lattice.node,
    part("settings", speed.node, sigma.node, rate.node, restart, brush),
    legend.node,
    rule,
  );
  el.append(root);
  signal.addEventListener("abort", () => root.remove());

  /** @type {Scene} */
  let scene;
  /** @type {Frame} */
  let frame;
  /** @type {Frame | undefined} the frame from which the net is gliding */
  let before;
  let arrivedAt = 0;

  const draw = oncePerFrame(() => {
    const duration = Math.min(GLIDE_MS, player.isPlaying ? 700 / player.speed : GLIDE_MS);
    const share = (performance.now() - arrivedAt) / duration;
    if (share >= 1) before = undefined;
    const net = before ? between(before.net, frame.net, share * (2 - share)) : frame.net;
    space.show({ rows: scene.rows, net, pulls: frame.pulls });
    lattice.show({ units: frame.units });
    if (before) draw();
  }, signal);

  follow(context, "_scene", (/** @type {Scene} */ next) => {
    if (next.preset !== scene?.preset) {
      const buttons = next.presets.map(([name, title]) =>
        Object.assign(
          button(title, "Start on these rows", () => player.ask("preset", name)),
          { ariaPressed: `${name === next.preset}` },
        ),
      );
      presets.replaceChildren(...buttons);
    }
    scene = next;
    for (const [at, pane] of panes.entries()) pane.frame(scene.bounds[at], scene.captions[at]);
    sigma.input.max = `${Math.log(scene.widestSigma)}`;
    brush.hidden = !scene.paintable;
    space.node.toggleAttribute("data-paintable", scene.paintable);
    legend.show([scene.rows], space.stage.theme);
  });
  let timer = 0;
  /** @param {Frame[]} frames to show in turn, until newer ones come */
  function showFrames([next, ...later]) {
    clearTimeout(timer);
    if (later.length) timer = setTimeout(showFrames, 1000 / FRAME_RATE, later);
    if (next.steps !== frame?.steps) {
      before = next.rule && next.steps === frame?.steps + 1 ? frame : undefined;
      arrivedAt = performance.now();
    }
    if (next.rule || frame?.rule !== null) rule.replaceChildren(...ruleTable(next.rule));
    frame = next;
    root.toggleAttribute("data-explained", Boolean(frame.rule));
    counter.textContent = `Step ${frame.steps.toLocaleString("en")}`;
    speed.show(player.speed, ownSpeed === null);
    sigma.show(...frame.sigma);
    rate.show(...frame.learning_rate);
    draw();
  }
  follow(context, "_frame", (/** @type {Frame} */ next) => {
    // The kernel works on its next answer while this one is painted.
    player.answered(ownSpeed ?? scheduledSpeed(next.steps));
    showFrames([...(next.earlier ?? []), next]);
  });
  follow(context, "_stale", (isStale) => isStale && player.ask());
  listenToBrush(space.stage, (place) => scene.paintable && player.ask("paint", [place]));

  const checkTheme = followTheme(
    root,
    space.stage.themes,
    (theme) => {
      for (const { stage } of panes) Object.assign(stage, { theme }).redrawAll();
    },
    signal,
  );
  const resize = () => {
    checkTheme();
    for (const pane of panes) pane.resize();
  };
  onResize(root, resize, signal);
  // A demo that is scrolled out of sight rests, so that a notebook may hold several.
  const sight = new IntersectionObserver((entries) => {
    player.isSeen = entries[entries.length - 1].isIntersecting;
    player.next();
  });
  sight.observe(root);
  signal.addEventListener("abort", () => sight.disconnect());
  // A map that code has stepped stays as it was left.
  const isStill = matchMedia("(prefers-reduced-motion: reduce)").matches;
  if (!model.get("_is_stepped") && !isStill) play(true);
}

export default { render: withSignal(render) };
