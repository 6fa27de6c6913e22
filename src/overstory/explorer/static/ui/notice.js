/** @file A message about the whole page, which stays until it is dismissed. */

import { button, html } from "./dom.js";

/** @param {string} message */
export function showNotice(message) {
  document.getElementById("notice")?.remove();
  const notice = html(
    "div",
    { id: "notice", class: "warning", role: "alert" },
    html("p", { class: "grow" }, message),
    button("Dismiss", () => notice.remove()),
  );
  document.querySelector("main").before(notice);
}
