import { element, part } from "./dom.js";
import { ZOOM_STEP } from "./gestures.js";

const ICONS = {
  select:
    "M8 2.5c3.3 0 6 1.7 6 3.8S11.3 10 8 10 2 8.4 2 6.3s2.7-3.8 6-3.8M4.5 9.5c-1 1.5 1.5 1.8.5 4",
  pan: "M8 1.5v13M1.5 8h13M6 3.5l2-2 2 2M6 12.5l2 2 2-2M3.5 6l-2 2 2 2M12.5 6l2 2-2 2",
  cut: "M5.5 5.5 14 13M5.5 10.5 14 3M6 4a2 2 0 1 0-4 0 2 2 0 0 0 4 0M6 12a2 2 0 1 0-4 0 2 2 0 0 0 4 0",
  closer: "M8 3v10M3 8h10",
  further: "M3 8h10",
  whole: "M2 3h12v10H2zM5.5 6.5h5v3h-5z",
  screen: "M9.5 2H14v4.5M14 2 9.5 6.5M6.5 14H2V9.5M2 14l4.5-4.5",
  download: "M8 2v8M4.5 7 8 10.5 11.5 7M2.5 13.5h11",
};

const TOOLS = /** @type {const} */ ([
  ["select", "Select: click, or drag a lasso. Shift adds."],
  ["pan", "Pan: drag the map (or hold Alt)"],
  ["cut", "Cut: click an edge"],
]);

/**
 * @param {keyof typeof ICONS} icon
 * @param {string} title
 * @param {() => void} action
 */
function iconButton(icon, title, action) {
  const button = element("button", {
    type: "button",
    title,
    "aria-label": title,
    "data-tool": icon,
  });
  button.innerHTML = `<svg viewBox="0 0 16 16" aria-hidden="true"><path d="${ICONS[icon]}"/></svg>`;
  button.onclick = action;
  return button;
}

/** The strip above the map: what is going on, the pointer's tools, zoom, export and full screen. */
export class Toolbar {
  tool = "select";
  status = element("div", { class: "somlens-status", role: "status" });
  #menu = element("div", { class: "somlens-menu", role: "menu", hidden: "" });
  #export = iconButton("download", "Export", () => this.#menu.toggleAttribute("hidden"));
  #tools = TOOLS.map(([tool, title]) => iconButton(tool, title, () => this.#use(tool)));

  /**
   * @param {import("./stage.js").Stage} stage
   * @param {() => Element} host what is to fill the screen
   * @param {AbortSignal} signal
   */
  constructor(stage, host, signal) {
    /** @param {number} factor */
    const zoom = (factor) => () => {
      stage.camera.zoomBy(factor);
      stage.cameraMoved();
    };
    const screen = iconButton("screen", "Full screen", () =>
      document.fullscreenElement ? document.exitFullscreen() : host().requestFullscreen(),
    );
    // A page within a frame may not be allowed to.
    screen.hidden = !document.fullscreenEnabled;
    this.stage = stage;
    this.node = part(
      "toolbar",
      this.status,
      part("buttons", ...this.#tools),
      part(
        "buttons",
        iconButton("closer", "Zoom in (or Ctrl and the wheel)", zoom(ZOOM_STEP)),
        iconButton("further", "Zoom out", zoom(1 / ZOOM_STEP)),
        iconButton("whole", "Show the whole map", zoom(0)),
      ),
      part("buttons", this.#export, this.#menu, screen),
    );
    /** @param {Event} event */
    const dismiss = (event) => {
      if (!event.composedPath().includes(this.#export)) this.#menu.hidden = true;
    };
    document.addEventListener("click", dismiss, { signal });
    this.#use("select");
  }

  /** @param {boolean} possible */
  offerCutting(possible) {
    this.#tools[2].hidden = !possible;
    if (!possible && this.tool === "cut") this.#use("select");
  }

  /**
   * @param {[string, string][]} exports each kind with its label
   * @param {(kind: string) => void} request
   */
  offerExports(exports, request) {
    this.#export.hidden = !exports.length;
    const items = exports.map(([kind, label]) => {
      const item = element("button", { type: "button", role: "menuitem" }, label);
      item.onclick = () => request(kind);
      return item;
    });
    this.#menu.replaceChildren(...items);
  }

  /** @param {string} tool */
  #use(tool) {
    this.tool = this.stage.node.dataset.tool = tool;
    for (const button of this.#tools) button.ariaPressed = `${button.dataset.tool === tool}`;
  }
}
