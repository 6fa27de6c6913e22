/** @file SVG that carries its own look, so that it can be saved as it is seen. */

import { themed } from "../core/colours.js";
import { button, download, html, svg } from "./dom.js";
import { TYPE } from "./measure.js";

/** @import {Attributes, Child} from "./dom.js" */

/** A picture's pixels are this many times as fine as its units. */
export const SHARPNESS = 2;

/** @param {number} width @param {number} height @param {...Child} children */
export function picture(width, height, ...children) {
  return svg("svg", { viewBox: `0 0 ${width} ${height}`, ...TYPE }, ...children);
}

/**
 * Text with a halo, legible on any marks.
 * @param {string} text
 * @param {number} x
 * @param {number} y
 * @param {Attributes} [attributes]
 */
export function lettering(text, x, y, attributes = {}) {
  const halo = { stroke: themed("card"), "stroke-width": 3, "stroke-opacity": 0.85 };
  const look = { fill: themed("ink"), "paint-order": "stroke", "stroke-linejoin": "round" };
  return svg("text", { x, y, dy: "0.35em", ...halo, ...look, ...attributes }, text);
}

/** @param {string} name @param {() => SVGSVGElement} make */
export function saveButtons(name, make) {
  const buttons = ["PNG", "SVG"].map((kind) =>
    button(kind, () => save(standalone(make()), `${name}.${kind.toLowerCase()}`), {
      class: "plain soft",
      "aria-label": `Save the ${name} as ${kind}`,
    }),
  );
  return html("span", { class: "group" }, ...buttons);
}

/**
 * A copy of a picture with a size and a background of its own.
 * @param {SVGSVGElement} shown
 */
export function standalone(shown) {
  const { width, height } = shown.viewBox.baseVal;
  const copy = /** @type {SVGSVGElement} */ (shown.cloneNode(true));
  copy.prepend(svg("rect", { width, height, fill: themed("card") }));
  copy.setAttribute("width", String(width));
  copy.setAttribute("height", String(height));
  return copy;
}

/**
 * Draw a picture in pixels.
 * @param {SVGSVGElement} drawing From `standalone`.
 */
export async function rasterised(drawing) {
  const { width, height } = drawing.viewBox.baseVal;
  const image = html("img", { src: URL.createObjectURL(asFile(drawing)) });
  await image.decode();
  const canvas = html("canvas", { width: SHARPNESS * width, height: SHARPNESS * height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  URL.revokeObjectURL(image.src);
  return canvas;
}

/** @param {SVGSVGElement} drawing */
function asFile(drawing) {
  // XML allows no control characters.
  const text = new XMLSerializer()
    .serializeToString(drawing)
    .replace(/[\p{Cc}\ufffe\uffff]/gu, " ");
  return new Blob([text], { type: "image/svg+xml" });
}

/** @param {SVGSVGElement} drawing @param {string} name */
async function save(drawing, name) {
  if (name.endsWith(".svg")) return download(asFile(drawing), name);
  (await rasterised(drawing)).toBlob((blob) => download(blob, name));
}
