/** @file Write the names of classes or regions on the map, each among its own points. */

import { linesOf } from "../core/names.js";
import { regionsAt } from "../core/store.js";
import { clipped } from "../core/words.js";
import { lettering } from "../ui/picture.js";

/**
 * @import {Cloud} from "./camera.js"
 * @import {Colouring} from "../core/colours.js"
 * @import {Column, Data} from "../core/payload.js"
 * @import {Level, Place} from "../core/store.js"
 * @typedef {{lines: string[], points: number[]} & Place} Label The best point is first.
 */

/** A name is placed by looking at this many points, and trying this many of its own. */
const MOST_POINTS = 4000;
const MOST_TRIED = 40;
const LETTERS_PER_LINE = 24;
const LINE_HEIGHT = 14;
const SMALLEST_TYPE = 7;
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
      const text = needsColumnName
        ? `${clipped(column.name, 16)} ${entries[index].label}`
        : clipped(entries[index].label, 26);
      return { lines: [text], points: anchorPoints(cloud, (row) => entryOf[row] === index, text) };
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
  return regions.map(({ name }, index) => {
    const code = column.levels.indexOf(name);
    const isMember = (/** @type {number} */ row) => code >= 0 && column.values[row] === code;
    const points = anchorPoints(cloud, isMember, name, zoom);
    return { lines: linesOf(name, LETTERS_PER_LINE), points, [level]: index };
  });
}

/**
 * Return the points, best first, at which a name would lie mostly on the rows that it names. There
 * are none if those rows are mingled with others.
 * @param {Cloud} cloud
 * @param {(row: number) => boolean} isMember
 * @param {string} name
 * @param {number} [zoom] That at which the name is first shown.
 */
function anchorPoints({ axes, rows }, isMember, name, zoom = 1) {
  const [xs, ys, zs = new Float32Array(MOST_POINTS)] = axes;
  const members = Array.from(rows.subarray(0, MOST_POINTS), isMember);
  const halfWidth = 0.02 + 0.006 * Math.min(name.length, LETTERS_PER_LINE);
  const candidates = [...members.keys()].filter((point) => members[point]).slice(0, MOST_TRIED);
  const scored = candidates.map((point) => {
    let memberWeight = 0;
    let strangerWeight = 0;
    for (let i = 0; i < members.length; i++) {
      const dx = zoom * Math.abs(xs[i] - xs[point]);
      const dy = zoom * Math.abs(ys[i] - ys[point]);
      if (dy > 0.025 || dx > halfWidth || Math.abs(zs[i] - zs[point]) > 0.1) continue;
      // Points under the middle of the name count for more than those under its ends.
      const weight = dx < 0.025 ? 3 : 1;
      if (members[i]) memberWeight += weight;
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
 * Draw each label at its best point that is in view and clear of earlier labels, if it has one.
 * @param {Label[]} labels
 * @param {Cloud} cloud
 * @param {number} width
 * @param {number} height
 */
export function drawnLabels(labels, cloud, width, height) {
  /** @type {{x: number, y: number, halfWidth: number, halfHeight: number}[]} */
  const taken = [];
  const nMain = labels.filter(({ subregion }) => subregion === undefined).length;
  const mainSize = width < 500 || nMain > 14 ? 11 : 12.5;
  return labels.flatMap(({ lines, points, region, subregion }) => {
    const isMain = subregion === undefined;
    const halfWidthPerSize = 0.335 * Math.max(...lines.map((line) => line.length));
    // A term is never broken, so one that is wider than the map is set in smaller type.
    const fontSize = Math.min(isMain ? mainSize : 11, (width / 2 - 3) / halfWidthPerSize);
    if (fontSize < SMALLEST_TYPE) return [];
    const halfWidth = halfWidthPerSize * fontSize + 3;
    const halfHeight = (LINE_HEIGHT * lines.length) / 2 + 1;
    for (const point of points) {
      const x = Math.min(Math.max(cloud.x[point], halfWidth), width - halfWidth);
      const y = cloud.y[point];
      if (cloud.x[point] < 0 || cloud.x[point] > width) continue;
      if (y < halfHeight || y > height - halfHeight) continue;
      const overlaps = taken.some(
        (box) =>
          Math.abs(box.x - x) < box.halfWidth + halfWidth &&
          Math.abs(box.y - y) < box.halfHeight + halfHeight,
      );
      if (overlaps) continue;
      taken.push({ x, y, halfWidth, halfHeight });
      const look = {
        "text-anchor": "middle",
        "font-size": fontSize,
        "font-weight": isMain ? 600 : 400,
        "font-style": isMain ? undefined : "italic",
        "stroke-width": 4.5,
        "stroke-opacity": 0.92,
        "data-region": region,
        "data-subregion": subregion,
      };
      return lines.map((line, index) =>
        lettering(line, x, y + LINE_HEIGHT * (index - (lines.length - 1) / 2), look),
      );
    }
    return [];
  });
}
