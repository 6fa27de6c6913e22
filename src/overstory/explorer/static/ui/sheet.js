/** @file Stack a title, a drawing and notes into one picture that can be read on its own. */

import { themed } from "../core/colours.js";
import { svg } from "./dom.js";
import { EXACT, TYPE, wrapped } from "./measure.js";
import { lettering, picture } from "./picture.js";

/**
 * @import {Data} from "../core/payload.js"
 * @import {Font} from "./measure.js"
 * @typedef {{element: SVGElement, height: number}} Strip A part of a picture, drawn from its top.
 */

/** The space between text and the picture's edge. */
export const PADDING = 12;
const LEADING = 1.4;

/** @param {number} width @param {Strip[]} strips */
export function sheet(width, strips) {
  const { element, height } = stacked(strips);
  return picture(Math.ceil(width), Math.ceil(height), svg("g", EXACT, element));
}

/** @param {Strip[]} strips @returns {Strip} */
export function stacked(strips) {
  const element = svg("g");
  let height = 0;
  for (const strip of strips) {
    element.append(moved(strip.element, 0, height));
    height += strip.height;
  }
  return { element, height };
}

/** @param {SVGElement} element @param {number} x @param {number} y */
export function moved(element, x, y) {
  return svg("g", { transform: `translate(${x} ${y})` }, element);
}

/** @param {number} height @returns {Strip} */
export function space(height) {
  return { element: svg("g"), height };
}

/**
 * Text on as many lines as it needs.
 * @param {string} text
 * @param {number} width That of the picture.
 * @param {Font & {fill?: string}} [look]
 * @returns {Strip}
 */
export function paragraph(text, width, look = {}) {
  const step = LEADING * (look["font-size"] ?? TYPE["font-size"]);
  const lines = text ? wrapped(text, width - 2 * PADDING, look) : [];
  const texts = lines.map((line, index) => lettering(line, PADDING, step * (index + 0.5), look));
  return { element: svg("g", {}, ...texts), height: step * lines.length };
}

/**
 * The page's title, and a line under it.
 * @param {Data} data
 * @param {string} subtitle
 * @param {number} width
 */
export function heading(data, subtitle, width) {
  return stacked([
    space(8),
    paragraph(data.title, width, { "font-size": 16, "font-weight": 700 }),
    paragraph(subtitle, width, { "font-size": 12, fill: themed("soft") }),
    space(4),
  ]);
}

/**
 * Small print for the foot of a picture. Falsy sentences are skipped.
 * @param {(string|false)[]} sentences
 * @param {number} width
 */
export function footnotes(sentences, width) {
  const look = { fill: themed("soft") };
  const notes = sentences.map((sentence) => paragraph(sentence || "", width, look));
  return stacked([...notes, space(8)]);
}
