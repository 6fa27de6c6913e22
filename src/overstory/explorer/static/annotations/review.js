/** @file The bar with which a person steps through the doubtful labels, and decides on each. */

import { clipped, rounded, whole } from "../core/words.js";
import { button, html } from "../ui/dom.js";
import { ACCEPTED, correctedName, decide, rankOf } from "./decisions.js";
import { AnnotationError } from "./naming.js";

/**
 * @import {Data} from "../core/payload.js"
 * @import {Store} from "../core/store.js"
 * @import {Label} from "./decisions.js"
 */

const KEYS = "Keys: A accept, C correct, N next, P previous, U undo";

/**
 * Select the doubtful row of some rank, which brings up its card and the bar.
 * @param {Store} store
 * @param {number} rank
 */
export function showSuspect(store, rank) {
  const [suspect] = store.data.suspects[rank];
  store.select((row) => row === suspect, "Its label is in doubt");
}

/**
 * The rank of the first row that awaits a decision, from one rank on and then from the top, or -1.
 * @param {Store} store
 * @param {number} start
 */
export function nextUndecided({ data: { suspects }, state }, start) {
  for (let step = 0; step < suspects.length; step++) {
    const rank = (start + step) % suspects.length;
    if (!state.decisions.has(suspects[rank][0])) return rank;
  }
  return -1;
}

/** @param {Store} store */
export function progressInWords({ data, state }) {
  return `${whole(state.decisions.size)} of ${whole(data.suspects.length)} reviewed`;
}

/** @param {Label|null|undefined} decision */
export function decisionInWords(decision) {
  if (decision === undefined) return "";
  return decision === ACCEPTED ? "✓ Accepted" : `✎ Corrected to ${decision}`;
}

/**
 * It shows whenever the selection is one doubtful row. If other rows are then selected, such as
 * those most like it, it offers the way back.
 * @param {Store} store
 */
export function reviewBar(store) {
  return store.data.suspects.length ? new Review(store).element : null;
}

class Review {
  /** @param {Store} store */
  constructor(store) {
    this.store = store;
    /** The rank of the row under review, or -1. */
    this.rank = -1;
    /** @type {[number, Label|null|undefined][]} Each rank decided, and what stood before. */
    this.history = [];

    const keyed = (/** @type {string} */ key) => ({ "aria-keyshortcuts": key });
    this.progress = html("h2", { class: "grow cut", role: "status" });
    this.undoButton = button("Undo", () => this.undo(), keyed("U"));
    this.previous = button("Previous", () => this.go(this.rank - 1), keyed("P"));
    this.next = button("Next", () => this.go(this.rank + 1), keyed("N"));
    this.accept = button("", () => this.decide(ACCEPTED), { class: "cut", ...keyed("A") });
    this.correct = button("Correct to", () => this.decide(this.typedLabel()), keyed("C"));
    this.field = labelField(store.data);
    this.doubt = html("p", { class: "doubt", dir: "auto" });
    this.outcome = html("span", { class: "grow" });
    this.reopen = button("Mark as not reviewed", () => this.decide(undefined), { class: "plain" });
    this.controls = html(
      "div",
      {},
      html("div", { class: "line" }, this.progress, this.undoButton, this.previous, this.next),
      html("div", { class: "choices" }, this.accept, this.correct, this.field),
      this.doubt,
      html("div", { class: "line soft" }, this.outcome, this.reopen),
    );
    this.back = button("", () => this.go(this.rank), { class: "plain" });
    const attributes = { id: "review", tabindex: -1, "aria-label": "Review of doubtful labels" };
    this.element = html("section", attributes, this.controls, this.back);

    store.watch(["selection", "decisions"], () => this.show());
    addEventListener("keydown", (event) => this.answer(event));
  }

  show() {
    const { data, state } = this.store;
    const rows = state.selection?.rows;
    const selected = rows?.length === 1 ? rankOf(data, rows[0]) : -1;
    if (!rows || selected >= 0) this.rank = selected;
    this.element.hidden = this.rank < 0;
    this.controls.hidden = selected < 0;
    this.back.hidden = selected >= 0;
    if (this.rank < 0) return;

    const [row, reason] = data.suspects[this.rank];
    const label = data.doubts.labels[this.rank];
    const decision = state.decisions.get(row);
    this.back.textContent = `‹ Back to the review, at row ${whole(data.rowNumbers[row])}`;
    this.progress.textContent = progressInWords(this.store);
    this.undoButton.disabled = !this.history.length;
    this.previous.disabled = this.rank === 0;
    this.next.disabled = this.rank === data.suspects.length - 1;
    const shownLabel = typeof label === "number" ? rounded(label) : `“${clipped(label, 40)}”`;
    this.accept.textContent = `Accept ${shownLabel}`;
    this.accept.ariaPressed = String(decision === ACCEPTED);
    this.correct.ariaPressed = String(decision !== undefined && decision !== ACCEPTED);
    this.field.value = String(decision ?? data.doubts.suggestions[this.rank]);
    this.doubt.textContent = `Doubt ${whole(this.rank + 1)}: ${reason}.`;
    this.say(decisionInWords(decision) || KEYS, false);
    this.reopen.hidden = decision === undefined;
  }

  /** @param {string} text @param {boolean} isRefusal */
  say(text, isRefusal) {
    this.outcome.textContent = text;
    this.outcome.classList.toggle("refusal", isRefusal);
    this.field.ariaInvalid = String(isRefusal);
  }

  typedLabel() {
    return this.field instanceof HTMLInputElement ? this.field.valueAsNumber : this.field.value;
  }

  /** @param {number} rank */
  go(rank) {
    if (!this.store.data.suspects[rank]) return;
    const scroller = this.element.parentElement;
    const { scrollTop } = scroller;
    const hadFocus = this.element.contains(document.activeElement);
    const card = scroller.querySelector("#selection").getBoundingClientRect();
    const { top, height } = scroller.getBoundingClientRect();
    const isReadingCard = !this.controls.hidden && card.bottom > top + height / 2;
    showSuspect(this.store, rank);
    // Whoever has scrolled to one part of a card wants the same part of the next.
    if (isReadingCard) scroller.scrollTop = scrollTop;
    const focused = document.activeElement;
    const isUsable = focused.matches("#review button:enabled") && focused.checkVisibility();
    if (hadFocus && !isUsable) this.element.focus({ preventScroll: true });
  }

  /** @param {Label|null|undefined} label */
  decide(label) {
    const { data, state } = this.store;
    const [row] = data.suspects[this.rank];
    const before = state.decisions.get(row);
    try {
      decide(this.store, row, label);
    } catch (error) {
      if (!(error instanceof AnnotationError)) throw error;
      return this.say(error.message, true);
    }
    this.history.push([this.rank, before]);
    const next = nextUndecided(this.store, this.rank);
    this.go(next < 0 ? this.rank : next);
  }

  undo() {
    if (!this.history.length) return;
    const [rank, before] = this.history.pop();
    decide(this.store, this.store.data.suspects[rank][0], before);
    this.go(rank);
  }

  /** @param {KeyboardEvent} event */
  answer(event) {
    const { key, target, ctrlKey, metaKey, altKey, repeat } = event;
    if (ctrlKey || metaKey || altKey || !this.controls.checkVisibility()) return;
    const source = /** @type {Element} */ (target);
    /** @type {Record<string, HTMLButtonElement>} */
    let buttons = { n: this.next, p: this.previous };
    // A key that is held down must not decide on rows that nobody has read.
    if (!repeat) buttons = { ...buttons, a: this.accept, c: this.correct, u: this.undoButton };
    if (source === this.field) buttons = repeat ? {} : { enter: this.correct };
    else if (source.matches("input, select, textarea")) return;
    const pressed = buttons[key.toLowerCase()];
    if (!pressed) return;
    event.preventDefault();
    pressed.click();
  }
}

/**
 * A menu of the classes, or a box for a number.
 * @param {Data} data
 */
function labelField(data) {
  const name = `Corrected ${correctedName(data)}`;
  const attributes = { "aria-label": name, title: name };
  const options = data.doubts.classes?.map((value) =>
    html("option", { value }, clipped(value, 60)),
  );
  return options
    ? html("select", attributes, ...options)
    : html("input", { type: "number", step: "any", ...attributes });
}
