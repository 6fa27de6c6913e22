/** @file Small charts for the side panel. */

import { themed } from "../core/colours.js";
import { clipped } from "../core/words.js";
import { svg } from "./dom.js";
import { lettering, picture } from "./picture.js";

export const WIDTH = 270;
/**
 * In a bar chart: the height of a line, where its bar starts, and the length of the longest bar.
 */
const LINE = 15;
const BAR_LEFT = 98;
const BAR_LENGTH = 134;

/**
 * A small, muted label.
 * @param {string} text
 * @param {number} x
 * @param {number} y
 * @param {string} [anchor]
 */
export function tick(text, x, y, anchor = "start") {
  return lettering(text, x, y, { fill: themed("soft"), "font-size": 10, "text-anchor": anchor });
}

/**
 * A histogram in front of a grey one.
 * @param {number[]} front
 * @param {number[]} behind May be empty.
 * @param {string[]} ends The labels at the two ends of the axis.
 * @param {number} height
 */
export function columnChart(front, behind, ends, height) {
  const largest = Math.max(...front, ...behind) || 1;
  const step = WIDTH / front.length;
  const base = height - 14;
  /** @param {number[]} values @param {string} colour @param {number} inset */
  const bars = (values, colour, inset) =>
    values.map((value, bin) => {
      const barHeight = (base * value) / largest;
      return svg("rect", {
        x: (bin + inset) * step,
        y: base - barHeight,
        width: (1 - 2 * inset) * step,
        height: barHeight,
        fill: colour,
      });
    });
  return picture(
    WIDTH,
    height,
    ...bars(behind, themed("faint"), 0.03),
    ...bars(front, themed("accent"), behind.length ? 0.24 : 0.05),
    svg("path", { d: `M0,${base}H${WIDTH}`, stroke: themed("faint") }),
    tick(ends[0], 0, height - 6),
    tick(ends[1], WIDTH, height - 6, "end"),
  );
}

/**
 * Horizontal bars, each in front of a grey one.
 * @param {{label: string, front: number, behind?: number, note: string}[]} entries
 */
export function barChart(entries) {
  const largest = Math.max(...entries.flatMap(({ front, behind = 0 }) => [front, behind])) || 1;
  /** @param {number} value @param {number} y @param {number} height @param {string} fill */
  const bar = (value, y, height, fill) =>
    svg("rect", { x: BAR_LEFT, y, width: (BAR_LENGTH * value) / largest, height, fill });
  const marks = entries.flatMap(({ label, front, behind = 0, note }, index) => {
    const top = LINE * index;
    return [
      tick(clipped(label, 17), 0, top + 8),
      bar(behind, top + 2, 12, themed("faint")),
      bar(front, top + 5, 6, themed("accent")),
      tick(note, WIDTH, top + 8, "end"),
    ];
  });
  return picture(WIDTH, LINE * entries.length + 1, ...marks);
}
