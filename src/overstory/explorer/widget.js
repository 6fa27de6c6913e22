/** @file Frame the explorer's page in a notebook, which keeps their keys and styles apart. */

/** @param {{model: any, el: HTMLElement}} view */
function render({ model, el }) {
  const frame = document.createElement("iframe");
  frame.title = "Overstory";
  frame.setAttribute("sandbox", "allow-scripts allow-downloads");
  frame.setAttribute("allow", "clipboard-write *");
  frame.style.cssText = `width:100%;height:${model.get("height")}px;border:0`;
  frame.srcdoc = model.get("_page");

  /** What the frame has selected, so that its own selection is not sent back to it. */
  let shown = "";
  function send() {
    const rows = model.get("selection");
    if (String(rows) !== shown)
      frame.contentWindow?.postMessage({ overstory: "select", rows }, "*");
    shown = String(rows);
  }

  /** @param {MessageEvent} event */
  function hear({ source, data }) {
    if (source !== frame.contentWindow) return;
    shown = String(data.rows ?? "");
    if (data.overstory === "ready") return send();
    model.set("selection", data.rows);
    model.save_changes();
  }

  addEventListener("message", hear);
  model.on("change:selection", send);
  el.append(frame);
  return () => removeEventListener("message", hear);
}

export default { render };
