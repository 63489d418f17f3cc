// A hub's connections, today and under the option, with the report's chart.
import { byId, el, fill, fillChoices, spinner } from "./dom.js";
import { follower, on, state, update } from "./store.js";

const COLUMNS = { from: "From", to: "To", share: "Of its transfers", wait: "Wait (min)", made: "Made", missed: "Just missed" };

function draw({ hubs, shown, chart, flows }) {
  fill(byId("hubs-note"), !hubs.length && "No rider changes buses in these hours, so there are no hubs.");
  byId("hub").hidden = !hubs.length;
  byId("hub").classList.remove("stale");
  if (!hubs.length) return;
  const { wait, trend, made, missed } = hubs.find((hub) => hub.id === shown);
  fillChoices(byId("hub-choice"), hubs.map((hub) => [hub.id, hub.pin ? `${hub.pin}. ${hub.name}` : hub.name]), shown);
  fill(byId("hub-totals"), "Riders wait ", el("b", { class: trend }, `${wait} min`), ". Connections made: ", el("b", null, made), ", just missed: ", el("b", null, missed), ".");
  // The one piece of markup that the server sends. An XML writer has escaped every name in it.
  byId("hub-chart").innerHTML = chart;
  const row = (flow) => el("tr", null, Object.keys(COLUMNS).map((key) => el("td", { class: key === "wait" && flow.trend }, flow[key])));
  const head = el("tr", null, Object.values(COLUMNS).map((name) => el("th", { scope: "col" }, name)));
  const note = "The chart has the busiest transfers at their busiest time, and the table all the hours. Buses are on time in both.";
  fill(byId("hub-flows"), el("table", null, el("thead", null, head), el("tbody", null, flows.map(row))), el("p", { class: "muted" }, note));
}

const load = follower("hubs", () => state.tab === "hubs" && !state.option.problem && { hub: state.hub }, draw);

on("study", () => {
  byId("hub").hidden = true;
  fill(byId("hubs-note"), spinner("Finding the connections…"));
});
on("option tab hub", () => {
  byId("hub").classList.add("stale");
  load();
});
byId("hub-choice").addEventListener("change", ({ target }) => update({ hub: target.value }));
