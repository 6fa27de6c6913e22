/** @file Write rows as CSV. */

import { exact, valueText } from "../core/words.js";

/** @import {Data} from "../core/payload.js" */

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/**
 * Quote text where CSV needs it, and put `'` before any that a spreadsheet would run as a formula.
 * @param {string} text
 */
function field(text) {
  const safe = /^[=+\-@\t\r]/.test(text) && !NUMBER.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

/** @param {Data} data @param {Int32Array} rows */
export function asCsv(data, rows) {
  const columns = data.columns.filter((column) => !column.derived);
  const derived = data.columns.filter((column) => column.derived);
  const axes = data.maps.flatMap((map) => map.axes);
  const lines = Array.from(rows, (row) => {
    const values = columns.map((column) => field(valueText(column, row)));
    const points = axes.map((axis) => exact(axis[row], axis instanceof Float32Array));
    const derivedValues = derived.map((column) => field(valueText(column, row)));
    return `${[data.rowNumbers[row], ...values, ...points, ...derivedValues].join(",")}\r\n`;
  });
  // The byte order mark tells a spreadsheet that the file is UTF-8.
  const header = `\ufeff${data.header.map(field).join(",")}\r\n`;
  return new Blob([header, lines.join("")], { type: "text/csv" });
}
