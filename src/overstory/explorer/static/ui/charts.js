/** @file Small charts for the side panel. */

import { themed } from "../core/colours.js";
import { shortLabels } from "../core/short_labels.js";
import { svg } from "./dom.js";
import { lettering, picture } from "./picture.js";

/** @import {Step} from "../core/scale.js" */

export const WIDTH = 270;
/**
 * In a bar chart: the height of a line, where its bar starts, and the length of the longest bar.
 */
const LINE = 15;
const BAR_LEFT = 98;
const BAR_LENGTH = 134;
/** The most letters of a bar's label, and the width of a digit in a tick. */
const BAR_LETTERS = 17;
const DIGIT_WIDTH = 5.8;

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
 * @param {string[]} ends The labels at the two ends of the axis, if any.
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
    ...ends.map((text, end) => tick(text, end * WIDTH, height - 6, end ? "end" : "start")),
  );
}

/**
 * A histogram over a scale's steps, in front of a grey one. The steps may be uneven, so as many as
 * there is room for are labelled.
 * @param {number[]} front
 * @param {number[]} behind
 * @param {Step[]} steps
 */
export function stepChart(front, behind, steps) {
  const height = 48;
  const chart = columnChart(front, behind, [], height);
  const stepWidth = WIDTH / steps.length;
  let taken = -Infinity;
  for (const [index, { label, start, isOneValue }] of steps.entries()) {
    // A single value is written under its bar, as is "5 and over" after one. An edge is between two.
    const isNamed = isOneValue || (index === steps.length - 1 && steps[index - 1]?.isOneValue);
    const text = isNamed ? label : start;
    const halfWidth = (DIGIT_WIDTH * text.length) / 2;
    const x = stepWidth * (index + (isNamed ? 0.5 : 0));
    const inView = Math.min(Math.max(x, halfWidth), WIDTH - halfWidth);
    const middle = isNamed || !index ? inView : x;
    if (!text || middle - halfWidth < Math.max(taken + 5, 0) || middle + halfWidth > WIDTH)
      continue;
    taken = middle + halfWidth;
    chart.append(tick(text, middle, height - 5, "middle"));
    if (!isNamed)
      chart.append(svg("path", { d: `M${x},${height - 14}v3`, stroke: themed("soft") }));
  }
  return chart;
}

/**
 * Horizontal bars, each in front of a grey one.
 * @param {{label: string, front: number, behind?: number, note: string}[]} entries
 */
export function barChart(entries) {
  const largest = Math.max(...entries.flatMap(({ front, behind = 0 }) => [front, behind])) || 1;
  const labels = shortLabels(
    entries.map(({ label }) => label),
    BAR_LETTERS,
  );
  // Labels that need more letters to differ take room from the bars.
  const extra = Math.max(...labels.map((label) => [...label].length - BAR_LETTERS), 0);
  const indent = Math.min(DIGIT_WIDTH * extra, BAR_LENGTH - 30);
  /** @param {number} value @param {number} y @param {number} height @param {string} fill */
  const bar = (value, y, height, fill) => {
    const width = ((BAR_LENGTH - indent) * value) / largest;
    return svg("rect", { x: BAR_LEFT + indent, y, width, height, fill });
  };
  const marks = entries.flatMap(({ front, behind = 0, note }, index) => {
    const top = LINE * index;
    return [
      tick(labels[index], 0, top + 8),
      bar(behind, top + 2, 12, themed("faint")),
      bar(front, top + 5, 6, themed("accent")),
      tick(note, WIDTH, top + 8, "end"),
    ];
  });
  return picture(WIDTH, LINE * entries.length + 1, ...marks);
}
