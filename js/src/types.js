// The shapes of what the kernel sends, after `unpack`. The other half is widgets/wire.

/** @typedef {"light" | "dark"} Theme */
/** @typedef {Record<Theme, Record<string, string>>} Themes */
/** @typedef {[number, number]} Point */
/** @typedef {Record<Theme, Uint8Array>} Ramps 256 RGBA colours for each theme */

/**
 * @typedef {Pick<import("@anywidget/types").AnyModel, "get" | "set" | "on" | "off" | "send" | "save_changes">} Model
 * @typedef {{model: Model, el: HTMLElement, signal: AbortSignal}} Context
 */

/**
 * @typedef {object} Lattice
 * @property {number} rows
 * @property {number} cols
 * @property {Float32Array} positions
 * @property {Point[]} corners
 * @property {[number, number, number, number]} bounds left, top, right, bottom
 * @property {string} link views with the same link share their hover
 */

/**
 * What it takes to write the value at a place on a scale.
 * @typedef {object} Ends
 * @property {number} low
 * @property {number} high
 * @property {string} format
 * @property {string[]} [words] of an ordered column, for the values 1, 2, 3 and so on
 * @property {[boolean, boolean]} [clipped] whether values lie beyond each end
 * @typedef {Ends & {label: string, whole: boolean, ticks: [number, string][], ramps: Ramps}} Scale
 */

/**
 * Pictures one after another, line by line. A level runs from 0 to 254, and 255 is blank.
 * @typedef {{levels: Uint8Array, width: number, height: number, channels: number}} Pictures
 */

/**
 * The fields of all kinds of mark; each kind has those of its class in somlens.marks.
 * @typedef {object} Mark
 * @property {string} kind
 * @property {string | Uint8Array} color
 * @property {Scale | null} scale
 * @property {Float32Array | null} values 0 at the scale's low end and 1 at its high end
 * @property {number} opacity
 * @property {string} key
 * @property {boolean} on_top
 * @property {Uint32Array | null} on_units
 * @property {number} min_cell
 * @property {number[]} [kept] of a mark that was thinned out, the items that are left
 * @property {Pictures} pixels
 * @property {Point | null} fit
 * @property {number | Float32Array | null} rest
 * @property {Float32Array} positions
 * @property {Float32Array} vectors
 * @property {Float32Array} starts
 * @property {Float32Array} ends
 * @property {Float32Array | null} units
 * @property {Float32Array} turns
 * @property {Float32Array} boxes
 * @property {{points: Float32Array, stops: Uint32Array}} paths
 * @property {number | Float32Array} width
 * @property {number | Float32Array} radius
 * @property {boolean} heads
 * @property {boolean} halo
 * @property {string | null} edge
 * @property {number} edge_width
 * @property {string[]} texts
 * @property {number | Point | null} size
 * @property {CanvasTextAlign} align
 */

/**
 * @typedef {{label: string, color: string, shape: string, size: number, key: string, features: string[]}} Swatch
 * @typedef {{title: string, background: boolean, marks: Mark[], legend: Swatch[], note: string}} Drawing
 */

/**
 * @typedef {object} Plane
 * @property {string} name
 * @property {string} [column] the text column whose category this is the share of
 * @property {boolean} [nested] whether it is shown only while that column's plane is open
 * @property {boolean} [untrained]
 * @typedef {{planes: Plane[], similar: number[], ramps: Ramps}} PlaneList
 */

/**
 * A plane's values: places on its scale, or else positions among its categories. NaN is empty.
 * @typedef {object} PlaneValues
 * @property {Float32Array} values
 * @property {Ends} [scale]
 * @property {string[]} [categories]
 * @property {string[]} [colors] one for each category
 * @typedef {{version: number, planes: [string, PlaneValues][]}} PlaneBatch
 */

/**
 * What the tooltip knows of each unit: a few features or a picture, and its most frequent classes.
 * @typedef {object} UnitFacts
 * @property {(Ends & {name: string, category?: string, usual: number})[]} features
 * @property {number} columns
 * @property {Uint32Array} shown
 * @property {Float32Array} levels
 * @property {{pixels: Pictures, ramps: Ramps | null, aspect: number, isCurve: boolean} | null} picture
 * @property {Uint32Array | null} hits
 * @property {{names: string[], colors: string[], top: Uint32Array, counts: Uint32Array} | null} classes
 */

export {};
