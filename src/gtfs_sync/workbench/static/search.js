// Optimizing: the budget and the locks, the search's progress, and what it found.
import { ask, oneAtATime } from "./api.js";
import { bullets, button, byId, commandLine, el, fill, onSubmit } from "./dom.js";
import { complain, dismiss, say, sentence } from "./messages.js";
import { isLocked } from "./routes.js";
import { on, refresh, request, shown, state } from "./store.js";
import { offers } from "./suggestions.js";

const POLL = 500; // milliseconds
const form = byId("search-form");
const field = form.elements;
let status = {};
let saving = 0;
let started = false;

function drawForm() {
  const { search, searchCommand, isEmpty, name, kinds } = state.option;
  const kept = isEmpty ? "" : `It keeps the routes that ${name} changes, and retimes the others around them. `;
  byId("search-about").textContent = `The search looks for better headways, shifts and holds. ${kept}Its plan becomes a new option.`;
  byId("budget-today").textContent = isEmpty ? "Today's buses and hours" : `The buses and hours that ${name} needs`;
  fill(byId("search-command"), commandLine(searchCommand));
  if (saving) return; // the form is ahead of this answer
  field.budget.value = search.hours ? "hours" : search.extraBuses ? "buses" : "today";
  if (search.hours) field.hours.value = search.hours;
  if (search.extraBuses) field.extraBuses.value = search.extraBuses;
  field.keepBlocks.checked = search.keepBlocks;
  field.movePulses.checked = search.movePulses;
  const efforts = [...field.effort.options].map((own) => Number(own.value));
  if (!efforts.includes(search.effort)) field.effort.append(el("option", { value: search.effort }, `${search.effort} times the usual`));
  field.effort.value = search.effort;
  const lock = (route, index) => {
    const own = index in kinds;
    const box = el("input", { type: "checkbox", name: "lock", value: route.lockedAs, checked: own || isLocked(route), disabled: own, "data-key": route.called });
    return route.throughout && el("label", { title: own ? `${name} changes it, so it is kept` : route.longName }, box, route.name);
  };
  fill(byId("locks"), state.study.routes.map(lock));
}

function values() {
  const budget = field.budget.value;
  const boxes = [...form.querySelectorAll("[name=lock]:enabled")];
  const offered = state.study.routes.filter((route) => boxes.some((box) => box.value === route.lockedAs));
  const others = state.option.search.lock.filter((name) => !offered.some((route) => route.names.includes(name)));
  return {
    lock: [...others, ...boxes.filter((box) => box.checked).map((box) => box.value)],
    hours: budget === "hours" ? field.hours.value : "",
    extraBuses: budget === "buses" ? Number(field.extraBuses.value) : 0,
    keepBlocks: field.keepBlocks.checked,
    movePulses: field.movePulses.checked,
    effort: Number(field.effort.value),
  };
}

async function save() {
  dismiss();
  saving += 1;
  const saved = await request("search-settings", values());
  saving -= 1;
  return saved;
}

function outcome({ error, option, reasons, connections, liftedBy, suggestions, stopped }) {
  if (error) return el("p", { class: "problem" }, el("b", null, "The search failed. "), sentence(error), " Your options are as they were.");
  if (option) {
    const title = `${stopped ? "The best plan so far" : "The search's plan"} is saved as ${option}.`;
    const hidden = option === state.option.name || !state.option.options.includes(option);
    return el("div", { class: "card" }, el("b", null, title), button(`Show ${option}`, () => request("option", { option }), { hidden }));
  }
  return el(
    "div",
    { class: "card" },
    el("b", null, "The search leaves the timetable as it is."),
    el("p", null, reasons.join(" "), liftedBy && ` To lift that, ${lifting(liftedBy)}.`),
    connections?.length > 0 && [el("h3", null, "Where riders lose most"), bullets(connections)],
    suggestions?.length > 0 && [el("h3", null, "What would help"), offers(suggestions)],
  );
}

function lifting(option) {
  const [flag, amount] = option.split(/[= ]/);
  const controls = {
    "--move-pulses": "let routes leave the minutes at which buses meet",
    "--no-keep-blocks": "let trips change bus",
    "--hours": `let bus-hours change by ${amount}`,
    "--extra-buses": `let buses change by ${amount}`,
  };
  return controls[flag] ?? `add ${option} to the command below`;
}

function drawStatus() {
  const { running, progress, stopped, study } = status;
  const percent = `${Math.floor(100 * progress)}%`;
  const stage = stopped ? "Stopping…" : progress >= 1 ? "Checking the plan…" : progress ? `Searching: ${percent}` : "Preparing the search…";
  byId("search-progress").hidden = !running;
  byId("search-compiling").hidden = progress > 0;
  byId("search-stage").textContent = stage + (study === state.study.name ? "" : ` (${study})`);
  if (progress > 0 && progress < 1) byId("search-bar").value = progress;
  else byId("search-bar").removeAttribute("value");
  byId("search-badge").textContent = running ? ` ${percent}` : "";
  byId("stop-search").disabled = Boolean(stopped);
  byId("start-search").disabled = Boolean(running);
  fill(byId("search-outcome"), !running && study === state.study.name && outcome(status));
}

// Follow the search until it ends. If this tab is still watching it then, show its plan.
const watch = oneAtATime(async () => {
  let watched = false;
  try {
    while ((status = await ask("search-status")).running) {
      watched = true;
      if (state.study) drawStatus();
      await new Promise((resolve) => setTimeout(resolve, POLL));
    }
  } catch (error) {
    status = {};
    complain(error);
  }
  if (!state.study) return;
  drawStatus();
  if (!(watched || started) || status.study !== state.study.name) return;
  started = false;
  if (status.option && state.tab === "search") request("option", { option: status.option });
  else if (status.option) refresh().then(() => say(`The search's plan is saved as ${status.option}.`));
  else if (state.tab !== "search") say("The search has ended with no new plan. The Optimize view says why.");
});

on("option", () => {
  drawForm();
  drawStatus();
});
on("study tab", watch);

form.addEventListener("input", ({ target }) => {
  const radio = target.closest("fieldset > div")?.querySelector("[type=radio]");
  if (radio) radio.checked = true;
});
form.addEventListener("change", save);
onSubmit(form, async () => {
  if (!(await save())) return;
  try {
    status = await ask("start-search", shown());
  } catch (error) {
    return complain(error);
  }
  started = true;
  drawStatus();
  byId("stop-search").focus();
  watch();
});
byId("stop-search").addEventListener("click", () => ask("search-status", { stop: true }).catch(complain));
