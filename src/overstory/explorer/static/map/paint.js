/** @file How each point is to be drawn. */

import { range } from "../core/columns.js";
import { DIAMOND, packed } from "./raster.js";

/**
 * @import {Colouring} from "../core/colours.js"
 * @import {Store} from "../core/store.js"
 */

/** A selection of no more rows than this has its points ringed. */
const FEW_ROWS = 12;

/**
 * Work out the colour, shape and strength of each point.
 * @param {Store} store
 * @param {Colouring} colours
 * @param {Int32Array} rows In the order of drawing.
 */
export function painted({ data, state }, { entries, entryOf }, rows) {
  const { selection, passes } = state;
  const palette = Int32Array.from(entries, (entry) => packed(entry.colour));
  const [least, most] = passes ? range([passes]) : [0, 0];
  const isSmall = selection?.rows.length <= FEW_ROWS;
  const paint = {
    colours: new Int32Array(rows.length),
    shapes: new Uint8Array(rows.length),
    strengths: new Uint8Array(rows.length),
    fades: !!(selection || passes),
    ringed: isSmall ? Array.from(selection.rows, (row) => rows.indexOf(row)) : [],
  };
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    paint.colours[i] = palette[entryOf[row]];
    paint.shapes[i] = data.roles[row] + DIAMOND * (data.novel?.[row] ?? 0);
    if (selection && !selection.mask[row]) continue;
    const share = most > least ? (passes[row] - least) / (most - least) : 1;
    paint.strengths[i] = passes && !passes[row] ? 0 : 25 + 230 * share ** 2;
  }
  return paint;
}
