/** @import {Theme, Themes} from "./types.js" */

/**
 * Jupyter names its theme; elsewhere the nearest opaque background tells.
 * @param {HTMLElement} root
 * @returns {Theme}
 */
function detect(root) {
  const named = document.body.dataset.jpThemeLight;
  if (named) return named === "true" ? "light" : "dark";
  /** @param {Element} node */
  const above = (node) => node.parentElement ?? /** @type {ShadowRoot} */ (node.getRootNode()).host;
  for (let node = above(root); node; node = above(node)) {
    const color = getComputedStyle(node).backgroundColor;
    const [red, green, blue, alpha = 1] = (color.match(/[\d.]+/g) ?? []).map(Number);
    if (color.startsWith("rgb") && alpha > 0.5) return red + green + blue < 384 ? "dark" : "light";
  }
  return "light";
}

/**
 * Keep the root's colour variables in step with the page, and call `changed` with each new theme.
 * Returns a function that looks again, for when the root has been attached.
 * @param {HTMLElement} root
 * @param {Themes} themes
 * @param {(theme: Theme) => void} changed
 * @param {AbortSignal} signal
 */
export function followTheme(root, themes, changed, signal) {
  const check = () => {
    const theme = detect(root);
    if (theme === root.dataset.theme) return;
    root.dataset.theme = theme;
    for (const [name, color] of Object.entries(themes[theme])) {
      root.style.setProperty(`--somlens-${name}`, color);
    }
    changed(theme);
  };
  const observer = new MutationObserver(check);
  for (const node of [document.documentElement, document.body]) {
    observer.observe(node, { attributes: true });
  }
  signal.addEventListener("abort", () => observer.disconnect());
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", check, { signal });
  check();
  return check;
}
