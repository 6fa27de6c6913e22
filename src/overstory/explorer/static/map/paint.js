/** @file How each point is to be drawn. */

import { shownColour } from "../core/colours.js";
import { range } from "../core/columns.js";
import { DIAMOND, packed } from "./raster.js";

/**
 * @import {Colouring} from "../core/colours.js"
 * @import {Store} from "../core/store.js"
 */

/** A selection of no more rows than this has its points ringed. */
const FEW_ROWS = 12;
const FULL_STRENGTH = 255;
/** The strength of the rows that take a link in the fewest trees. */
const LEAST_STRENGTH = 25;

/**
 * Work out the colour, shape and strength of each point.
 * @param {Store} store
 * @param {Colouring} colours
 * @param {Int32Array} rows In the order of drawing.
 */
export function painted({ data, state }, { entries, entryOf }, rows) {
  const { selection, passes } = state;
  const fades = !!(selection || passes);
  const palette = Int32Array.from(entries, (entry) => packed(shownColour(entry, fades)));
  // A selected row that takes the link stays at full strength, in however few trees it does so.
  const [least, most] = passes && !selection ? range([passes]) : [0, 0];
  const isSmall = selection?.rows.length <= FEW_ROWS;
  const paint = {
    colours: new Int32Array(rows.length),
    shapes: new Uint8Array(rows.length),
    strengths: new Uint8Array(rows.length),
    fades,
    ringed: isSmall ? Array.from(selection.rows, (row) => rows.indexOf(row)) : [],
  };
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    paint.colours[i] = palette[entryOf[row]];
    paint.shapes[i] = data.roles[row] + DIAMOND * (data.novel?.[row] ?? 0);
    if ((selection && !selection.mask[row]) || (passes && !passes[row])) continue;
    const share = most > least ? (passes[row] - least) / (most - least) : 1;
    paint.strengths[i] = LEAST_STRENGTH + (FULL_STRENGTH - LEAST_STRENGTH) * share ** 2;
  }
  return paint;
}
