/** @file Share the selection with the notebook widget that frames the page. Rows go by position. */

/** @import {Store} from "./store.js" */

/** @param {Store} store */
export function talkToHost(store) {
  const { rowNumbers } = store.data;
  let listening = true;
  store.watch(["selection"], () => {
    if (listening) return;
    const rows = Array.from(store.state.selection?.rows ?? [], (row) => rowNumbers[row] - 1);
    parent.postMessage({ overstory: "selected", rows }, "*");
  });
  listening = false;
  addEventListener("message", ({ source, data }) => {
    if (source !== parent || data?.overstory !== "select") return;
    const wanted = new Set(data.rows);
    listening = true;
    store.select((row) => wanted.has(rowNumbers[row] - 1), "Set from Python");
    listening = false;
  });
  parent.postMessage({ overstory: "ready" }, "*");
}
