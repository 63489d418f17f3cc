// The page's entry: it shows the study in its address, or the command's, or else the empty page.
import "./compare.js";
import "./download.js";
import "./editor.js";
import "./header.js";
import "./hubs.js";
import "./map.js";
import "./result.js";
import "./routes.js";
import "./search.js";
import "./suggestions.js";
import { TABS } from "./tabs.js";
import { busy, complain } from "./messages.js";
import { readHome, showStart } from "./start.js";
import { on, openStudy, refresh, state } from "./store.js";

on("option route tab", () => {
  const { study, option, route, tab } = state;
  const place = { study: study.name, option: option.name, route: route?.called ?? "", tab };
  history.replaceState(null, "", `#${new URLSearchParams(place)}`);
  document.title = `${option.name} · ${study.feed} · gtfs-sync`;
});

addEventListener("focus", () => state.study && !document.querySelector("dialog[open]") && refresh());

async function begin() {
  const home = await readHome();
  const place = new URLSearchParams(location.hash.slice(1));
  const saved = home.studies.find((own) => own.name === place.get("study"));
  const name = saved?.name ?? (!place.has("start") && home.given);
  if (TABS.includes(place.get("tab"))) state.tab = place.get("tab");
  const open = () => openStudy(name, place.get("option"), place.get("route"));
  if (!name || !(await busy("Opening your work…", open))) await showStart();
}

addEventListener("hashchange", () => begin().catch(complain));
begin().catch(complain);
