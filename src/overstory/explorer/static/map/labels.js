/** @file Write the names of classes or regions on the map, each among its own points. */

import { clipped } from "../core/words.js";
import { lettering } from "../ui/picture.js";

/**
 * @import {Cloud} from "./camera.js"
 * @import {Colouring} from "../core/colours.js"
 * @import {Data} from "../core/payload.js"
 * @typedef {{lines: string[], points: number[], region?: number}} Label The best point is first.
 */

const [MOST_POINTS, TRIED, LETTERS, LINE] = [4000, 40, 24, 14];

/** Name the regions, unless the colours are of other classes. @param {Cloud} cloud @param {Data} data @param {Colouring} colouring @returns {Label[]} */
export function anchors(cloud, data, { column, entries, entryOf }) {
  const hasClasses = column?.kind === "category" && !column.derived;
  if (data.regions.length && (!hasClasses || column === data.columns[data.target])) {
    const { values, levels } = data.columns[data.regionColumn];
    return data.regions.map(({ name }, region) => {
      const code = levels.indexOf(name);
      return {
        lines: broken(name),
        points: spots(cloud, (row) => values[row] === code, name),
        region,
      };
    });
  }
  if (!hasClasses) return [];
  const bare =
    column.levels.length <= 3 &&
    column.levels.every((one) => /^(\d+|true|false|yes|no)$/i.test(one));
  return [...entries.keys()]
    .filter((at) => entries[at].level)
    .sort((a, b) => entries[b].count - entries[a].count)
    .map((at) => {
      const text = bare
        ? `${clipped(column.name, 16)} ${entries[at].label}`
        : clipped(entries[at].label, 26);
      return { lines: [text], points: spots(cloud, (row) => entryOf[row] === at, text) };
    });
}

/** Break a name between its terms. @param {string} name */
function broken(name) {
  /** @type {string[]} */
  const lines = [];
  for (const term of name.split(", ")) {
    const fits = lines.length && (lines.at(-1).length + term.length < LETTERS || term === "…");
    lines.push(fits ? `${lines.pop()}, ${term}` : clipped(term, 32));
  }
  return lines;
}

/**
 * Return points at which a name would lie mostly on its own rows. Mingled rows have none.
 * @param {Cloud} cloud @param {(row: number) => boolean} isOwn @param {string} name
 */
function spots({ axes: [xs, ys, zs = xs.slice(0, MOST_POINTS).fill(0)], rows }, isOwn, name) {
  const own = Array.from(rows.subarray(0, MOST_POINTS), isOwn);
  const across = 0.02 + 0.006 * Math.min(name.length, LETTERS);
  const tried = [...own.keys()].filter((point) => own[point]).slice(0, TRIED);
  const scored = tried.map((point) => {
    let [ours, theirs] = [0, 0];
    for (let i = 0; i < own.length; i++) {
      const [x, y] = [Math.abs(xs[i] - xs[point]), Math.abs(ys[i] - ys[point])];
      if (y > 0.025 || x > across || Math.abs(zs[i] - zs[point]) > 0.1) continue;
      const weight = x < 0.025 ? 3 : 1;
      if (own[i]) ours += weight;
      else theirs += weight;
    }
    return { point, lead: ours - 1.5 * theirs };
  });
  return scored
    .filter(({ lead }) => lead > 3)
    .sort((a, b) => b.lead - a.lead)
    .map(({ point }) => point);
}

/** Leave out names that would overlap. @param {Label[]} labels @param {Cloud} cloud @param {number} width @param {number} height */
export function written(labels, cloud, width, height) {
  /** @type {number[][]} */
  const taken = [];
  const size = width < 500 || labels.length > 14 ? 11 : 12.5;
  return labels.flatMap(({ lines, points, region }) => {
    const across = 0.335 * size * Math.max(...lines.map((line) => line.length)) + 3;
    const down = (LINE * lines.length) / 2 + 1;
    for (const point of points) {
      const [x, y] = [Math.min(Math.max(cloud.x[point], across), width - across), cloud.y[point]];
      if (cloud.x[point] < 0 || cloud.x[point] > width || y < down || y > height - down) continue;
      if (taken.some(([u, v, w, h]) => Math.abs(u - x) < w + across && Math.abs(v - y) < h + down))
        continue;
      taken.push([x, y, across, down]);
      const look = {
        "text-anchor": "middle",
        "font-size": size,
        "font-weight": 600,
        "stroke-width": 4.5,
        "stroke-opacity": 0.92,
        "data-region": region,
      };
      return lines.map((line, at) =>
        lettering(line, x, y + LINE * (at - (lines.length - 1) / 2), look),
      );
    }
    return [];
  });
}
