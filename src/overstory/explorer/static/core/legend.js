/** @file What a legend says, whether it is shown in the page or drawn in a picture. */

import { clockInWords } from "./clocks.js";
import { shownColour } from "./colours.js";
import { namesRegions } from "./names.js";
import { HELD_OUT, UNLABELLED } from "./payload.js";
import { isNovelty, SHADES } from "./scale.js";
import { shortLabels } from "./short_labels.js";
import { whole } from "./words.js";

/**
 * @import {Colouring} from "./colours.js"
 * @import {Column, Data} from "./payload.js"
 * @typedef {object} Key One thing that a legend names.
 * @property {string} label In full.
 * @property {number} count
 * @property {(row: number) => boolean} holds
 *
 * @typedef {Key & {from: string, to: string}} StepKey Its rows' colours run between these two.
 * @typedef {Key & {short: string, colour: string, level?: boolean, codes?: number[]}} EntryKey
 *   `short` differs from every other entry's, so it must not be cut further. `codes` are the
 *   levels that share an entry.
 * @typedef {Key & {sign: string, shape: "ring"|"cross"|"diamond"}} ShapeKey
 *
 * @typedef {object} Legend
 * @property {string} title The name of the column that gives the colours, or nothing.
 * @property {StepKey[]} steps Of numbers, dates or durations, from the lowest. Some may be empty.
 * @property {string[]} ends Labels for the scale's two ends, where its steps' have no room.
 * @property {EntryKey[]} entries The levels, the other levels and the missing values, if any row
 *   has them.
 * @property {ShapeKey[]} shapes Held-out, unlabelled and novel rows, if there are any.
 * @property {string[]} notes Sentences without which the legend could be misread.
 */

/** An entry's short label has about this many letters. */
const LETTERS = 36;

/** @type {WeakMap<Data, ShapeKey[]>} */
const countedShapes = new WeakMap();

/**
 * @param {Data} data
 * @param {Colouring} colouring
 * @param {boolean} [fades] Whether some rows are faded, which changes the colours of grey ones.
 * @returns {Legend}
 */
export function legendOf(data, colouring, fades = false) {
  const { column } = colouring;
  const steps = stepsOf(colouring);
  let ends = steps.length ? [steps[0].label, steps.at(-1).label] : [];
  if (steps.length && isNovelty(column)) ends = ["strange", "ordinary"];
  return {
    title: column?.name ?? "",
    steps,
    ends,
    entries: column ? entriesOf(colouring, fades) : [],
    shapes: shapeKeys(data),
    notes: column ? notesOn(data, column) : [],
  };
}

/** @param {Colouring} colouring @returns {StepKey[]} */
function stepsOf({ scale, entries, entryOf }) {
  if (!scale?.steps.some(({ count }) => count)) return [];
  return scale.steps.map(({ label, count }, step) => {
    const [first, last] = [SHADES * step, SHADES * (step + 1) - 1];
    const holds = (/** @type {number} */ row) => entryOf[row] >= first && entryOf[row] <= last;
    return { label, count, holds, from: entries[first].colour, to: entries[last].colour };
  });
}

/** @param {Colouring} colouring @param {boolean} fades @returns {EntryKey[]} */
function entriesOf({ column, scale, entries, entryOf }, fades) {
  const first = SHADES * (scale?.steps.length ?? 0);
  const listed = [...entries.keys()].filter((index) => index >= first && entries[index].count);
  const labels = listed.map((index) => entries[index].label);
  const shorts = namesRegions(column) ? labels : shortLabels(labels, LETTERS);
  return listed.map((index, position) => {
    const { label, count, level, codes } = entries[index];
    const colour = shownColour(entries[index], fades);
    const holds = (/** @type {number} */ row) => entryOf[row] === index;
    return { label, short: shorts[position], colour, count, level, codes, holds };
  });
}

/**
 * The keys of the points that have a shape of their own.
 * @param {Data} data
 */
export function shapeKeys(data) {
  if (!countedShapes.has(data)) countedShapes.set(data, shapesOf(data));
  return countedShapes.get(data);
}

/** @param {Data} data @returns {ShapeKey[]} */
function shapesOf({ roles, novel }) {
  /** @param {ArrayLike<number>} codes @param {number} code */
  function rowsWith(codes, code) {
    let count = 0;
    for (let row = 0; row < codes.length; row++) if (codes[row] === code) count++;
    return { count, holds: (/** @type {number} */ row) => codes[row] === code };
  }
  /** @type {ShapeKey[]} */
  const keys = [
    { label: "held out", sign: "○", shape: "ring", ...rowsWith(roles, HELD_OUT) },
    { label: "no label", sign: "×", shape: "cross", ...rowsWith(roles, UNLABELLED) },
    { label: "unlike the training rows", sign: "◇", shape: "diamond", ...rowsWith(novel ?? [], 1) },
  ];
  return keys.filter(({ count }) => count);
}

/** @param {Data} data @param {Column} column */
function notesOn({ isSample, size }, column) {
  return [
    isNovelty(column) && "A p-value: the lowest are the strangest rows.",
    column.zone && `Times are in ${clockInWords(column)}.`,
    column.cutAt && `Texts are cut to ${whole(column.cutAt)} letters.`,
    isSample && `Counts are of the page's sample of ${whole(size)} rows.`,
  ].filter(Boolean);
}
