/** @file Small tables and forests, in the form in which the page holds them. */

export function numbers(name, values, more = {}) {
  const known = values.filter(Number.isFinite);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  return {
    name,
    kind: "number",
    values: Float64Array.from(values),
    low,
    high,
    used: true,
    ...more,
  };
}

export function dates(name, texts) {
  return numbers(name, texts.map(Date.parse), { kind: "date" });
}

/** A missing value is null. The levels are in alphabetical order. */
export function category(name, labels, more = {}) {
  const levels = [...new Set(labels)].filter((label) => label !== null).sort();
  const values = Int16Array.from(labels, (label) => levels.indexOf(label));
  return { name, kind: "category", levels, values, used: true, ...more };
}

export function table(columns, more = {}) {
  const size = columns[0].values.length;
  const rowNumbers = Int32Array.from(sequence(size), (row) => row + 1);
  return { columns, size, rowNumbers, target: -1, colour: -1, ranking: [], maps: [], ...more };
}

export function sequence(length) {
  return [...Array(length).keys()];
}

export function rowsOf(mask) {
  return sequence(mask.length).filter((row) => mask[row]);
}

export function selectionOf(size, wanted) {
  const mask = Uint8Array.from(sequence(size), (row) => Number(wanted(row)));
  return { mask, rows: Int32Array.from(rowsOf(mask)) };
}

export const AGE = 0;
export const TOWN = 1;

/**
 * Two trees, with their nodes numbered rank by rank. Each leaf shows its class.
 *
 *     0 age < 30 ─┬─ 2 town is Ayr ─┬─ 6 no      1 age < 50 ─┬─ 4 age < 20 ─┬─ 8 no
 *                 │                 └─ 7 yes                 │              └─ 9 no
 *                 └─ 3 yes                                   └─ 5 yes
 *
 * Four rows go through them, to leaves 6 and 8, 7 and 9, 3 and 9, and 3 and 5.
 */
export function twoTrees() {
  return {
    features: [
      { name: "age", cuts: { node: [0, 1, 4], code: [1, 2, 0], values: [20, 30, 50] } },
      { name: "town", cuts: { node: [2], code: [0], levels: ["Ayr"] } },
    ],
    rankSizes: [2, 4, 4],
    nodeFeature: Int8Array.of(AGE, AGE, TOWN, -1, AGE, -1, -1, -1, -1, -1),
    endNode: [3, 6, 7, 5, 8, 9],
    endClass: [1, 0, 1, 1, 0, 0],
    endPaths: [1, 1, 1, 1, 1, 1],
    firstEnd: [0, 3],
    routed: [0, 1, 2, 3],
    routes: [1, 1, 2, 2, 0, 2, 0, 0],
  };
}
