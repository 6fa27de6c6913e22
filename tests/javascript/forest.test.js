import assert from "node:assert/strict";
import { test } from "node:test";
import { ViewError } from "../../src/overstory/explorer/static/core/view.js";
import { flowPerFeature, LEAF, Paths } from "../../src/overstory/explorer/static/forest/flows.js";
import { focusText, readFocus } from "../../src/overstory/explorer/static/forest/focus.js";
import { busiest, folded, OTHERS } from "../../src/overstory/explorer/static/forest/folding.js";
import {
  levelCounts,
  splitCount,
  thresholdSummary,
} from "../../src/overstory/explorer/static/forest/thresholds.js";
import { AGE, TOWN, twoTrees } from "./tables.js";

const forest = twoTrees();
const paths = new Paths(forest);

test("each node knows its parent", () => {
  assert.deepEqual([...paths.parents], [-1, -1, 0, 0, 1, 1, 2, 2, 4, 4]);
});

test("every rank carries all six paths", () => {
  const flows = paths.count(forest.endPaths, 3, -1);
  assert.equal(flows.total, 6);
  assert.deepEqual(flows.blocks.map(Object.fromEntries), [
    { [AGE]: 6 },
    { [AGE]: 2, [TOWN]: 2, [LEAF]: 2 },
    { [LEAF]: 6 },
  ]);
  const lastLinks = flows.links.filter((link) => link.rank === 1);
  assert.deepEqual(
    lastLinks.map(({ source, target, flow }) => [source, target, flow]),
    [
      [LEAF, LEAF, 2],
      [TOWN, LEAF, 2],
      [AGE, LEAF, 2],
    ],
  );
  assert.equal(flowPerFeature(flows).get(AGE), 8);
});

test("paths can be counted for one class", () => {
  const { total, blocks } = paths.count(forest.endPaths, 2, 1);
  assert.equal(total, 3);
  assert.deepEqual(Object.fromEntries(blocks[1]), { [TOWN]: 1, [LEAF]: 2 });
});

test("selected rows are counted at the end that they reach in each tree", () => {
  assert.deepEqual([...paths.rowsPerEnd(Uint8Array.of(0, 1, 1, 0))], [1, 0, 1, 0, 0, 2]);
});

test("a link counts the trees in which each row takes it", () => {
  const passes = (target) => [...paths.passes({ rank: 0, source: AGE, target }, 4)];
  assert.deepEqual(passes(TOWN), [1, 1, 0, 0]);
  assert.deepEqual(passes(AGE), [1, 1, 1, 0]);
  assert.deepEqual(passes(LEAF), [0, 0, 1, 2]);
});

test("the busiest features are kept, and one is never folded alone", () => {
  const flows = new Map([5, 9, 1, 7].entries()).set(LEAF, 99);
  assert.deepEqual(busiest(flows, 2, 0), [1, 3]);
  assert.deepEqual(busiest(flows, 3, 0), [1, 3, 0, 2]);
  assert.deepEqual(busiest(flows, 3, 6), [1, 3]);
});

test("folded features share one block and one link", () => {
  const { ranks, links } = folded(paths.count(forest.endPaths, 2, -1), forest.features, [
    [AGE],
    [],
  ]);
  assert.deepEqual(
    ranks[1].map(({ name, flow }) => [name, flow]),
    [
      ["2 others", 4],
      ["leaf", 2],
    ],
  );
  assert.deepEqual(
    links.map(({ target, flow }) => [target.feature, flow]),
    [
      [OTHERS, 4],
      [LEAF, 2],
    ],
  );
});

test("a block's thresholds are those of its own rank", () => {
  const root = { rank: 0, source: AGE };
  const { counts, ...summary } = thresholdSummary(paths, root);
  assert.equal(splitCount(paths, root), 2);
  assert.deepEqual(summary, { low: 30, high: 50, median: 40 });
  assert.deepEqual(counts, [1, ...Array(22).fill(0), 1]);
  assert.equal(thresholdSummary(paths, { rank: 1, source: AGE }).median, 20);
  assert.deepEqual(levelCounts(paths, { rank: 1, source: TOWN }), [["Ayr", 1]]);
});

test("splits on being missing have no threshold", () => {
  const onMissing = twoTrees();
  onMissing.features[AGE].cuts.values.fill(Infinity);
  assert.equal(thresholdSummary(new Paths(onMissing), { rank: 0, source: AGE }), null);
});

test("a link can count only the paths to one class", () => {
  const link = { rank: 0, source: AGE, target: TOWN };
  assert.deepEqual([...paths.passes({ ...link, predicted: 0 }, 4)], [1, 0, 0, 0]);
  assert.deepEqual([...paths.passes({ ...link, predicted: 1 }, 4)], [0, 1, 0, 0]);
});

test("a focus is read back from its text, and one that the forest lacks is refused", () => {
  for (const focus of [
    { rank: 2, source: AGE },
    { rank: 0, source: AGE, target: TOWN },
    { rank: 1, source: TOWN, target: LEAF },
    { rank: 1, source: OTHERS, named: [TOWN, AGE] },
    { rank: 1, source: OTHERS, named: [] },
  ]) {
    assert.deepEqual(readFocus(focusText(focus), forest), focus);
  }
  for (const text of ["x", "0", "3-0", "2-0-1", "0-2", "0-leaf", "0-0-others", "0-0-1-1"]) {
    assert.throws(() => readFocus(text, forest), ViewError, text);
  }
});
