/** @file Put the page together. */

import { detailsPanel } from "./details.js";
import { button, fill, html } from "./dom.js";
import { Paths } from "./flows.js";
import { forestCard } from "./forest.js";
import { talkToHost } from "./host.js";
import { importancePanel } from "./importance.js";
import { foldable, splitter } from "./layout.js";
import { mapsCard } from "./maps.js";
import { unpack } from "./payload.js";
import { regionsPanel } from "./regions.js";
import { rowsCard } from "./rows.js";
import { searchBox } from "./search.js";
import { selectionPanel } from "./selection.js";
import { Store } from "./store.js";
import { suspectsPanel } from "./suspects.js";
import { aboutPanel, trustPanel } from "./trust.js";

const data = await unpack(document.getElementById("payload").textContent);
const store = new Store(data);
const paths = data.forest && new Paths(data.forest);
const hasMaps = data.maps.length > 0;

const system = matchMedia("(prefers-color-scheme: dark)");
const theme = button("", () => store.set({ dark: !store.state.dark }), { class: "plain soft" });
system.addEventListener("change", () => store.set({ dark: system.matches }));
store.set({ dark: system.matches });
store.watch(["dark"], () => {
  document.documentElement.dataset.theme = store.state.dark ? "dark" : "light";
  theme.textContent = store.state.dark ? "Light" : "Dark";
});

const [trust, regions] = [trustPanel(data), regionsPanel(store)];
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
addEventListener("keydown", (event) => event.key === "Escape" && store.clear());
if (data.framed) talkToHost(store);

const heading = html("div", { class: "bar" }, html("h2", {}, "What it shows"));
const forest = paths && forestCard(store, paths);
const subtitle = `${data.subtitle}.${hasMaps ? " Draw round some rows to see what sets them apart." : ""}`;
fill(
  document.body,
  html(
    "header",
    {},
    html("h1", { class: "cut" }, data.title),
    html("p", { class: "soft grow cut" }, subtitle),
    searchBox(store),
    theme,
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
