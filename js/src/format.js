/**
 * Write a number with enough digits to tell it from others within `span`.
 * @param {number} value
 * @param {number} span
 */
export function formatNumber(value, span) {
  const decimals = 2 - Math.floor(Math.log10(span || Math.abs(value) || 1));
  const digits = Math.max(2, decimals + Math.floor(Math.log10(Math.abs(value))));
  const text =
    value && ((decimals > 5 && Math.abs(value) < 1e-3) || Math.abs(value) >= 1e12)
      ? value.toExponential(Math.min(digits, 14))
      : numberFormat(value || decimals <= 5 ? Math.min(Math.max(0, decimals), 15) : 0).format(
          value,
        );
  return text
    .replace(/^-(?=[0.]*$)/, "")
    .replaceAll("-", "−")
    .replace("e+", "e");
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
 * Write the value that lies at `level`, from 0 to 1, between `low` and `high`.
 * @param {number} level
 * @param {number} low
 * @param {number} high
 * @param {string} [format] as in a ColorScale
 */
export function formatLevel(level, low, high, format) {
  const [value, span] = [low + level * (high - low), high - low];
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
