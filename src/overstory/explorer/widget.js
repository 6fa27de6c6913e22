/** @file Frame the explorer's page in a notebook, which keeps their keys and styles apart. */

/** @param {{model: any, el: HTMLElement}} view */
function render({ model, el }) {
  const frame = document.createElement("iframe");
  frame.title = "Overstory";
  frame.setAttribute("sandbox", "allow-scripts allow-downloads");
  frame.setAttribute("allow", "clipboard-write *");
  frame.style.cssText = "width:100%;border:0";
  function resize() {
    frame.style.height = `${model.get("height")}px`;
  }
  resize();
  frame.srcdoc = model.get("_page");

  /** What the frame has selected, so that its own selection is not sent back to it. */
  let frameSelection = "";
  function send() {
    const rows = model.get("selection");
    if (String(rows) !== frameSelection)
      frame.contentWindow?.postMessage({ overstory: "select", rows }, "*");
    frameSelection = String(rows);
  }

  /** @param {MessageEvent} event */
  function receive({ source, data }) {
    if (source !== frame.contentWindow) return;
    frameSelection = String(data.rows ?? "");
    if (data.overstory === "ready") return send();
    model.set("selection", data.rows);
    model.save_changes();
  }

  addEventListener("message", receive);
  model.on("change:selection", send);
  model.on("change:height", resize);
  el.append(frame);
  return () => removeEventListener("message", receive);
}

export default { render };
