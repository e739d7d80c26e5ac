/**
 * Write a number with enough digits to tell it from others within `span`.
 * @param {number} value
 * @param {number} span
 */
export function formatNumber(value, span) {
  // Some hundred steps tell enough, so a span of 0.998 takes no more decimals than one of 1.
  const decimals = 2 - Math.floor(Math.log10(1.5 * span || Math.abs(value) || 1));
  const size = Math.abs(value);
  if (size < 0.5 * 10 ** -Math.max(0, decimals)) return "0";
  const digits = Math.max(2, decimals + Math.floor(Math.log10(size)));
  const text =
    (decimals > 5 && size < 1e-3) || size >= 1e12
      ? value.toExponential(Math.min(digits, 14))
      : numberFormat(Math.min(Math.max(0, decimals), 15)).format(value);
  return text.replaceAll("-", "−").replace("e+", "e");
}

/**
 * Write a large number in thousands or millions, which leaves room for a colour bar.
 * @param {number} value
 * @param {number} span
 */
function compact(value, span) {
  return span < 1e6
    ? `${formatNumber(value / 1e3, span / 1e3)}k`
    : `${formatNumber(value / 1e6, span / 1e6)}M`;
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
 * Write the value that lies at `level`, from 0 to 1, between the ends of a scale.
 * @param {number} level
 * @param {import("./types.js").Ends} ends
 */
export function formatLevel(level, { low, high, format, words }) {
  const [value, span] = [low + level * (high - low), high - low];
  if (words?.length) return words[Math.min(Math.max(Math.round(value), 1), words.length) - 1];
  if (format === "percent") return `${formatNumber(100 * value, span < 0.1 ? 10 : 100)}%`;
  if (format === "date") return new Date(value * 86_400_000).toISOString().split("T")[0];
  if (format === "year") return value.toFixed(0);
  return span < 1e5 || high >= 1e12 ? formatNumber(value, span) : compact(value, span);
}

/**
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${numberFormat(0).format(count)} ${noun}${count === 1 ? "" : "s"}`;
}
