/** @file Put the page together. */

import { detailsPanel } from "./details.js";
import { button, fill, html } from "./dom.js";
import { Paths } from "./flows.js";
import { forestCard } from "./forest.js";
import { importancePanel } from "./importance.js";
import { mapsCard } from "./maps.js";
import { unpack } from "./payload.js";
import { rowsCard } from "./rows.js";
import { searchBox } from "./search.js";
import { selectionPanel } from "./selection.js";
import { Store } from "./store.js";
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

const side = html(
  "aside",
  { id: "side", class: "card" },
  paths && detailsPanel(store, paths),
  selectionPanel(store),
  trustPanel(data),
  importancePanel(store),
  aboutPanel(data),
);
store.watch(["selection", "focus"], () => side.scrollTo(0, 0));
addEventListener("keydown", (event) => event.key === "Escape" && store.clear());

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
    { class: hasMaps && paths ? "both" : "" },
    hasMaps && mapsCard(store),
    paths && forestCard(store, paths),
    side,
    rowsCard(store),
  ),
);
