/** @file Shorten a list of labels, so that those which differ still do. */

import { clipped } from "./words.js";

/** A label whose middle is left out keeps this many of its first letters. */
const HEAD = 10;
/** Around a letter that tells two labels apart, its word is kept for up to this many each way. */
const REACH = 8;

/**
 * Cut each label to about `most` letters. Those with one beginning lose their middles instead.
 * @param {string[]} labels
 * @param {number} most
 */
export function shortLabels(labels, most) {
  const spelt = labels.map((label) => [...visible(label)]);
  return spelt.map((letters) => {
    if (letters.length <= most) return letters.join("");
    const forks = spelt.map((other) => forkOf(letters, other)).filter((fork) => fork >= 0);
    if (forks.every((fork) => fork < most - 1)) return clipped(letters.join(""), most);
    const isKept = letters.map((_, position) => position < HEAD);
    for (const fork of forks) isKept.fill(true, ...wordAround(letters, fork));
    let spare = most - 2 - isKept.filter(Boolean).length;
    const firstHidden = Math.min(...forks.filter((fork) => fork >= HEAD));
    for (let next = firstHidden; next < letters.length && spare > 0; next++) {
      if (!isKept[next]) spare--;
      isKept[next] = true;
    }
    return letters
      .map((letter, position) => {
        // A mark in place of a single letter would save nothing.
        if (isKept[position] || (isKept[position - 1] && isKept[position + 1])) return letter;
        return isKept[position - 1] ? "…" : "";
      })
      .join("");
  });
}

/**
 * Put a label in quotes if it is empty, or has spaces that a page would not show.
 * @param {string} label
 */
function visible(label) {
  return /^$|^\s|\s$|\s\s|[\t\r\n]/.test(label)
    ? JSON.stringify(label).replace(/ {2,}/g, (spaces) => "␣".repeat(spaces.length))
    : label;
}

/**
 * The first position at which two labels differ, or -1.
 * @param {string[]} letters
 * @param {string[]} other
 */
function forkOf(letters, other) {
  const fork = letters.findIndex((letter, position) => letter !== other[position]);
  return fork < 0 && other.length > letters.length ? letters.length : fork;
}

/** @param {string[]} letters @param {number} position */
function wordAround(letters, position) {
  const isInWord = (/** @type {number} */ at) => /[\p{L}\p{N}]/u.test(letters[at] ?? "");
  let [start, end] = [position, position + 1];
  while (position - start < REACH && isInWord(start - 1)) start--;
  while (end - position < REACH && isInWord(end)) end++;
  return [start, end];
}
