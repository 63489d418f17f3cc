// The option's figures, its changes and the limits that it breaks.
import { bullets, button, byId, el, fill, onSubmit, spinner } from "./dom.js";
import { sentence } from "./messages.js";
import { edit, follower, on, state, update, widenButton } from "./store.js";

const PAUSE = 350; // milliseconds without an edit before delays are simulated
const NAMED_LIMITS = 2;

// Return the one saving in words: the expected one once it is known, and until then that on time.
export function verdict(figures, expected) {
  const simulated = expected?.expected;
  if (simulated && !expected.isClear) return { words: "No sure gain or loss", amount: simulated, style: "" };
  const saving = simulated ? expected.saving : figures.saving;
  if (Math.abs(saving) < 0.00005) return { words: "No gain or loss", amount: "0%", style: "" };
  const [amount, error] = (simulated || figures.onTime).split(/(?= ±)/);
  return { words: [`Riders ${saving > 0 ? "save" : "lose"} ${amount}`, error && el("small", null, error)], style: saving > 0 ? "gain" : "loss" };
}

function saving({ isEmpty, problem, figures }, expected) {
  if (problem) return el("p", { class: "problem" }, sentence(problem), " Remove that change, or undo.");
  if (isEmpty) {
    const view = (label, tab) => el("a", { href: "#", class: "link", onclick: (event) => (event.preventDefault(), update({ tab })) }, label);
    const hint = ["Choose a route and change it, take a ", view("suggestion", "suggestions"), ", or ", view("optimize", "search"), ". What riders gain and what it costs will show here."];
    return [el("p", { class: "big" }, "As published"), el("p", null, hint)];
  }
  const { words, amount, style } = verdict(figures, expected);
  const basis = (expected?.expected ? "with the usual delays" : "with buses on time") + (state.study.estimated ? " and estimated demand" : "");
  const what = style ? `of their time ${basis}, counting waits and walks extra.` : `The saving is ${amount} ${basis}.`;
  const who = expected && `${expected.gain[0].toUpperCase()}${expected.gain.slice(1)} of riders gain and ${expected.lose} lose.`;
  const opened = expected?.newJourneys && `${expected.newJourneys} more journeys become possible.`;
  return [
    el("p", { class: `big ${style}` }, words),
    el("p", { class: "muted" }, what),
    expected ? el("p", null, [expected.journey, who, opened].filter(Boolean).join(" ")) : spinner("Simulating delays…"),
  ];
}

function depot(figures) {
  const { period, hours, hoursShare, hoursToday, hoursAYear, cost, costAYear } = figures;
  const tile = (name, ...value) => el("div", null, el("dt", null, name), el("dd", null, value));
  const year = `in a year of such ${period}s.`;
  const spent = cost ? [". ", el("b", null, `${cost} a ${period}`), `, or ${costAYear} ${year}`] : `, or ${hoursAYear} ${year}`;
  const today = `${hoursToday} bus-hours a ${period}`;
  return [
    el("dl", { class: "tiles" }, tile("Bus-hours", hours), tile("Buses", figures.buses), tile("Pull-outs", figures.pullOuts)),
    el("p", { class: "muted" }, hours === "0" ? `As today: ${today}.` : [`That is ${hoursShare} on today's ${today}`, spent]),
  ];
}

function changes({ changes: made, hasPlan }, expected) {
  const remove = (text) => button("✕", () => edit({ remove: text }), { class: "quiet", "aria-label": `Remove ${text}`, "data-key": text });
  const routes = expected?.routes.map((text) => el("p", null, text)) ?? spinner("");
  return [
    hasPlan && el("li", null, el("details", { open: true }, el("summary", null, made.length ? "The search's plan, with the changes below" : "The search's plan"), el("div", { class: "plan", tabindex: 0 }, routes))),
    made.map(({ text }) => el("li", null, el("span", null, text), remove(text))),
    !made.length && !hasPlan && el("li", { class: "muted" }, "None yet."),
  ];
}

function limits({ figures }, expected) {
  const broken = (expected ?? figures).limits.map(sentence);
  const count = broken.length;
  const rest = broken.splice(NAMED_LIMITS + (broken.length === NAMED_LIMITS + 1));
  const more = rest.length > 0 && el("details", null, el("summary", null, `${rest.length} more`), bullets(rest));
  return [
    broken.length ? el("div", { class: "problem" }, el("b", null, count > 1 ? `It breaks ${count} limits` : "It breaks a limit"), bullets(broken), more) : el("p", null, "✓ It breaks no limit on service."),
    figures.caps && el("p", { class: "muted" }, `It goes over ${figures.caps}.`),
    expected?.caution && el("p", { class: "problem" }, expected.caution),
    figures.warnings.map((text) => el("p", { class: "problem" }, sentence(text), " ", widenButton(text))),
  ];
}

on("option expected", () => {
  const { option, expected } = state;
  const scored = option.figures && !option.isEmpty;
  fill(byId("saving"), saving(option, expected));
  fill(byId("figures"), scored && depot(option.figures));
  fill(byId("limits"), scored && limits(option, expected));
});

const drawChanges = () => fill(byId("changes"), changes(state.option, state.expected));
on("option", drawChanges);
on("expected", () => state.option.hasPlan && drawChanges());

on("study", () => {
  const { notes, warnings, estimated } = state.study;
  const about = el("details", null, el("summary", null, `What was noticed in the feed (${warnings.length})`), bullets(warnings.map(sentence)));
  const estimate = el("p", null, el("b", null, "Demand is estimated, not counted."), " Open your own under Change, at the top.");
  fill(byId("notes"), estimated && estimate, el("p", null, notes.join(" ")), warnings.length > 0 && about);
});

on("route", () => (byId("change-text").placeholder = `Or type one: ${state.route?.called ?? "N6"} every 30`));

const simulate = follower(
  "expected",
  () => state.option.figures && !state.option.isEmpty && !state.expected && {},
  ({ expected }) => update({ expected }),
);

let timer;
on("option", () => {
  clearTimeout(timer);
  timer = setTimeout(simulate, PAUSE);
});

onSubmit(byId("change-form"), async () => (await edit({ add: byId("change-text").value })) && byId("change-form").reset());
