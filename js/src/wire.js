const ARRAYS = {
  float32: Float32Array,
  uint8: Uint8Array,
  uint16: Uint16Array,
  uint32: Uint32Array,
};

/**
 * Turn each {view, dtype} inside a trait's value into a flat typed array.
 * @param {any} value
 * @returns {any}
 */
export function unpack(value) {
  if (value === null || typeof value !== "object" || ArrayBuffer.isView(value)) return value;
  if (Array.isArray(value)) return value.map(unpack);
  if (ArrayBuffer.isView(value.view)) {
    // A view may start anywhere in its message, and a typed array must be aligned.
    const { buffer, byteOffset, byteLength } = value.view;
    const Type = ARRAYS[/** @type {keyof typeof ARRAYS} */ (value.dtype)];
    return new Type(buffer.slice(byteOffset, byteOffset + byteLength));
  }
  return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, unpack(part)]));
}

/**
 * Call `use` with a trait's value now and after each change, until the view goes.
 * @param {Pick<import("./types.js").Context, "model" | "signal">} context
 * @param {string} trait
 * @param {(value: any) => void} use
 */
export function follow({ model, signal }, trait, use) {
  const update = () => use(unpack(model.get(trait)));
  model.on(`change:${trait}`, update);
  signal.addEventListener("abort", () => model.off(`change:${trait}`, update));
  update();
}

/**
 * @param {import("./types.js").Model} model
 * @param {string} trait
 * @param {unknown} value
 */
export function store(model, trait, value) {
  model.set(trait, value);
  model.save_changes();
}

/**
 * Give `render` a signal that fires when its view goes, which older anywidget does not pass.
 * @param {(context: import("./types.js").Context) => void} render
 */
export function withSignal(render) {
  /** @param {Omit<import("./types.js").Context, "signal"> & {signal?: AbortSignal}} context */
  return ({ model, el, signal }) => {
    const life = new AbortController();
    const end = () => life.abort();
    signal?.addEventListener("abort", end);
    render({ model, el, signal: life.signal });
    return end;
  };
}
