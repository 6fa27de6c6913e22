/** @file The handout's pictures of the map: one by its numbered regions, and one by a column. */

import { colouring } from "../core/colours.js";
import { Store } from "../core/store.js";
import { wholeMap } from "../map/poster.js";
import { html } from "../ui/dom.js";
import { rasterised } from "../ui/picture.js";

/**
 * @import {Data} from "../core/payload.js"
 * @typedef {object} Maps
 * @property {HTMLElement} element
 * @property {string[]} colours That of each region.
 */

const WIDTH = 680;
const HEIGHT = 270;
const GAP = 16;

/**
 * @param {Store} store
 * @returns {Promise<Maps>}
 */
export async function numberedMaps({ data }) {
  const column = secondColumn(data);
  const hasRegions = data.regions.length > 0;
  const width = hasRegions && column >= 0 ? (WIDTH - GAP) / 2 : WIDTH;
  const figures = [];
  let colours = /** @type {string[]} */ ([]);
  if (hasRegions) {
    const numbered = withNumbers(data);
    const { heading } = data.handout.regions;
    figures.push(await figure(numbered, heading, data.regionColumn, width));
    const { entries } = colouring(numbered, data.regionColumn, false);
    // The regions that have no colour of their own share the one before that of missing values.
    colours = numbered.regions.map(
      ({ name }) => (entries.find(({ label }) => label === name) ?? entries.at(-2)).colour,
    );
  }
  if (column >= 0 || !hasRegions) {
    const unnamed = { ...data, regions: data.regions.slice(0, 0) };
    figures.push(await figure(unnamed, data.columns[column]?.name ?? "", column, width));
  }
  return { element: html("div", { class: "maps" }, ...figures), colours };
}

/**
 * The position of the column that colours the map at first, or of the leading one, or -1.
 * @param {Data} data
 */
function secondColumn({ colour, regionColumn, columns, handout }) {
  if (colour >= 0 && colour !== regionColumn) return colour;
  const positions = handout.colours.map((name) => columns.findIndex((each) => each.name === name));
  return positions.find((position) => position >= 0) ?? -1;
}

/**
 * The same data, with each region named by its number in the handout's table.
 * @param {Data} data
 * @returns {Data}
 */
function withNumbers(data) {
  const numbers = new Map(data.regions.map(({ name }, index) => [name, String(index + 1)]));
  const column = data.columns[data.regionColumn];
  const numbered = { ...column, levels: column.levels.map((name) => numbers.get(name)) };
  return {
    ...data,
    regions: data.regions.map((region) => ({ ...region, name: numbers.get(region.name) })),
    columns: data.columns.map((each) => (each === column ? numbered : each)),
  };
}

/**
 * As pixels, the points keep the file small, and it holds no row's coordinates.
 * @param {Data} data
 * @param {string} title
 * @param {number} colour
 * @param {number} width
 */
async function figure(data, title, colour, width) {
  const legend = colour >= 0 && colour !== data.regionColumn;
  const drawing = wholeMap(new Store(data), { width, height: HEIGHT, colour, legend });
  const { height } = drawing.viewBox.baseVal;
  const src = (await rasterised(drawing)).toDataURL();
  // Its shape is given, so that it can be measured before it has loaded.
  const image = html("img", {
    src,
    alt: `Map: ${title}`,
    style: `aspect-ratio:${width}/${height}`,
  });
  return html("figure", {}, html("figcaption", {}, title), image);
}
