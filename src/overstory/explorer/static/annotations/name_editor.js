/** @file A box in which to type a name. */

import { button, html } from "../ui/dom.js";
import { AnnotationError } from "./naming.js";

/**
 * It is no form, since a notebook's frame may not submit one. Its box takes the focus once shown.
 * @param {string} name What the box holds at first.
 * @param {(typed: string) => void} save It throws an `AnnotationError` to refuse a name.
 * @param {() => void} close
 */
export function nameEditor(name, save, close) {
  const box = html("input", { type: "text", "aria-label": "Name", value: name, dir: "auto" });
  const message = html("p", { class: "refusal", role: "alert" });
  function submit() {
    try {
      save(box.value);
    } catch (error) {
      if (!(error instanceof AnnotationError)) throw error;
      message.textContent = error.message;
      box.ariaInvalid = "true";
      return box.focus();
    }
    close();
  }
  /** @param {KeyboardEvent} event */
  function onkeydown(event) {
    const isEnter = event.key === "Enter" && event.target === box;
    if (event.isComposing || !(isEnter || event.key === "Escape")) return;
    // Escape would also clear the selection, and Enter would press the button that gets the focus.
    event.stopPropagation();
    event.preventDefault();
    if (isEnter) submit();
    else close();
  }
  queueMicrotask(() => {
    box.focus();
    box.select();
  });
  return html(
    "div",
    { class: "name-editor", onkeydown },
    box,
    button("Save name", submit),
    button("Cancel", close),
    message,
  );
}
