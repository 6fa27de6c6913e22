/** @file Unpack the data that `page.py` put in the page. */

/**
 * @typedef {Uint8Array|Int8Array|Uint16Array|Int16Array|Int32Array|Float32Array|Float64Array} Numbers
 *
 * @typedef {object} Column A missing value is NaN among numbers, and -1 among codes of `levels`.
 * @property {string} name
 * @property {"number"|"date"|"duration"|"category"|"text"} kind "text" seldom repeats, as a name
 *   does. A date is in milliseconds, and a duration or a time of day is in seconds.
 * @property {string} [zone] The time zone on whose clocks its dates are given.
 * @property {number|Numbers} [offsets] The seconds by which the rows' clocks are ahead of UTC.
 * @property {boolean} [isWidened] It came as float64, though float32 holds its values exactly.
 * @property {boolean} [ranked] Its levels are compared by their positions.
 * @property {[string, string]} [pandas] How pandas reaches it, and what it compares with a bound.
 * @property {boolean} [prose] It is free text, such as a review, and is read by its words.
 * @property {number} [cutAt] The length to which its longer texts were cut, if any were.
 * @property {Numbers} values
 * @property {number} [low]
 * @property {number} [high]
 * @property {string[]} [levels]
 * @property {boolean} [inOrder] Its levels are in an order that the table gave them.
 * @property {boolean} [ordered]
 * @property {boolean} [literal] Its levels are numbers, or true and false.
 * @property {boolean} [used] The model reads it.
 * @property {boolean} [outcome] It holds times to an event, or the events.
 * @property {string} [derived] What it is, if the model made it.
 *
 * @typedef {object} Region A saved map's regions have only a name, and no examples.
 * @property {string} name
 * @property {string|null} rule
 * @property {string} [query]
 * @property {number} [precision]
 * @property {number} [recall]
 * @property {number} [baseline] The precision of a rule that matches every row.
 * @property {string[]} [mixes] Its figures for each target, beside those of all the rows.
 * @property {string} [distinctive]
 * @property {string[]} [keywords] Words of its texts that are rare elsewhere.
 * @property {string} [standing] Whether it is an island, and whether it is stable, in words.
 * @property {number|null} [parent] For a subregion, the position of its region.
 * @property {number[]} examples Rows that are typical of it.
 *
 * @typedef {object} Survival
 * @property {string} time The name of the times.
 * @property {string} event The event, in words.
 * @property {number} horizon The time at which groups are compared.
 * @property {Numbers} times NaN for a row with no label.
 * @property {Numbers} events 1 for an event, and 0 for a row that was cut short.
 *
 * @typedef {object} Target See `payload/targets.py`.
 * @property {number} column That of its labels, or of its events, or -1.
 * @property {number} prediction The column of its prediction, or -1.
 * @property {Numbers|null} [weights] How much each row counts.
 * @property {boolean} [hidesWeights] It has weights, which are a hidden column.
 * @property {(number|null)[]} [bounds] A mean takes a wild value as the nearer of these.
 * @property {Survival|null} [survival] Null if the rows came with no times.
 *
 * @typedef {{name: string, note: string, axes: Numbers[], backdrop: Numbers[]|null,
 *   frame?: number[][]|null, scores?: [string, string][], standing?: string}} MapData `frame` has
 *   the ends of each axis to show, if not all of it. A map that is compared with others has
 *   `scores`, and may have a `standing`: "best", "suggested" or "tied".
 * @typedef {{levels?: string[], values?: Numbers}} Axis
 * @typedef {{grid: Axis, outputs: number[], liveliest: number, low: number, high: number,
 *   steps: Numbers}} Curves
 * @typedef {{name: string, kind: string, column: number, curves: Curves|null,
 *   cuts: (Axis & {node: Numbers, code: Numbers})|null}} Feature
 *
 * @typedef {object} Forest See `payload/tree_tops.py`.
 * @property {Feature[]} features
 * @property {string} target What the trees predict, unless that is hidden.
 * @property {string[]} classes
 * @property {{ranks: number | null, least: number, byClass: boolean, byRows: boolean}} view
 *   How the paths are first shown.
 * @property {boolean} boosted
 * @property {number[]} rankSizes
 * @property {Numbers} nodeFeature What each node splits on, or -1. Nodes are listed rank by rank.
 * @property {Numbers} endNode An end is a path's last node in the page, with the class of its leaf.
 * @property {Numbers} endClass
 * @property {Numbers} endPaths The number of paths that share each end.
 * @property {Numbers} firstEnd The position of each tree's first end.
 * @property {Numbers} routed The rows whose routes the page holds.
 * @property {Numbers} routes Routed rows by trees: the row's end, counted from the tree's first.
 * @property {Numbers} curveRows The rows that have ICE curves.
 *
 * @typedef {object} Bars Some rows' `k` largest numbers, by column. See `payload/reasons.py`.
 * @property {Numbers} rows In order.
 * @property {string[]} names
 * @property {number[]} columns The position of each name among the page's columns, or -1.
 * @property {number} k
 * @property {Numbers} codes Rows by `k`: positions in `names`.
 * @property {Numbers} steps Rows by `k`: the numbers, as multiples of their row's unit.
 * @property {Numbers} units
 *
 * @typedef {object} Totals What each row's contributions add up to.
 * @property {Numbers} baseline
 * @property {Numbers} total A number, or the predicted class's probability.
 * @property {Numbers} output The predicted class, among `classes`.
 * @property {Numbers} isRandom 0 for a row that is held only because it is listed, or strange.
 * @property {boolean} isCut Rows have more contributions than the `k` that are held.
 * @property {string[]} classes
 * @property {string} target
 * @property {"probability"|"prediction"|"raw score"} scale
 * @property {string} source Which trees they are from, in words.
 *
 * @typedef {Bars & Totals} Contributions
 *
 * @typedef {object} Reasons
 * @property {Contributions|null} contributions
 * @property {(Bars & {usual: (number|string|null)[]})|null} apart In standard deviations.
 * @property {string} refusal Why a map with a target has no contributions, or nothing.
 *
 * @typedef {object} Doubts See `payload/doubts.py`.
 * @property {string} target
 * @property {number} count How many labels stand out in the whole table.
 * @property {number} held How many of those rows the page holds, whether or not it lists them.
 * @property {string[]|null} classes Null for a target of numbers.
 * @property {(string|number)[]} labels Those of the `suspects`.
 * @property {(string|number)[]} suggestions
 *
 * @typedef {object} Data See `payload/content.py`.
 * @property {string} title
 * @property {string} subtitle
 * @property {number} size
 * @property {Numbers} rowNumbers
 * @property {Numbers} roles For each row: 0 for training, `HELD_OUT` or `UNLABELLED`.
 * @property {Column[]} columns
 * @property {boolean} readsAbsent The model reads a column that the page does not hold.
 * @property {boolean} [readsText] The model reads free text, even if the page does not hold it.
 * @property {string[]} [stopWords] Words that say nothing of a text's subject.
 * @property {number} target The column that stands for the first target, or -1.
 * @property {Target[]} targets Those that are not hidden.
 * @property {boolean} isSample The table has more rows than the page.
 * @property {boolean} columnsCut Some columns did not fit in the page.
 * @property {number} [absentColumns] How many of the table's columns are hidden, or did not fit.
 * @property {number} colour The column that colours the map at first.
 * @property {string[]} palette
 * @property {Region[]} regions
 * @property {number} regionColumn
 * @property {Region[]} subregions
 * @property {number} subregionColumn
 * @property {string} cutsNote What to say of regions whose number the user chose, or nothing.
 * @property {string} curvesNote A caution about the regions' curves, or nothing.
 * @property {[number, string][]} suspects A row, and why its label is in doubt.
 * @property {string} suspectsNote How many labels seem wrong, or nothing if none was judged.
 * @property {Doubts|null} doubts
 * @property {{k: number, rows: Numbers}|null} similar The `k` rows most like each row.
 * @property {string} similarNote How those rows were chosen.
 * @property {Numbers|null} novel 1 for a new row that is unlike the training rows.
 * @property {Reasons|null} [reasons]
 * @property {boolean} [framed] Whether a notebook's widget holds the page.
 * @property {MapData[]} maps
 * @property {string[]} header
 * @property {Forest|null} forest
 * @property {[string, number, number][]} ranking Name, score and column.
 * @property {string[][]} linked The columns that each ranked one stands for.
 * @property {string} rankingUnit
 * @property {{level: "good"|"fair"|"poor"|"unknown", headline: string, reasons: string[]}|null} trust
 * @property {[string, string][]} verdicts
 * @property {string[][]} scoreboard
 * @property {string[]} warnings
 * @property {string[]} cuts
 * @property {string[]} notes
 * @property {string[]} recipe
 * @property {import("../handout/sections.js").Handout|null} [handout] The words of the report.
 */

export const HELD_OUT = 1;
export const UNLABELLED = 2;

/** The payload starts with the length of its JSON, in this many bytes. */
const HEADER_BYTES = 8;

/** @type {Record<string, new (buffer: ArrayBuffer, offset: number, length: number) => Numbers>} */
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
  const jsonBytes = Number(new DataView(buffer).getBigUint64(0, true));
  const json = new TextDecoder().decode(new Uint8Array(buffer, HEADER_BYTES, jsonBytes));
  const arraysStart = HEADER_BYTES + jsonBytes;
  return JSON.parse(json, (_, value) => {
    if (!value?.$array) return value;
    return new ARRAYS[value.$array](buffer, arraysStart + value.at, value.length);
  });
}

/**
 * Decode base64, natively where the browser can, which is several times as fast.
 * @param {string} encoded
 * @returns {Uint8Array<ArrayBuffer>}
 */
function decoded(encoded) {
  const native = /** @type {any} */ (Uint8Array).fromBase64?.(encoded);
  if (native) return native;
  const binary = atob(encoded);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  return bytes;
}
