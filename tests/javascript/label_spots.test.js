import assert from "node:assert/strict";
import { test } from "node:test";
import { shuffled } from "../../src/overstory/explorer/static/core/columns.js";
import { spotsOf } from "../../src/overstory/explorer/static/map/label_spots.js";

/** A square of points: the middle one, and then the others in a random order. */
function square(x, y, reach, step) {
  const points = [];
  for (let dx = -reach; dx <= reach; dx += step) {
    for (let dy = -reach; dy <= reach; dy += step) points.push([x + dx, y + dy]);
  }
  return [[x, y], ...Array.from(shuffled(points.length), (index) => points[index])];
}

/** Each group has a name of 60 by 16 pixels, on a screen of 400 by 400. */
function spots(groups, shift = 0) {
  const all = groups.flat();
  const points = {
    x: all.map(([x]) => x + shift),
    y: all.map(([, y]) => y),
    sample: [...shuffled(all.length)],
  };
  const names = groups.map((group) => {
    const members = group.map((point) => all.indexOf(point));
    const belongs = all.map((point) => group.includes(point));
    return { members, belongs, anchors: members.slice(0, 40), halfWidth: 30, halfHeight: 8 };
  });
  return spotsOf(names, points, 400, 400);
}

function covers({ box }, group) {
  return group.some(
    ([x, y]) => Math.abs(x - box.x) <= box.halfWidth && Math.abs(y - box.y) <= box.halfHeight,
  );
}

const tight = square(200, 200, 2, 1);
const field = square(200, 200, 120, 8).filter(([x, y]) => Math.hypot(x - 200, y - 200) > 7);

test("a wide group's name lies on it", () => {
  const [{ box, leader }] = spots([square(200, 200, 80, 8)]);
  assert.deepEqual([box.x, box.y, leader], [200, 200, undefined]);
});

test("a tight group's name stands just above it, and needs no line", () => {
  const [{ box, leader }] = spots([tight]);
  assert.deepEqual([box.x, box.y, leader], [200, 185, undefined]);
});

test("at the top of the screen, it stands below", () => {
  const [{ box }] = spots([square(200, 5, 2, 1)]);
  assert.deepEqual([box.x, box.y], [200, 20]);
});

test("one island of a large group is not hidden", () => {
  const [spot] = spots([[...tight, ...square(60, 60, 40, 4)]]);
  assert.ok(!covers(spot, tight));
});

test("among strangers, a line leads from the group to its name", () => {
  const [, spot] = spots([field, tight]);
  assert.ok(!covers(spot, tight));
  assert.ok(tight.some((point) => String(point) === String(spot.leader[0])));
  assert.ok(covers(spot, [spot.leader[1]]));
});

test("a wide group's name keeps off a small group", () => {
  const [spot] = spots([square(200, 200, 80, 8), square(210, 200, 2, 1)]);
  assert.ok(!covers(spot, square(210, 200, 2, 1)));
});

test("a name moves with its group in a pan, and goes when the group does", () => {
  const before = spots([field, tight])[1].box;
  assert.deepEqual(spots([field, tight], 17)[1].box, { ...before, x: before.x + 17 });
  assert.equal(spots([tight], 300)[0], undefined);
});

test("a name covers half of its own group sooner than lie on another", () => {
  const middling = square(200, 200, 20, 4);
  const crowd = square(200, 200, 160, 5).filter(
    ([x, y]) => Math.max(Math.abs(x - 200), Math.abs(y - 200)) > 22,
  );
  assert.ok(!covers(spots([middling])[0], middling.slice(0, 1)));
  assert.ok(covers(spots([middling, crowd])[0], middling.slice(0, 1)));
});
