/** @file Read a row's reasons from the payload, and average them over a selection. */

/**
 * @import {Bars, Contributions, Numbers} from "./payload.js"
 * @typedef {{code: number, size: number}} Part `code` is a position in `Bars.names`.
 * @typedef {object} Account Parts, largest first, that lead from `baseline` towards `total`.
 * @property {Part[]} parts
 * @property {number} baseline
 * @property {number} total
 * @property {number} output The class that they are towards, or 0 for a number.
 */

/**
 * Where a row stands among those that have bars, or -1.
 * @param {Bars} bars
 * @param {number} row
 */
export function slotOf({ rows }, row) {
  let low = 0;
  let high = rows.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (rows[middle] < row) low = middle + 1;
    else high = middle;
  }
  return rows[low] === row ? low : -1;
}

/** @param {Part[]} parts */
function largestFirst(parts) {
  return parts.filter(({ size }) => size).sort((a, b) => Math.abs(b.size) - Math.abs(a.size));
}

/** @param {Bars} bars @param {number} slot */
export function partsOf({ k, codes, steps, units }, slot) {
  return largestFirst(
    Array.from({ length: k }, (_, rank) => ({
      code: codes[slot * k + rank],
      size: steps[slot * k + rank] * units[slot],
    })),
  );
}

/** @param {Contributions} contributions @param {number} slot @returns {Account} */
export function accountOf(contributions, slot) {
  const { baseline, total, output } = contributions;
  const parts = partsOf(contributions, slot);
  return { parts, baseline: baseline[slot], total: total[slot], output: output[slot] };
}

/**
 * The mean account of the selected rows, towards the class that most of them are predicted to be.
 * Of two classes, what counts towards one counts against the other, so every row takes part. Of
 * more, only the rows with that prediction do. It is null if no selected row has contributions.
 * @param {Contributions} contributions
 * @param {ArrayLike<number>} mask 1 for each selected row of the page.
 * @returns {(Account & {held: number, averaged: number}) | null}
 */
export function meanAccount(contributions, mask) {
  const { rows, isRandom, classes, names, k, codes, steps, units, scale } = contributions;
  const slots = [];
  const votes = new Int32Array(classes.length || 1);
  for (let slot = 0; slot < rows.length; slot++) {
    if (!mask[rows[slot]] || !isRandom[slot]) continue;
    slots.push(slot);
    votes[contributions.output[slot]]++;
  }
  if (!slots.length) return null;
  const output = votes.indexOf(Math.max(...votes));
  const canTurn = classes.length === 2 && scale === "probability";
  const averaged = canTurn ? slots.length : votes[output];
  const sums = new Float64Array(names.length);
  let baseline = 0;
  let total = 0;
  for (const slot of slots) {
    const agrees = contributions.output[slot] === output;
    if (!agrees && !canTurn) continue;
    const unit = (agrees ? units[slot] : -units[slot]) / averaged;
    for (let at = slot * k; at < (slot + 1) * k; at++) sums[codes[at]] += steps[at] * unit;
    const turned = (/** @type {Numbers} */ shares) => (agrees ? shares[slot] : 1 - shares[slot]);
    baseline += turned(contributions.baseline) / averaged;
    total += turned(contributions.total) / averaged;
  }
  const parts = largestFirst(Array.from(sums, (size, code) => ({ code, size })));
  return { parts, baseline, total, output, held: slots.length, averaged };
}
