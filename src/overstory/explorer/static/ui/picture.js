/** @file SVG that carries its own look, so that it can be saved as it is seen. */

import { themed } from "../core/colours.js";
import { button, download, html, svg } from "./dom.js";

/** @import {Attributes, Child} from "./dom.js" */

/** @param {number} width @param {number} height @param {...Child} children */
export function picture(width, height, ...children) {
  const font = { "font-family": 'system-ui, "Noto Sans", sans-serif', "font-size": 11 };
  return svg("svg", { viewBox: `0 0 ${width} ${height}`, ...font }, ...children);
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
    button(kind, () => save(make(), `${name}.${kind.toLowerCase()}`), {
      class: "plain soft",
      "aria-label": `Save the ${name} as ${kind}`,
    }),
  );
  return html("span", { class: "group" }, ...buttons);
}

/** @param {SVGSVGElement} shown @param {string} name */
async function save(shown, name) {
  const { width, height } = shown.viewBox.baseVal;
  const standalone = picture(
    width,
    height,
    svg("rect", { width, height, fill: themed("card") }),
    shown.cloneNode(true),
  );
  standalone.setAttribute("width", String(width));
  standalone.setAttribute("height", String(height));
  // XML allows no control characters.
  const text = new XMLSerializer()
    .serializeToString(standalone)
    .replace(/[\p{Cc}\ufffe\uffff]/gu, " ");
  const drawing = new Blob([text], { type: "image/svg+xml" });
  if (name.endsWith(".svg")) return download(drawing, name);
  const image = html("img", { src: URL.createObjectURL(drawing) });
  await image.decode();
  const canvas = html("canvas", { width: 2 * width, height: 2 * height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  URL.revokeObjectURL(image.src);
  canvas.toBlob((blob) => download(blob, name));
}
