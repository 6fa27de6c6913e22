/** @file The list of the labels most in doubt. */

import { aside, button, html, shortList } from "../ui/dom.js";
import { rowItem } from "./similar.js";

/** @import {Store} from "../core/store.js" */

/** @param {Store} store */
export function suspectsPanel(store) {
  const { suspects } = store.data;
  if (!suspects.length) return null;
  const listed = new Set(suspects.map(([row]) => row));
  const all = button(
    "Select these",
    () => store.select((row) => listed.has(row), "Doubtful labels"),
    { class: "plain soft" },
  );
  return html(
    "section",
    { id: "suspects" },
    html("div", { class: "bar" }, html("h2", { class: "grow" }, "Doubtful labels"), all),
    aside("Trees that never saw these rows predict something else. The worst come first."),
    ...shortList(
      suspects.map(([row, said]) => rowItem(store, row, said)),
      4,
    ),
  );
}
