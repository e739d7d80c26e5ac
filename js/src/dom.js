/**
 * Make an element. Strings among the children become text, never markup.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | number>} [attributes]
 * @param {(Node | string)[]} children
 */
export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  node.append(...children);
  return node;
}

/**
 * @param {string} name the class, without the "somlens-" prefix
 * @param {(Node | string)[]} children
 */
export function part(name, ...children) {
  return element("div", { class: `somlens-${name}` }, ...children);
}

/**
 * Return a name that shortens to fit. Of "column=category", the column gives way first.
 * @param {string} name
 */
export function nameTag(name) {
  const at = name.indexOf("=");
  const pieces = at > 0 ? [name.slice(0, at), name.slice(at)] : [name];
  return part("name", ...pieces.map((piece) => element("span", {}, piece)));
}

/**
 * Return a function that runs `work` once before the next frame, however often it is called.
 * @param {() => void} work
 * @param {AbortSignal} signal
 */
export function oncePerFrame(work, signal) {
  let frame = 0;
  const run = () => {
    cancelAnimationFrame(frame);
    frame = 0;
    work();
  };
  signal.addEventListener("abort", () => cancelAnimationFrame(frame));
  // A page is printed with no further frame.
  addEventListener("beforeprint", () => frame && run(), { signal });
  return () => {
    if (!frame && !signal.aborted) frame = requestAnimationFrame(run);
  };
}

/**
 * Call `resized` before the next frame when the element's size or the pixel ratio changes.
 * Resizing inside the observer's own call would set it off again, which browsers report.
 * @param {Element} node
 * @param {() => void} resized
 * @param {AbortSignal} signal
 */
export function onResize(node, resized, signal) {
  let width = 0;
  // JupyterLab can hide the page between two frames, and the observer never hears of that.
  const soon = oncePerFrame(() => (width && !node.clientWidth ? soon() : resized()), signal);
  const observer = new ResizeObserver(() => {
    width = node.clientWidth;
    soon();
  });
  observer.observe(node);
  signal.addEventListener("abort", () => observer.disconnect());
  const watchRatio = () => {
    const changed = () => {
      soon();
      watchRatio();
    };
    const query = matchMedia(`(resolution: ${devicePixelRatio}dppx)`);
    query.addEventListener("change", changed, { once: true, signal });
  };
  watchRatio();
}

/**
 * Size a canvas for the screen, clear it, and return its context in CSS pixels.
 * @param {HTMLCanvasElement} canvas
 * @param {number} width
 * @param {number} height
 */
export function blankCanvas(canvas, width, height) {
  const [across, down] = [width, height].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) {
    Object.assign(canvas, { width: across, height: down });
  }
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.resetTransform();
  pen.clearRect(0, 0, across, down);
  pen.scale(across / width, down / height);
  return pen;
}
