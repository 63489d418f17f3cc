// The suggestions, each of which can be taken into the option.
import { ask, oneAtATime } from "./api.js";
import { button, byId, commandLine, el, fill, spinner } from "./dom.js";
import { sentence } from "./messages.js";
import { edit, on, state } from "./store.js";

const KINDS = {
  free: ["Free changes", "the best first", "No shift or hold surely helps riders by itself."],
  purchase: ["Purchases", "the most gain for an hour first", "No added trip surely helps riders."],
  cut: ["Cuts", "the least harm for an hour first", "No single cut saves bus-hours."],
};
const list = byId("suggestion-list");
let found = null;

export function offers(suggestions) {
  const offer = ({ change, words, worth, caveat }) => {
    const taken = state.option.changes.some(({ text }) => text === change);
    const toggle = () => edit(taken ? { remove: change } : { add: change });
    const label = taken ? "Take back" : "Try it";
    return el(
      "li",
      null,
      el("div", null, el("b", null, words), el("p", null, worth, " ", caveat && el("span", { class: "loss" }, caveat))),
      button(label, toggle, { "aria-label": `${label}: ${change}`, "data-key": change }),
    );
  };
  return el("ul", { class: "offers" }, suggestions.map(offer));
}

const wanted = () => JSON.stringify([state.study.stamp, state.option.search.lock]);

function draw() {
  if (found?.key !== wanted()) return fill(list, spinner("Trying a few dozen changes on each route. A large city takes a few minutes, and you can go on editing."));
  if (found.error) return fill(list, el("p", { class: "problem" }, sentence(found.error), " ", button("Try again", retry)));
  const section = ([kind, [title, order, none]]) => {
    const own = found.suggestions.filter((suggestion) => suggestion.kind === kind);
    return el("div", null, el("h2", null, title, " ", el("small", null, order)), own.length ? offers(own) : el("p", null, none));
  };
  fill(list, Object.entries(KINDS).map(section), commandLine(found.command));
}

const load = oneAtATime(async () => {
  if (!state.study || state.tab !== "suggestions" || found?.key === wanted()) return;
  const key = wanted();
  found = { key, ...(await ask("suggestions", { study: state.study.name }).catch(({ message }) => ({ error: message }))) };
  if (state.study) draw();
});

function retry() {
  found = null;
  draw();
  load();
}

on("option tab", () => {
  draw();
  load();
});
