/** @file What a name that a person types must be like. */

const LONGEST_NAME = 80;

/** A name, or a label, that cannot be used. Its message is for the person who typed it. */
export class AnnotationError extends Error {}

/**
 * Return a name on one line, or refuse it. The search forgives case, so case tells no names apart.
 * @param {unknown} typed
 * @param {string[]} taken
 * @param {string} holder What has the names that are taken, as in "Another region".
 */
export function checkedName(typed, taken, holder) {
  const name = typeof typed === "string" ? typed.replace(/[\s\p{Cc}\p{Cs}]+/gu, " ").trim() : "";
  if (!name) throw new AnnotationError("A name cannot be empty.");
  if ([...name].length > LONGEST_NAME) {
    throw new AnnotationError(`A name can have at most ${LONGEST_NAME} letters.`);
  }
  const twin = taken.find((other) => other.toLowerCase() === name.toLowerCase());
  if (twin) throw new AnnotationError(`${holder} has the name “${twin}”.`);
  return name;
}
