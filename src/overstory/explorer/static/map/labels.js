/** @file Write the names of classes or regions on the map, each among or beside its own points. */

import { themed } from "../core/colours.js";
import { linesOf } from "../core/names.js";
import { regionsAt } from "../core/store.js";
import { svg } from "../ui/dom.js";
import { textWidth, wrapped } from "../ui/measure.js";
import { lettering } from "../ui/picture.js";
import { spotsOf } from "./label_spots.js";

/**
 * @import {Cloud} from "./camera.js"
 * @import {Colouring} from "../core/colours.js"
 * @import {Column, Data} from "../core/payload.js"
 * @import {Level} from "../core/store.js"
 * @import {Font} from "../ui/measure.js"
 * @import {Spot} from "./label_spots.js"
 * @typedef {object} Label
 * @property {string[]} lines
 * @property {Font} font
 * @property {number} width That of its longest line, in that font.
 * @property {number[]} members Its group's points, of those that are looked at.
 * @property {boolean[]} belongs For each point that is looked at, whether it is a member.
 * @property {number[]} anchors The points at which it may be written, best first.
 * @property {number} [region]
 * @property {number} [subregion]
 */

/** A name is placed by looking at this many points, and trying this many of its own. */
const MOST_POINTS = 4000;
const SAMPLE = [...Array(MOST_POINTS).keys()];
const MOST_TRIED = 40;
const LETTERS_PER_LINE = 24;
/** The name of a class is wrapped to this width, on up to so many lines. */
const LINE_WIDTH = 200;
const MOST_LINES = 3;
const LINE_HEIGHT = 14;
const MAIN_FONT = { "font-size": 12.5, "font-weight": 600 };
const SUBREGION_FONT = { "font-size": 11, "font-style": "italic" };
const SMALL_TYPE = 11;
const SMALLEST_TYPE = 7;
/** How far a name's halo reaches beyond its letters. */
const HALO = 3;
/** Subregions are named from this zoom on, which is one press of the + button. */
export const SUBREGION_ZOOM = 1.5;

/**
 * Label the regions, or if the map is coloured by a category other than the target, its levels.
 * @param {Cloud} cloud
 * @param {Data} data
 * @param {Colouring} colouring
 * @returns {Label[]}
 */
export function chooseLabels(cloud, data, { column, entries, entryOf }) {
  if (showsRegions(data, column)) return regionLabels(cloud, data, "region");
  if (!hasClasses(column)) return [];
  // Levels such as 0 and 1, or yes and no, mean nothing without their column's name.
  const needsColumnName =
    column.levels.length <= 3 &&
    column.levels.every((level) => /^(\d+|true|false|yes|no)$/i.test(level));
  return [...entries.keys()]
    .filter((index) => entries[index].level)
    .sort((a, b) => entries[b].count - entries[a].count)
    .map((index) => {
      const { label } = entries[index];
      const text = needsColumnName ? `${column.name} ${label}` : label;
      const lines = wrapped(text, LINE_WIDTH, MAIN_FONT, MOST_LINES);
      return labelOf(cloud, (row) => entryOf[row] === index, lines, MAIN_FONT);
    });
}

/**
 * Label the subregions, wherever the regions are labelled.
 * @param {Cloud} cloud
 * @param {Data} data
 * @param {Colouring} colouring
 */
export function chooseSublabels(cloud, data, { column }) {
  return showsRegions(data, column) ? regionLabels(cloud, data, "subregion") : [];
}

/** @param {Column|undefined} column */
function hasClasses(column) {
  return column?.kind === "category" && !column.derived;
}

/** @param {Data} data @param {Column|undefined} column The one that colours the map. */
function showsRegions(data, column) {
  return data.regions.length > 0 && (!hasClasses(column) || column === data.columns[data.target]);
}

/** @param {Cloud} cloud @param {Data} data @param {Level} level @returns {Label[]} */
function regionLabels(cloud, data, level) {
  const { regions, column } = regionsAt(data, level);
  const zoom = level === "region" ? 1 : SUBREGION_ZOOM;
  const font = level === "region" ? MAIN_FONT : SUBREGION_FONT;
  return regions.map(({ name }, index) => {
    const code = column.levels.indexOf(name);
    const isMember = (/** @type {number} */ row) => code >= 0 && column.values[row] === code;
    const lines = linesOf(name, LETTERS_PER_LINE);
    return { ...labelOf(cloud, isMember, lines, font, zoom), [level]: index };
  });
}

/**
 * @param {Cloud} cloud
 * @param {(row: number) => boolean} isMember
 * @param {string[]} lines
 * @param {Font} font
 * @param {number} [zoom] That at which the name is first shown.
 * @returns {Label}
 */
function labelOf(cloud, isMember, lines, font, zoom = 1) {
  const belongs = Array.from(cloud.rows.subarray(0, MOST_POINTS), isMember);
  const members = SAMPLE.filter((point) => belongs[point]);
  const letters = Math.min(lines.join(", ").length, LETTERS_PER_LINE);
  const anchors = bestAnchors(cloud, members.slice(0, MOST_TRIED), belongs, letters, zoom);
  const width = Math.max(...lines.map((line) => textWidth(line, font)));
  return { lines, font, width, members, belongs, anchors };
}

/**
 * Return the points, best first, at which a name would lie mostly on the rows that it names. There
 * are none if those rows are mingled with others.
 * @param {Cloud} cloud
 * @param {number[]} candidates
 * @param {boolean[]} belongs For each point that is looked at.
 * @param {number} letters
 * @param {number} zoom
 */
function bestAnchors({ axes }, candidates, belongs, letters, zoom) {
  const [xs, ys, zs = new Float32Array(MOST_POINTS)] = axes;
  const halfWidth = 0.02 + 0.006 * letters;
  const scored = candidates.map((point) => {
    let memberWeight = 0;
    let strangerWeight = 0;
    const y = ys[point];
    for (let i = 0; i < belongs.length; i++) {
      if (zoom * Math.abs(ys[i] - y) > 0.025) continue;
      const dx = zoom * Math.abs(xs[i] - xs[point]);
      if (dx > halfWidth || Math.abs(zs[i] - zs[point]) > 0.1) continue;
      // Points under the middle of the name count for more than those under its ends.
      const weight = dx < 0.025 ? 3 : 1;
      if (belongs[i]) memberWeight += weight;
      else strangerWeight += weight;
    }
    return { point, lead: memberWeight - 1.5 * strangerWeight };
  });
  return scored
    .filter(({ lead }) => lead > 3)
    .sort((a, b) => b.lead - a.lead)
    .map(({ point }) => point);
}

/**
 * Draw the labels that have a spot in view.
 * @param {Label[]} labels
 * @param {Cloud} cloud
 * @param {number} width
 * @param {number} height
 */
export function drawnLabels(labels, { x, y }, width, height) {
  const nMain = labels.filter(({ subregion }) => subregion === undefined).length;
  const largestType = width < 500 || nMain > 14 ? SMALL_TYPE : Infinity;
  const names = labels.map((label) => {
    const usualSize = label.font["font-size"];
    // A term is never broken, so one that is wider than the map is set in smaller type.
    const size = Math.min(usualSize, largestType, (usualSize * (width - 2 * HALO)) / label.width);
    return {
      size,
      anchors: size < SMALLEST_TYPE ? [] : label.anchors,
      members: label.members,
      belongs: label.belongs,
      halfWidth: (label.width * size) / usualSize / 2 + HALO,
      halfHeight: (LINE_HEIGHT * label.lines.length) / 2 + 1,
    };
  });
  const spots = spotsOf(names, { x, y, sample: SAMPLE.slice(0, x.length) }, width, height);
  return spots.flatMap((spot, index) =>
    spot ? drawn(labels[index], spot, names[index].size) : [],
  );
}

/** @param {Label} label @param {Spot} spot @param {number} size */
function drawn({ lines, font, region, subregion }, { box, leader }, size) {
  const look = {
    ...font,
    "font-size": size,
    "text-anchor": "middle",
    "stroke-width": 4.5,
    "stroke-opacity": 0.92,
    "data-region": region,
    "data-subregion": subregion,
  };
  const texts = lines.map((line, index) =>
    lettering(line, box.x, box.y + LINE_HEIGHT * (index - (lines.length - 1) / 2), look),
  );
  if (!leader) return texts;
  const [[x1, y1], [x2, y2]] = leader;
  return [svg("line", { x1, y1, x2, y2, stroke: themed("ink"), opacity: 0.7 }), ...texts];
}
