/** @file Frame the explorer's page in a notebook, which keeps their keys and styles apart. */

/** The kinds of annotation. The model holds each under its name, after an underscore. */
const PARTS = ["named", "renamed", "reviewed"];

/** @param {{model: any, el: HTMLElement}} view */
function render({ model, el }) {
  const frame = document.createElement("iframe");
  frame.title = "Overstory";
  frame.className = "overstory";
  frame.setAttribute("sandbox", "allow-scripts allow-downloads");
  frame.setAttribute("allow", "clipboard-write *");
  frame.style.cssText = "width:100%;border:0";
  function resize() {
    frame.style.height = `${model.get("height")}px`;
  }
  resize();
  frame.srcdoc = model.get("_page");

  /** What the frame holds, as text, so that nothing of its own is sent back to it. */
  const inFrame = new Map();
  /** @param {string} name @param {string} text @param {object} message */
  function send(name, text, message) {
    if (text !== (inFrame.get(name) ?? "")) frame.contentWindow?.postMessage(message, "*");
    inFrame.set(name, text);
  }
  function sendSelection() {
    const rows = model.get("selection");
    send("selection", String(rows), { overstory: "select", rows });
  }
  /** @param {string} part */
  function sendPart(part) {
    const text = model.get(`_${part}`).text ?? "";
    send(part, text, { overstory: "annotate", part, text });
  }

  /** @param {MessageEvent} event */
  function receive({ source, data }) {
    if (source !== frame.contentWindow) return;
    if (data.overstory === "ready") {
      // A notebook loads the frame afresh whenever it moves the cell, or shows it again.
      inFrame.clear();
      PARTS.forEach(sendPart);
      sendSelection();
    } else if (data.overstory === "selected") {
      inFrame.set("selection", String(data.rows));
      model.set("selection", data.rows);
      model.save_changes();
    } else if (data.overstory === "annotated") {
      inFrame.set(data.part, data.text);
      model.set(`_${data.part}`, { text: data.text, content: data.content });
      model.save_changes();
    }
  }

  addEventListener("message", receive);
  model.on("change:selection", sendSelection);
  for (const part of PARTS) model.on(`change:_${part}`, () => sendPart(part));
  model.on("change:height", resize);
  el.append(frame);
  return () => removeEventListener("message", receive);
}

export default { render };
