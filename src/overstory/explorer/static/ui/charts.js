/** @file Small charts for the side panel. */

import { themed } from "../core/colours.js";
import { clipped } from "../core/words.js";
import { svg } from "./dom.js";
import { lettering, picture } from "./picture.js";

export const WIDTH = 270;

/** @param {string} text @param {number} x @param {number} y @param {string} [anchor] */
export function tick(text, x, y, anchor = "start") {
  return lettering(text, x, y, { fill: themed("soft"), "font-size": 10, "text-anchor": anchor });
}

/**
 * A histogram in front of a grey one.
 * @param {number[]} ours @param {number[]} rest @param {string[]} ends @param {number} height
 */
export function columnChart(ours, rest, ends, height) {
  const [most, step, base] = [Math.max(...ours, ...rest) || 1, WIDTH / ours.length, height - 14];
  /** @param {number[]} values @param {string} colour @param {number} inset */
  const bars = (values, colour, inset) =>
    values.map((value, at) => {
      const tall = (base * value) / most;
      const box = {
        x: (at + inset) * step,
        y: base - tall,
        width: (1 - 2 * inset) * step,
        height: tall,
      };
      return svg("rect", { ...box, fill: colour });
    });
  return picture(
    WIDTH,
    height,
    ...bars(rest, themed("faint"), 0.03),
    ...bars(ours, themed("accent"), rest.length ? 0.24 : 0.05),
    svg("path", { d: `M0,${base}H${WIDTH}`, stroke: themed("faint") }),
    tick(ends[0], 0, height - 6),
    tick(ends[1], WIDTH, height - 6, "end"),
  );
}

/** @param {{label: string, ours: number, rest?: number, note: string}[]} entries */
export function barChart(entries) {
  const most = Math.max(...entries.flatMap(({ ours, rest = 0 }) => [ours, rest])) || 1;
  const rows = entries.flatMap(({ label, ours, rest = 0, note }, at) => [
    tick(clipped(label, 17), 0, 15 * at + 8),
    svg("rect", {
      x: 98,
      y: 15 * at + 2,
      width: (134 * rest) / most,
      height: 12,
      fill: themed("faint"),
    }),
    svg("rect", {
      x: 98,
      y: 15 * at + 5,
      width: (134 * ours) / most,
      height: 6,
      fill: themed("accent"),
    }),
    tick(note, WIDTH, 15 * at + 8, "end"),
  ]);
  return picture(WIDTH, 15 * entries.length + 1, ...rows);
}
