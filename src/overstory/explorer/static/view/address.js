/** @file Keep the view in the address, so that it survives a reload and works with Back. */

/** @import {Part, View} from "../core/view.js" */

/** The key that says for which page an address was written. */
const PAGE = "page";
/** A gradual change is written once it has rested for so many milliseconds. */
const REST = 250;
/** It marks the entries of the history that this page wrote. */
const VISITED = "overstory";

const OTHER_PAGE =
  "This address was made for another version of this page, so only its colours and theme " +
  "were kept. The rest is still in the address, and opens with that version.";
const UNWRITABLE =
  "The browser would not put this view in the address, so a reload will lose it. " +
  "Use “Save this view” to keep it.";

/**
 * Open the view that the address names, or else the page's own, and follow it from then on.
 * @param {View} view
 * @param {string} identity Tells this page's content from any other's.
 * @param {URLSearchParams} opening The view that was saved in the page.
 * @param {(message: string) => void} tell
 */
export function followAddress(view, identity, opening, tell) {
  /** @type {Set<Part>} Those that have changed since the address was written. */
  const changed = new Set();
  let timer = 0;
  /** The view that was last written, less the work. */
  let lastView = "";

  const address = () => `#${new URLSearchParams([...view.saved(), [PAGE, identity]])}`;

  /** @param {"pushState"|"replaceState"} how */
  function write(how) {
    try {
      history[how](VISITED, "", address());
    } catch {
      tell(UNWRITABLE);
    }
  }

  /** @param {boolean} keepsWork Whether a person's own work stays as it is. */
  function open(keepsWork) {
    const named = new URLSearchParams(location.hash.slice(1));
    const wanted = named.size ? named : opening;
    const isForeign = (wanted.get(PAGE) ?? identity) !== identity;
    const failures = view.restore(wanted, (part) => {
      if (isForeign) return !!part.suitsAnyPage;
      return !part.isWork || (!keepsWork && wanted.has(part.name));
    });
    if (isForeign) failures.unshift(OTHER_PAGE);
    if (failures.length) tell(failures.join(" "));
    // An address that could not be opened whole is left as it is, so that nothing in it is lost.
    else if (named.size || keepsWork) write("replaceState");
    lastView = withoutWork();
  }

  function withoutWork() {
    return String(view.saved((part) => !part.isWork));
  }

  function flush() {
    clearTimeout(timer);
    if (!changed.size) return;
    const before = lastView;
    const hasWork = [...changed].some((part) => part.isWork);
    changed.clear();
    lastView = withoutWork();
    const isOurs = new URLSearchParams(location.hash.slice(1)).get(PAGE) === identity;
    if (lastView !== before || (hasWork && location.hash && !isOurs)) write("pushState");
    else if (hasWork) write("replaceState");
  }

  /** @param {number} delay */
  function flushIn(delay) {
    clearTimeout(timer);
    timer = setTimeout(flush, delay);
  }

  open(false);
  view.onChange = (part) => {
    changed.add(part);
    flushIn(part.isGradual ? REST : 0);
  };
  for (const kind of ["pointerup", "click", "keyup"]) addEventListener(kind, () => flushIn(0));
  // A drag is one step for Back, however long it rests.
  addEventListener("pointermove", ({ buttons }) => buttons && clearTimeout(timer));
  addEventListener("popstate", () => {
    changed.clear();
    open(history.state === VISITED || !location.hash);
  });
}
