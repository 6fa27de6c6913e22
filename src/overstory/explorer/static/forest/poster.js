/** @file The forest's paths as a picture that can be read on its own. */

import { selectionInWords } from "../map/poster_notes.js";
import { svg } from "../ui/dom.js";
import { footnotes, heading, paragraph, sheet, space } from "../ui/sheet.js";

/** @import {Store} from "../core/store.js" */

/**
 * @param {Store} store
 * @param {SVGSVGElement} diagram As it is on the screen.
 * @param {string} gist What it shows, in a sentence.
 * @param {(string|false)[]} notes How it was chosen and drawn.
 */
export function pathsPoster(store, diagram, gist, notes) {
  const { width, height } = diagram.viewBox.baseVal;
  const marks = [...diagram.children].map((mark) => mark.cloneNode(true));
  return sheet(width, [
    heading(store.data, "The forest's paths", width),
    paragraph(gist, width, { "font-size": 12 }),
    space(6),
    { element: svg("g", {}, ...marks), height },
    space(6),
    footnotes([selectionInWords(store), ...notes], width),
  ]);
}
