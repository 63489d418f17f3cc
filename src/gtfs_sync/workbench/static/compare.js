// The options side by side, each against the published timetable.
import { ask, oneAtATime } from "./api.js";
import { button, byId, el, fill, spinner } from "./dom.js";
import { sentence } from "./messages.js";
import { verdict } from "./result.js";
import { on, request, state } from "./store.js";

const NAMED_ROUTES = 6;
let answers = new Map();

function saving({ figures, expected }) {
  if (!expected) return "As published";
  const { words, style } = verdict(figures, expected);
  return el("b", { class: style }, words);
}

function lines(texts) {
  const rest = texts.slice(NAMED_ROUTES).map((text) => el("p", null, text));
  const more = rest.length > 0 && el("details", null, el("summary", null, `${rest.length} more`), rest);
  return el("div", { class: "muted lines" }, texts.slice(0, NAMED_ROUTES).map((text) => el("p", null, text)), more);
}

const ROWS = {
  "Riders' time": saving,
  "Average journey": ({ expected }) => expected?.minutes && `${expected.minutes.join(" → ")} min`,
  "Riders who gain": ({ expected }) => expected?.gain,
  "Riders who lose": ({ expected }) => expected?.lose,
  "New journeys": ({ expected }) => expected?.newJourneys,
  "Bus-hours": ({ figures }) => (figures.hours === "0" ? "0" : `${figures.hours} (${figures.hoursShare})`),
  "Cost a year": ({ figures }) => figures.costAYear,
  Buses: ({ figures }) => figures.buses,
  "Pull-outs": ({ figures }) => figures.pullOuts,
  "Limits broken": ({ expected }) => (expected?.limits.length ? el("div", { class: "loss" }, lines(expected.limits.map(sentence))) : "None"),
  "What changes": ({ expected }) => expected && lines(expected.routes),
};

function draw() {
  const { options, name: current } = state.option;
  const style = (name) => ({ class: name === current && "current" });
  const title = (name) => button(name, () => request("option", { option: name }), { class: "quiet", title: "Work on this option", "data-key": name });
  const row = ([label, figure], index) => {
    const cells = options.map((name) => {
      const answer = answers.get(name);
      if (answer?.figures) return figure(answer);
      return !index && (answer ? sentence(answer.error) : spinner("Scoring…"));
    });
    return cells.some(Boolean) && el("tr", null, el("th", { scope: "row" }, label), cells.map((cell, at) => el("td", style(options[at]), cell || "–")));
  };
  const head = el("tr", null, el("td"), options.map((name) => el("th", { scope: "col", ...style(name) }, title(name))));
  fill(byId("comparison"), el("table", null, el("thead", null, head), el("tbody", null, Object.entries(ROWS).map(row))));
  const hint = options.length > 1 ? "" : " To get another to compare, press New or Copy on the right, or optimize.";
  byId("compare-note").textContent = `Each option is compared with the published timetable, on ${state.study.dayType}.${hint}`;
}

const load = oneAtATime(async () => {
  if (!state.study || state.tab !== "compare") return;
  const { study, options } = state.option;
  for (const option of options) {
    const answer = await ask("expected", { study, option }).catch(({ message }) => ({ error: message }));
    if (study !== state.study?.name || state.tab !== "compare") return;
    answers.set(option, answer);
    draw();
  }
});

on("study", () => (answers = new Map()));
on("option tab", () => {
  if (answers.get(state.option.name)?.version !== state.option.version) answers.delete(state.option.name);
  draw();
  load();
});
