// What the page shows, and the requests that change it. The server's files are the truth.
import { ask, oneAtATime } from "./api.js";
import { button, byId, onTheClock } from "./dom.js";
import { busy, complain, dismiss, say, widerHours } from "./messages.js";

export const state = { study: null, option: null, expected: null, route: null, tab: "route", hub: "" };

const SLOW = 800; // milliseconds after which the page says that it is waiting
const listeners = [];

// Call `listener` whenever one of these parts of the state has changed.
export function on(parts, listener) {
  listeners.push([parts.split(" "), listener]);
}

export function update(changed) {
  Object.assign(state, changed);
  for (const [parts, listener] of listeners) {
    if (state.study && parts.some((part) => part in changed)) listener();
  }
}

// The fields by which a request names the option as this tab shows it.
export const shown = () => ({ study: state.study.name, option: state.option.name, version: state.option.version });

const same = (one, other) => ["stamp", "name", "version"].every((key) => one?.[key] === other?.[key]);

export const isCurrent = (answer) => same(answer, state.option);

export async function openStudy(name, optionName, routeName = state.route?.called) {
  const study = await ask("study", { study: name });
  const option = await ask("option", { study: name, option: optionName });
  const { routes } = study;
  const route = routes.find((own) => own.called === routeName) ?? routes.find((own) => own.throughout) ?? routes[0];
  update({ study, option, route, expected: null });
}

// Open a feed for other hours, days or demand. `form` has what differs from the study that is open.
export async function setUp(form) {
  const { study } = state;
  const answer = await ask("set-up", study ? { ...study.form, feed: study.feed, ...shown(), ...form } : form);
  await openStudy(answer.study, answer.option);
  if (answer.notice) say(answer.notice);
}

export function widenButton(text, then) {
  const hours = widerHours(text);
  const widen = async () => (await busy("Opening the longer hours…", () => setUp({ window: hours }))) && then?.();
  return hours && button(`Use ${onTheClock(hours)}`, widen);
}

async function take({ replaced, ...option }) {
  if (option.study !== state.study?.name || JSON.stringify(option) === JSON.stringify(state.option)) return;
  if (option.stamp !== state.study.stamp) await openStudy(option.study, option.name);
  else update({ option, ...(!isCurrent(option) && { expected: null }) });
}

let queue = Promise.resolve();

// Ask for something whose answer is an option. Requests go in turn, and each reads its fields when
// its turn comes, so quick clicks build on each other. Resolves to the answer, or to null.
export function request(action, fields = {}) {
  queue = queue.then(async () => {
    if (!state.study) return null;
    let own;
    const slow = setTimeout(() => (byId("pending").hidden = false), SLOW);
    try {
      own = typeof fields === "function" ? fields() : fields;
      const option = await ask(action, { ...shown(), ...own });
      await take(option);
      return option;
    } catch (error) {
      complain(error, widenButton(error.message, () => request(action, own)));
      if (error.outdated) await ask("option", shown()).then(take, complain);
      return null;
    } finally {
      clearTimeout(slow);
      byId("pending").hidden = true;
    }
  });
  return queue;
}

export async function edit(fields) {
  dismiss();
  const option = await request("edit", fields);
  // That one shift takes the place of another is what its buttons are for.
  const replaced = option?.replaced.filter((text) => !/ shift /.test(text)) ?? [];
  if (replaced.length) say(`That takes the place of “${replaced.join("” and “")}”.`);
  return option;
}

// Show what another tab has done meanwhile.
export const refresh = () => request("option");

// Return a function that asks for something about the option, and shows it unless that has changed.
export function follower(action, fields, show) {
  return oneAtATime(async () => {
    const [own, asked] = [state.study && fields(), state.option];
    if (!own) return;
    try {
      const answer = await ask(action, { ...shown(), ...own });
      if (isCurrent(answer)) show(answer);
      else if (asked === state.option) refresh();
    } catch (error) {
      if (asked !== state.option) return;
      if (error.outdated) refresh();
      else complain(error);
    }
  });
}
