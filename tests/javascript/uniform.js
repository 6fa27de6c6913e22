/** @file Seeded random numbers for property tests. */

/** Return a function that gives numbers between 0 and 1, by Park and Miller's generator. */
export function generator(seed) {
  let state = 12_345 * seed;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}
