// The exported page: the same widgets, on a model that needs no kernel.

/** @import {Model} from "./types.js" */
import { element, part } from "./dom.js";
import map from "./map.js";
import planes from "./planes.js";
import { planeDrawing } from "./tile.js";
import { follow, unpack } from "./wire.js";

/**
 * @typedef {object} PageLayer
 * @property {string} title
 * @property {string} hint
 * @property {boolean} background
 * @property {number[]} sigmas
 * @property {unknown[]} drawings one for each σ, or just one
 * @property {number} current
 */

/**
 * @param {Record<string, any>} state
 * @returns {Model}
 */
function localModel(state) {
  const events = new EventTarget();
  return {
    get: (name) => state[name],
    set(name, value) {
      state[name] = value;
      events.dispatchEvent(new Event(`change:${name}`));
    },
    on: (/** @type {string} */ name, /** @type {any} */ listener) =>
      events.addEventListener(name, listener),
    off: (name, listener) => events.removeEventListener(`${name}`, listener ?? null),
    save_changes() {},
    send() {},
  };
}

/** @param {string} _ @param {any} value */
function revive(_, value) {
  if (typeof value?.base64 !== "string") return value;
  return Uint8Array.from(atob(value.base64), (letter) => letter.charCodeAt(0));
}

/**
 * Build a switch for each layer, with a slider where it has precomputed steps.
 * @param {Model} model
 * @param {PageLayer[]} layers
 */
function layerSwitches(model, layers) {
  const switches = layers.map(() =>
    element("input", { type: "checkbox", role: "switch", checked: "" }),
  );
  const restack = () => {
    const on = layers.flatMap((_, index) => (switches[index].checked ? [index] : []));
    /** @param {boolean} background */
    const slots = (background) =>
      on.filter((i) => layers[i].background === background).map((i) => `_slot${i}`);
    model.set("_stack", [
      ...(model.get("active") === null ? slots(true) : ["_plane"]),
      ...slots(false),
    ]);
  };
  model.on("change:active", restack);
  const rows = layers.map(({ title, hint, background, sigmas, drawings, current }, index) => {
    model.set(`_slot${index}`, drawings[current]);
    switches[index].onchange = () => (background ? model.set("active", null) : restack());
    const body = part("settings", part("note", hint));
    if (sigmas.length) {
      const slider = element("input", {
        type: "range",
        max: sigmas.length - 1,
        value: current,
        "aria-label": "σ",
      });
      const readout = element("output", {}, `${sigmas[current]}`);
      slider.oninput = () => {
        readout.textContent = `${sigmas[slider.valueAsNumber]}`;
        model.set(`_slot${index}`, drawings[slider.valueAsNumber]);
      };
      body.prepend(element("label", {}, "σ", slider, readout));
    }
    return part("layer", element("label", {}, switches[index], title), body);
  });
  restack();
  return element("aside", {}, ...rows);
}

/**
 * Let a click on a line of the cluster table select that cluster's units.
 * @param {Pick<import("./types.js").Context, "model" | "signal">} context
 * @param {number[]} clusters each unit's number
 */
function linkClusterTable(context, clusters) {
  for (const line of document.querySelectorAll(".somlens-cluster")) {
    const number = Number(line.getAttribute("data-action")?.split(" ")[1]);
    const units = clusters.flatMap((own, unit) => (own === number ? [unit] : []));
    const isSelected = () => `${context.model.get("selection")}` === `${units}`;
    line.addEventListener("click", () => context.model.set("selection", isSelected() ? [] : units));
    follow(context, "selection", () => line.setAttribute("aria-current", `${isSelected()}`));
  }
}

const { layers, clusters, state } = JSON.parse(
  document.getElementById("somlens-state")?.textContent ?? "",
  revive,
);
const context = { model: localModel(state), signal: new AbortController().signal };
/** @param {string} id */
const place = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
// Paper is white. These come before the widgets' own listeners, which then paint the new theme.
addEventListener("beforeprint", () => document.body.setAttribute("data-jp-theme-light", "true"));
addEventListener("afterprint", () => document.body.removeAttribute("data-jp-theme-light"));
if (layers) {
  const [values, { ramps }] = [new Map(unpack(state._batch).planes), unpack(state._list)];
  follow(context, "active", (name) => {
    if (name === null) return;
    context.model.set("_plane", planeDrawing(name, values.get(name), ramps));
    place("map").scrollIntoView({ behavior: "smooth", block: "nearest" });
  });
  const el = element("div");
  place("map").append(el, layerSwitches(context.model, layers));
  map.render({ ...context, el });
  // The map is not laid out again for a printer, so it must keep its shape on narrower paper.
  const stage = /** @type {HTMLElement} */ (el.querySelector(".somlens-stage"));
  stage.addEventListener("somlens:painted", () =>
    stage.style.setProperty("--shape", `${stage.clientWidth} / ${stage.clientHeight}`),
  );
}
if (clusters) linkClusterTable(context, clusters);
planes.render({ ...context, el: place("planes") });
// Chromium prints a canvas blank if it was drawn on just before, unless it was given as pixels.
addEventListener("beforeprint", () => {
  for (const canvas of place("map")?.querySelectorAll("canvas") ?? []) {
    const pen = canvas.getContext("2d");
    pen?.putImageData(pen.getImageData(0, 0, canvas.width, canvas.height), 0, 0);
  }
});
