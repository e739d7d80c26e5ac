/** @import {Mark, UnitFacts} from "./types.js" */
/** @import {Stage} from "./stage.js" */
import { blankCanvas, element, nameTag, part } from "./dom.js";
import { counted, formatLevel, formatNumber } from "./format.js";
import { centre } from "./geometry.js";
import { BLANK, drawPicture } from "./images.js";

const [PICTURE_WIDTH, PICTURE_HEIGHT] = [240, 140]; // in pixels: the tooltip's inner width

/**
 * The space before the value is not seen, but keeps "col 11" and "5 rows" apart when read aloud.
 * @param {string} name
 * @param {string} value
 * @param {Node[]} extra
 */
const line = (name, value, ...extra) =>
  part("line", nameTag(name), ...extra, element("b", {}, ` ${value}`));

/**
 * @param {Mark[]} marks
 * @param {number} unit
 */
function surfaceLines(marks, unit) {
  return marks.flatMap(({ kind, scale, values }) => {
    if (kind !== "Cells" || !scale || !values || Number.isNaN(values[unit])) return [];
    const { label, low, high, whole, format, words } = scale;
    if (format !== "number" || words?.length)
      return [line(label, formatLevel(values[unit], scale))];
    return [line(label, formatNumber(low + values[unit] * (high - low), whole ? 100 : high - low))];
  });
}

/**
 * @param {UnitFacts} facts
 * @param {number} unit
 * @param {number} size
 */
function featureLines({ features, columns, shown, levels }, unit, size) {
  const each = shown.length / size;
  const lines = Array.from({ length: each }, (_, rank) => {
    const [feature, level] = [features[shown[unit * each + rank]], levels[unit * each + rank]];
    const [{ name, category, usual }, value] = [feature, formatLevel(level, feature)];
    if (category) {
      const overall = formatLevel(usual, { low: 0, high: 1, format: "percent" });
      return line(`${name}=${category}`, value, part("note", `usually ${overall}`));
    }
    return line(name, value, element("i", { class: "somlens-meter", style: `--level:${level}` }));
  });
  return each && each < columns
    ? [...lines, part("note", `the most unusual of ${counted(columns, "column")}`)]
    : lines;
}

/**
 * Draw a unit's image or curve, large.
 * @param {UnitFacts} facts
 * @param {number} unit
 * @param {Stage} stage
 */
function prototype({ picture }, unit, { theme, themes }) {
  if (!picture) return [];
  const { pixels, ramps, aspect, isCurve } = picture;
  const width = Math.min(PICTURE_WIDTH, PICTURE_HEIGHT * aspect);
  const height = width / aspect;
  const canvas = element("canvas", { style: `width:${width}px;height:${height}px` });
  const pen = blankCanvas(canvas, width, height);
  if (isCurve) {
    const levels = pixels.levels.subarray(unit * pixels.width, (unit + 1) * pixels.width);
    levels.forEach((level, at) => {
      const x = (at / (levels.length - 1)) * width;
      if (level !== BLANK) pen.lineTo(x, 1 + (1 - level / (BLANK - 1)) * (height - 2));
    });
    Object.assign(pen, {
      strokeStyle: themes[theme].ink,
      lineWidth: 1.3,
      lineJoin: "round",
    }).stroke();
  } else drawPicture(pen, pixels, unit, ramps?.[theme], [0, 0, width, height]);
  return [canvas];
}

/**
 * @param {UnitFacts} facts
 * @param {number} unit
 * @param {number} size
 */
function classLines({ classes }, unit, size) {
  if (!classes) return [];
  const each = classes.top.length / size;
  return [...classes.top.subarray(unit * each, (unit + 1) * each)].flatMap((index, rank) => {
    const count = classes.counts[unit * each + rank];
    const node = line(classes.names[index], counted(count, "row"));
    node.prepend(element("i", { "data-shape": "dot", style: `color:${classes.colors[index]}` }));
    return count ? [node] : [];
  });
}

/**
 * Fill the tooltip with what is known of a unit, and put it beside that unit; -1 hides it.
 * @param {HTMLElement} node
 * @param {Stage} stage
 * @param {UnitFacts} facts
 * @param {number} unit
 */
export function showTooltip(node, stage, facts, unit) {
  const { lattice, camera, sheets } = stage;
  node.hidden = unit < 0;
  if (unit < 0) return;
  const size = lattice.rows * lattice.cols;
  const place = `row ${Math.floor(unit / lattice.cols)}, col ${unit % lattice.cols}`;
  const hits = facts.hits ? counted(facts.hits[unit], "row") : "";
  const marks = [...sheets.values()].flatMap((sheet) => sheet.marks);
  node.replaceChildren(
    part("heading", line(`Unit ${unit} · ${place}`, hits)),
    part("group", ...classLines(facts, unit, size)),
    part("group", ...prototype(facts, unit, stage), ...featureLines(facts, unit, size)),
    part("group", ...surfaceLines(marks, unit)),
  );
  const [x, y] = camera.toScreen(centre(lattice, unit));
  const gap = Math.min(40, camera.scale / 2) + 12;
  const [width, height] = [node.offsetWidth, node.offsetHeight];
  const left = x + gap + width <= camera.width ? x + gap : Math.max(0, x - gap - width);
  const top = Math.max(0, Math.min(y - 14, camera.height - height));
  node.style.transform = `translate(${Math.round(left)}px, ${Math.round(top)}px)`;
}
