/** @file Unpack the data that `page.py` put in the page. */

/**
 * @typedef {Uint8Array|Int8Array|Uint16Array|Int16Array|Int32Array|Float32Array|Float64Array} Numbers
 *
 * @typedef {object} Column A missing value is NaN among numbers, and -1 among codes of `levels`.
 * @property {string} name
 * @property {"number"|"date"|"category"|"text"} kind
 * @property {Numbers} values
 * @property {number} [low]
 * @property {number} [high]
 * @property {string[]} [levels]
 * @property {boolean} [ordered]
 * @property {boolean} [literal] Its levels are numbers, or true and false.
 * @property {boolean} [used] The model reads it.
 * @property {string} [derived] What it is, if the model made it.
 *
 * @typedef {{name: string, rule: string|null, query: string, precision: number, recall: number,
 *   mix: string, distinctive: string}} Region
 *
 * @typedef {{name: string, note: string, axes: Numbers[], backdrop: Numbers[]|null}} MapData
 * @typedef {{levels?: string[], values?: Numbers}} Axis
 * @typedef {{grid: Axis, outputs: number[], liveliest: number, low: number, high: number,
 *   steps: Numbers}} Curves
 * @typedef {{name: string, kind: string, column: number, curves: Curves|null,
 *   cuts: (Axis & {node: Numbers, code: Numbers})|null}} Feature
 *
 * @typedef {object} Forest See `forest.py`.
 * @property {Feature[]} features
 * @property {string[]} classes
 * @property {{ranks: number | null, least: number, byClass: boolean, byRows: boolean}} view At first.
 * @property {boolean} boosted
 * @property {number[]} rankSizes
 * @property {Numbers} nodeFeature
 * @property {Numbers} endNode
 * @property {Numbers} endClass
 * @property {Numbers} endPaths
 * @property {Numbers} firstEnd
 * @property {Numbers} routed
 * @property {Numbers} routes
 * @property {Numbers} curveRows
 *
 * @typedef {object} Data See `content.py`.
 * @property {string} title
 * @property {string} subtitle
 * @property {number} size
 * @property {Numbers} rowNumbers
 * @property {Numbers} roles 0 for training, 1 for held out, 2 for no label.
 * @property {Column[]} columns
 * @property {number} target
 * @property {number} colour The column that colours the map at first.
 * @property {string[]} palette
 * @property {Region[]} regions
 * @property {number} regionColumn
 * @property {[number, string][]} suspects A row, and what is said of it.
 * @property {{k: number, rows: Numbers}|null} similar The `k` rows most like each row.
 * @property {Numbers|null} novel 1 for a new row that is unlike the training rows.
 * @property {boolean} [framed] By a notebook's widget.
 * @property {MapData[]} maps
 * @property {string[]} header
 * @property {Forest|null} forest
 * @property {[string, number, number][]} ranking Name, score and column.
 * @property {string[][]} linked The columns that each ranked one stands for.
 * @property {string} rankingUnit
 * @property {[string, string][]} verdicts
 * @property {string[][]} scoreboard
 * @property {string[]} warnings
 * @property {string[]} cuts
 * @property {string[]} notes
 * @property {string[]} recipe
 */

/** @type {Record<string, new (buffer: ArrayBuffer, at: number, length: number) => Numbers>} */
const ARRAYS = {
  uint8: Uint8Array,
  int8: Int8Array,
  uint16: Uint16Array,
  int16: Int16Array,
  int32: Int32Array,
  float32: Float32Array,
  float64: Float64Array,
};

/** @param {string} encoded @returns {Promise<Data>} */
export async function unpack(encoded) {
  const bytes = decoded(encoded);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  const buffer = await new Response(stream).arrayBuffer();
  const length = Number(new DataView(buffer).getBigUint64(0, true));
  return JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 8, length)), (_, value) =>
    value?.$array ? new ARRAYS[value.$array](buffer, 8 + length + value.at, value.length) : value,
  );
}

/** Newer browsers do this themselves, several times as fast. @param {string} encoded @returns {Uint8Array<ArrayBuffer>} */
function decoded(encoded) {
  const native = /** @type {any} */ (Uint8Array).fromBase64?.(encoded);
  if (native) return native;
  const binary = atob(encoded);
  const bytes = new Uint8Array(binary.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = binary.charCodeAt(at);
  return bytes;
}
