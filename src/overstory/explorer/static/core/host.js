/** @file Share the selection with the notebook widget that frames the page. Rows go by position. */

/** @import {Store} from "./store.js" */

/** @param {Store} store */
export function talkToHost(store) {
  const { rowNumbers } = store.data;
  // Only a selection made in the page is sent: not the first, empty one, nor one from Python.
  let muted = true;
  store.watch(["selection"], () => {
    if (muted) return;
    const rows = Array.from(store.state.selection?.rows ?? [], (row) => rowNumbers[row] - 1);
    parent.postMessage({ overstory: "selected", rows }, "*");
  });
  muted = false;
  addEventListener("message", ({ source, data }) => {
    if (source !== parent || data?.overstory !== "select") return;
    const wanted = new Set(data.rows);
    muted = true;
    store.select((row) => wanted.has(rowNumbers[row] - 1), "Set from Python");
    muted = false;
  });
  parent.postMessage({ overstory: "ready" }, "*");
}
