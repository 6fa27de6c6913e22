/** @file Share a person's own findings with the notebook's widget. See `annotations.py`. */

import { listenToHost, tablePositions, tellHost } from "../core/host.js";
import { regionsAt } from "../core/store.js";
import { reviewedRows, reviewTitles } from "./decisions.js";
import { renamedRegions } from "./regions.js";

/**
 * @import {Store} from "../core/store.js"
 * @import {Part} from "../core/view.js"
 * @import {Kind} from "./keeping.js"
 */

/**
 * The widget holds each part's text, and hands it back when the frame is shown again.
 * @param {Store} store
 * @param {Kind} kind
 * @param {Part} part
 */
export function shareWithHost(store, { name, key, shared }, part) {
  let hostsText = "";
  store.watch([key], () => {
    const text = part.save();
    if (text !== hostsText) tellHost("annotated", { part: name, text, content: shared(store) });
    hostsText = text;
  });
  listenToHost("annotate", (message) => {
    if (message.part !== name) return;
    hostsText = message.text;
    store.view.restore(new URLSearchParams({ [name]: hostsText }), (other) => other === part);
  });
}

/** @param {Store} store */
export function sharedSelections(store) {
  return store.state.named.map(({ name, rows }) => ({
    title: name,
    rows: tablePositions(store, rows),
  }));
}

/** @param {Store} store */
export function sharedNames({ data }) {
  return [...new Set(renamedRegions(data).map(({ level }) => level))].map((level) => {
    const { regions, column } = regionsAt(data, level);
    return { title: column.name, level: column.derived, names: regions.map(({ name }) => name) };
  });
}

/** @param {Store} store */
export function sharedDecisions(store) {
  const { decisions } = store.state;
  if (!decisions.size) return null;
  const { accepted, corrected } = reviewedRows(decisions);
  return {
    titles: reviewTitles(store.data),
    accepted: tablePositions(store, accepted),
    corrected: tablePositions(store, corrected),
    corrections: corrected.map((row) => decisions.get(row)),
  };
}
