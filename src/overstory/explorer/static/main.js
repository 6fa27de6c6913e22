/** @file Put the page together. */

import { keepAnnotations } from "./annotations/keeping.js";
import { annotationsPanel } from "./annotations/panel.js";
import { reviewBar } from "./annotations/review.js";
import { talkToHost } from "./core/host.js";
import { unpack } from "./core/payload.js";
import { Store } from "./core/store.js";
import { forestCard } from "./forest/card.js";
import { detailsPanel } from "./forest/details.js";
import { Paths } from "./forest/flows.js";
import { reportButton } from "./handout/button.js";
import { mapsCard } from "./map/card.js";
import { importancePanel, suspectsPanel } from "./panels/findings.js";
import { regionsPanel } from "./panels/regions.js";
import { rowsCard } from "./panels/rows.js";
import { selectionPanel } from "./panels/selection.js";
import { sideCard } from "./panels/side.js";
import { aboutPanel, trustPanel, verdictPanel } from "./panels/trust.js";
import { searchBox } from "./search/box.js";
import { button, fill, html } from "./ui/dom.js";
import { foldable, keptToggle, splitter } from "./ui/layout.js";
import { showNotice } from "./ui/notice.js";
import { followAddress } from "./view/address.js";
import { keepColour, keepSelection, keepTheme } from "./view/parts.js";
import { saveViewButton } from "./view/saving.js";

const payload = document.getElementById("payload");
const data = await unpack(payload.textContent);
const store = new Store(data);
const paths = data.forest ? new Paths(data.forest) : null;
const hasMaps = data.maps.length > 0;
keepTheme(store);
keepSelection(store);
keepColour(store);
keepAnnotations(store);

const side = sideCard(
  store,
  [reviewBar(store), paths && detailsPanel(store, paths), selectionPanel(store)],
  [
    verdictPanel(data),
    annotationsPanel(store),
    regionsPanel(store),
    trustPanel(data),
    suspectsPanel(store),
    importancePanel(store),
    aboutPanel(data),
  ],
);
const forest = paths ? forestCard(store, paths) : null;
const middle = hasMaps && forest && html("div", { id: "middle" }, forest);
const main = html(
  "main",
  {},
  html(
    "div",
    { id: "left" },
    hasMaps ? mapsCard(store) : forest,
    splitter("the rows", false),
    foldable(rowsCard(store), "the rows", innerHeight < 1000),
  ),
  middle && splitter("the forest", true),
  middle,
  splitter("the panels", true),
  html("div", { id: "right" }, foldable(side, "the findings")),
);
fill(document.body, header(), main);

addEventListener("keydown", (event) => {
  if (event.key === "Escape") store.clear();
});
const opening = new URLSearchParams(payload.dataset.view);
// A notebook's frame has no address of its own.
if (location.protocol === "about:") store.view.restore(opening);
else followAddress(store.view, payload.dataset.identity, opening, showNotice);
if (data.framed && parent !== window) talkToHost(store, showNotice);

function header() {
  const hint = hasMaps ? " Draw round some rows to see what sets them apart." : "";
  const subtitle = `${data.subtitle}.${hint}`;
  const themeButton = button("", () => store.set({ dark: !store.state.dark }));
  store.watch(["dark"], () => fill(themeButton, store.state.dark ? "Light" : "Dark"));
  return html(
    "header",
    {},
    html("h1", { class: "cut", title: data.title }, data.title),
    html("p", { class: "soft grow cut", title: subtitle }, subtitle),
    searchBox(store),
    html(
      "span",
      { class: "group" },
      middle && keptToggle(store, "Forest", false, showForest),
      reportButton(store),
      saveViewButton(store, payload),
      themeButton,
    ),
  );
}

/** @param {boolean} isShown */
function showForest(isShown) {
  middle.hidden = !isShown;
  if (isShown && !store.view.isRestoring) middle.scrollIntoView({ block: "nearest" });
}
