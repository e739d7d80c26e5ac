// Each widget has its own copy of this module, so views of one map talk through the document.

/** @typedef {{unit?: number, features?: string[]}} Pointing */

const EVENT = "somlens:pointing";

/**
 * Share what the pointer is on with all views of the same map, this one included.
 * @param {() => string} link
 * @param {(pointing: Pointing) => void} heard
 * @param {AbortSignal} signal
 * @returns {(pointing: Pointing) => void}
 */
export function linkViews(link, heard, signal) {
  /** @param {Event} event */
  const listen = (event) => {
    const { detail } = /** @type {CustomEvent} */ (event);
    if (detail.link === link()) heard(detail);
  };
  document.addEventListener(EVENT, listen, { signal });
  return (pointing) => {
    document.dispatchEvent(new CustomEvent(EVENT, { detail: { ...pointing, link: link() } }));
  };
}
