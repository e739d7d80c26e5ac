/**
 * Write a number with enough digits to tell it from others within `span`.
 * @param {number} value
 * @param {number} span
 */
export function formatNumber(value, span) {
  const decimals = 2 - Math.floor(Math.log10(span || Math.abs(value) || 1));
  const text =
    decimals > 7 || Math.abs(value) >= 1e12
      ? value.toPrecision(4)
      : numberFormat(Math.max(0, decimals)).format(value);
  return text.replace(/^-(?=[0.]*$)/, "").replace("-", "−");
}

/** @type {Intl.NumberFormat[]} */
const formats = [];

/** @param {number} decimals */
function numberFormat(decimals) {
  const options = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  formats[decimals] ??= new Intl.NumberFormat("en-US", options);
  return formats[decimals];
}

/**
 * Write the value that lies at `level`, from 0 to 1, between `low` and `high`.
 * @param {number} level
 * @param {number} low
 * @param {number} high
 */
export function formatLevel(level, low, high) {
  return formatNumber(low + level * (high - low), high - low);
}

/**
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${numberFormat(0).format(count)} ${noun}${count === 1 ? "" : "s"}`;
}
