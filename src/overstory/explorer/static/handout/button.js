/** @file The Report button. It saves a file, since a notebook's frame is not allowed to print. */

import { button, download, html } from "../ui/dom.js";
import { numberedMaps } from "./maps.js";
import { sections } from "./sections.js";
import { STYLE } from "./style.js";

/** @import {Store} from "../core/store.js" */

/** The pixels between the margins of Letter paper, which is shorter than A4. */
const PAGE_HEIGHT = 950;
/** Room for the table's titles on the second page, and for the fonts of another machine. */
const SLACK = 80;
const POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";
const HINT = "To get a PDF, print this page and choose Save as PDF.";

/**
 * A page that is not of one map has no button.
 * @param {Store} store
 */
export function reportButton(store) {
  if (!store.data.handout) return null;
  const name = `${store.data.title.replace(/\.[a-z.]+$/i, "")} report.html`;
  return button("Report", async () => download(await handoutFile(store), name), {
    title: "Save a page or two to print or send. It holds no table of rows.",
  });
}

/** @param {Store} store */
async function handoutFile(store) {
  const { title, regions } = store.data.handout;
  const maps = await numberedMaps(store);
  const page = html(
    "html",
    { lang: "en" },
    html(
      "head",
      {},
      html("meta", { charset: "utf-8" }),
      html("meta", { name: "viewport", content: "width=device-width, initial-scale=1" }),
      html("meta", { "http-equiv": "Content-Security-Policy", content: POLICY }),
      html("link", { rel: "icon", href: "data:," }),
      html("title", {}, title),
      html("style", {}, STYLE),
    ),
    html(
      "body",
      {},
      html("p", { class: "hint" }, HINT),
      fullest((listed) => sections(store, maps, listed), regions.lines.length),
    ),
  );
  return new Blob(["<!doctype html>\n", page.outerHTML, "\n"], { type: "text/html" });
}

/**
 * The layout with the most regions that prints on two pages.
 * @param {(listed: number) => HTMLElement} layOut
 * @param {number} most
 */
function fullest(layOut, most) {
  // A shadow root keeps the handout's styles and the page's apart while it is measured.
  const host = html("div", { style: "all:initial;position:fixed;visibility:hidden;width:180mm" });
  const shadow = host.attachShadow({ mode: "open" });
  const style = html("style", {}, STYLE);
  document.body.append(host);
  for (let listed = most; ; listed--) {
    const layout = layOut(listed);
    shadow.replaceChildren(style, layout);
    if (listed === 0 || fitsTwoPages(layout)) {
      host.remove();
      return layout;
    }
  }
}

/** @param {HTMLElement} layout */
function fitsTwoPages(layout) {
  const { top, bottom } = layout.getBoundingClientRect();
  const unbroken = [...layout.querySelectorAll("section:not(#regions), tr")];
  const boxes = unbroken.map((element) => element.getBoundingClientRect());
  const endOfFirst = top + PAGE_HEIGHT;
  const startOfSecond = boxes.find((box) => box.bottom > endOfFirst)?.top ?? endOfFirst;
  return bottom - Math.min(startOfSecond, endOfFirst) <= PAGE_HEIGHT - SLACK;
}
