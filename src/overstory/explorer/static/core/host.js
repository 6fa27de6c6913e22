/** @file Share the selection with the notebook widget that frames the page. Rows go by position. */

import { counted, whole } from "./words.js";

/** @import {Store} from "./store.js" */

/**
 * Call `receive` with each of the widget's messages of one kind.
 * @param {string} kind
 * @param {(message: any) => void} receive
 */
export function listenToHost(kind, receive) {
  addEventListener("message", ({ source, data }) => {
    if (source === parent && data?.overstory === kind) receive(data);
  });
}

/** @param {string} kind @param {object} [message] */
export function tellHost(kind, message = {}) {
  parent.postMessage({ overstory: kind, ...message }, "*");
}

/**
 * The positions in the table of some of the page's rows.
 * @param {Store} store
 * @param {Iterable<number>} rows
 */
export function tablePositions({ data }, rows) {
  return Array.from(rows, (row) => data.rowNumbers[row] - 1);
}

/**
 * @param {Store} store
 * @param {(message: string) => void} tell
 */
export function talkToHost(store, tell) {
  const { data, state } = store;
  // Only rows that were chosen in the page are sent: not the first, empty selection, nor Python's,
  // which may have more rows than a page with a sample does.
  let muted = true;
  store.watch(["selection"], () => {
    if (!muted) tellHost("selected", { rows: tablePositions(store, state.selection?.rows ?? []) });
  });
  muted = false;
  listenToHost("select", ({ rows }) => {
    const wanted = new Set(rows);
    const isWanted = (/** @type {number} */ row) => wanted.has(data.rowNumbers[row] - 1);
    let held = 0;
    for (let row = 0; row < data.size; row++) if (isWanted(row)) held++;
    const lack = `The page's sample has ${whole(held)} of the ${counted(wanted.size, "row")}`;
    muted = true;
    store.select(isWanted, held < wanted.size ? `Set from Python. ${lack}` : "Set from Python");
    muted = false;
    if (wanted.size && !held) tell(`${lack} that Python selected.`);
  });
  tellHost("ready");
}
