/** @file The view as text, so that it can be kept in the address or in a saved page. */

/**
 * @typedef {object} Part One thing that the view remembers, such as the zoom.
 * @property {string} name Its key in the address.
 * @property {() => string} save Its state, or nothing if that is how the page opens.
 * @property {(text: string) => void} restore Takes what `save` gave. It throws a `ViewError` if
 *   the text does not suit this page.
 * @property {boolean} [isWork] It is a person's own work, which Back must not undo.
 * @property {boolean} [isGradual] It changes in many small steps, which Back takes as one.
 * @property {boolean} [suitsAnyPage] Its text means the same in a page of other content.
 */

export class ViewError extends Error {}

export class View {
  constructor() {
    /** @type {Part[]} */
    this.parts = [];
    /** @type {(part: Part) => void} Called when a part may have changed. */
    this.onChange = () => {};
    this.isRestoring = false;
  }

  /**
   * Remember a part. Return the function to call when it changes.
   * @param {Part} part
   */
  keep(part) {
    this.parts.push(part);
    return () => {
      if (!this.isRestoring) this.onChange(part);
    };
  }

  /**
   * The state of each part that is not as the page opens.
   * @param {(part: Part) => boolean} [wanted]
   */
  saved(wanted = () => true) {
    const entries = this.parts.filter(wanted).map((part) => [part.name, part.save()]);
    return new URLSearchParams(entries.filter(([, text]) => text));
  }

  /**
   * Put the parts in the states that `saved` gave. Return a sentence for each that could not be.
   * @param {URLSearchParams} saved
   * @param {(part: Part) => boolean} [wanted]
   */
  restore(saved, wanted = () => true) {
    const failures = [];
    // Work comes first, since a search may use the names that a person gave.
    const parts = this.parts.filter(wanted).sort((a, b) => Number(!a.isWork) - Number(!b.isWork));
    this.isRestoring = true;
    try {
      for (const part of parts) {
        const text = saved.get(part.name) ?? "";
        try {
          if (text !== part.save()) part.restore(text);
        } catch (error) {
          if (!(error instanceof ViewError)) throw error;
          failures.push(error.message);
          part.restore("");
        }
      }
    } finally {
      this.isRestoring = false;
    }
    return failures;
  }
}
