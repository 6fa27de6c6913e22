/** @file Save a copy of the page that opens on the present view. */

import { button, download } from "../ui/dom.js";
import { themeOf } from "./parts.js";

/** @import {Store} from "../core/store.js" */

/**
 * The copy has this page's own data, so it holds nothing that this page does not.
 * @param {Store} store
 * @param {HTMLElement} payload The element that holds the data. Its body must be as it was loaded.
 */
export function saveViewButton(store, payload) {
  const loaded = [...payload.parentElement.children];
  function save() {
    const view = store.view.saved();
    // The person who gets the copy may prefer the other theme.
    view.set("theme", themeOf(store));
    payload.dataset.view = String(view);
    const body = loaded.map((element) => element.outerHTML);
    const parts = ['<!doctype html>\n<html lang="en">', document.head.outerHTML, "<body>", ...body];
    const name = `${store.data.title.replace(/\.[a-z.]+$/i, "")} view.html`;
    download(new Blob([...parts, "</body></html>\n"], { type: "text/html" }), name);
  }
  return button("Save this view", save, {
    title:
      "Save a page that opens just as this one is now. Like this one, it holds the rows' data.",
  });
}
