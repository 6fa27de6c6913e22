/** @file Write the names of classes on the map. */

import { lettering } from "./picture.js";
import { clipped } from "./words.js";

/**
 * @import {Cloud} from "./camera.js"
 * @import {Colouring} from "./colours.js"
 * @typedef {{text: string, point: number}} Label
 */

const BINS = 14;
const MOST_POINTS = 30_000;

/**
 * Name each class where it most outnumbers the others. A class that leads nowhere gets no name.
 * @param {Cloud} cloud @param {Colouring} colouring @returns {Label[]}
 */
export function anchors(cloud, { column, entries, entryOf }) {
  if (column?.kind !== "category" || column.derived) return [];
  const size = Math.min(cloud.rows.length, MOST_POINTS);
  const bins = new Int32Array(size);
  for (const axis of cloud.axes) {
    for (let i = 0; i < size; i++)
      bins[i] = bins[i] * BINS + Math.floor((axis[i] + 0.5) * (BINS - 0.01));
  }
  const totals = new Int32Array(BINS ** cloud.axes.length);
  const counts = entries.map(() => new Int32Array(totals.length));
  for (let i = 0; i < size; i++) {
    totals[bins[i]]++;
    counts[entryOf[cloud.rows[i]]][bins[i]]++;
  }
  const found = entries.flatMap((entry, at) => {
    const leads = counts[at].map((count, bin) => 3 * count - 2 * totals[bin]);
    const lead = Math.max(...leads);
    const best = leads.indexOf(lead);
    if (!entry.level || lead < 3) return [];
    const members = [...bins.keys()].filter(
      (i) => bins[i] === best && entryOf[cloud.rows[i]] === at,
    );
    const bare = column.levels.length <= 3 && /^(\d+|true|false|yes|no)$/i.test(entry.label);
    const text = bare ? `${clipped(column.name, 16)} ${entry.label}` : clipped(entry.label, 26);
    return [{ text, point: middle(cloud, members), lead }];
  });
  return found.sort((a, b) => b.lead - a.lead);
}

/** @param {Cloud} cloud @param {number[]} members */
function middle(cloud, members) {
  const centre = cloud.axes.map(
    (axis) => members.reduce((sum, i) => sum + axis[i], 0) / members.length,
  );
  const away = members.map((i) =>
    Math.hypot(...centre.map((value, at) => cloud.axes[at][i] - value)),
  );
  return members[away.indexOf(Math.min(...away))];
}

/** Leave out names that would overlap. @param {Label[]} labels @param {Cloud} cloud @param {number} width */
export function written(labels, cloud, width) {
  /** @type {{x: number, y: number, half: number}[]} */
  const taken = [];
  return labels.flatMap(({ text, point }) => {
    if (cloud.x[point] < 0 || cloud.x[point] > width) return [];
    const half = 3.8 * text.length + 3;
    const [x, y] = [Math.min(Math.max(cloud.x[point], half), width - half), cloud.y[point] - 12];
    if (taken.some((box) => Math.abs(box.x - x) < box.half + half && Math.abs(box.y - y) < 16))
      return [];
    taken.push({ x, y, half });
    return [
      lettering(text, x, y, { "text-anchor": "middle", "font-size": 13, "font-weight": 600 }),
    ];
  });
}
