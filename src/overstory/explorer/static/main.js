/** @file Put the page together. */

import { talkToHost } from "./core/host.js";
import { unpack } from "./core/payload.js";
import { Store } from "./core/store.js";
import { forestCard } from "./forest/card.js";
import { detailsPanel } from "./forest/details.js";
import { Paths } from "./forest/flows.js";
import { mapsCard } from "./map/card.js";
import { importancePanel, suspectsPanel } from "./panels/findings.js";
import { regionsPanel } from "./panels/regions.js";
import { rowsCard } from "./panels/rows.js";
import { selectionPanel } from "./panels/selection.js";
import { aboutPanel, trustPanel } from "./panels/trust.js";
import { searchBox } from "./search/box.js";
import { button, fill, html } from "./ui/dom.js";
import { foldable, splitter } from "./ui/layout.js";

const data = await unpack(document.getElementById("payload").textContent);
const store = new Store(data);
const paths = data.forest ? new Paths(data.forest) : null;
const hasMaps = data.maps.length > 0;

const prefersDark = matchMedia("(prefers-color-scheme: dark)");
const themeButton = button("", () => store.set({ dark: !store.state.dark }), {
  class: "plain soft",
});
prefersDark.addEventListener("change", () => store.set({ dark: prefersDark.matches }));
store.set({ dark: prefersDark.matches });
store.watch(["dark"], () => {
  document.documentElement.dataset.theme = store.state.dark ? "dark" : "light";
  themeButton.textContent = store.state.dark ? "Light" : "Dark";
});

const trust = trustPanel(data);
const regions = regionsPanel(store);
const side = html(
  "div",
  { class: "scroll" },
  paths && detailsPanel(store, paths),
  selectionPanel(store),
  ...(data.warnings.length ? [trust, regions] : [regions, trust]),
  suspectsPanel(store),
  importancePanel(store),
  aboutPanel(data),
);
store.watch(["selection", "focus"], () => side.scrollTo(0, 0));
addEventListener("keydown", (event) => {
  if (event.key === "Escape") store.clear();
});
if (data.framed) talkToHost(store);

const heading = html("div", { class: "bar" }, html("h2", {}, "What it shows"));
const forest = paths ? forestCard(store, paths) : null;
const hint = hasMaps ? " Draw round some rows to see what sets them apart." : "";
const subtitle = `${data.subtitle}.${hint}`;
fill(
  document.body,
  html(
    "header",
    {},
    html("h1", { class: "cut" }, data.title),
    html("p", { class: "soft grow cut" }, subtitle),
    searchBox(store),
    themeButton,
  ),
  html(
    "main",
    {},
    html(
      "div",
      { id: "left" },
      hasMaps ? mapsCard(store) : forest,
      splitter("the rows", false),
      foldable(rowsCard(store), "the rows", innerHeight < 1000),
    ),
    splitter("the panels", true),
    html(
      "div",
      { id: "right" },
      foldable(html("aside", { id: "side", class: "card" }, heading, side), "the findings"),
      hasMaps && forest && splitter("the forest", false),
      hasMaps && forest && foldable(forest, "the forest"),
    ),
  ),
);
