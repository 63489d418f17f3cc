// The views' tabs, which the arrow keys move between.
import { byId, steppedTo } from "./dom.js";
import { on, state, update } from "./store.js";

export const TABS = ["route", "hubs", "suggestions", "search", "compare"];

on("study tab", () => {
  for (const name of TABS) {
    const chosen = name === state.tab;
    byId(name).hidden = !chosen;
    byId(`tab-${name}`).setAttribute("aria-selected", chosen);
    byId(`tab-${name}`).tabIndex = chosen ? 0 : -1;
  }
});

TABS.forEach((tab, at) => {
  byId(`tab-${tab}`).addEventListener("click", () => update({ tab }));
  byId(`tab-${tab}`).addEventListener("keydown", (event) => {
    const next = TABS[steppedTo(event, at, TABS.length)];
    if (!next) return;
    update({ tab: next });
    byId(`tab-${next}`).focus();
  });
});
