// The dialog that chooses the hours, the days, the demand and the price of an hour.
import { ask, upload } from "./api.js";
import { byId, el, fill, fillChoices, onSubmit, onTheClock, typedTime } from "./dom.js";
import { busy, complain, openDialog } from "./messages.js";
import { setUp, state } from "./store.js";

const WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const MORNING = 4; // the hour from which a window is its own date's
const form = byId("setup-form");
const field = form.elements;
let feed;
let shownWindow;

export async function askForSetup(feedName, values) {
  let known;
  const look = async () => (known = await ask("choices", { feed: feedName, study: state.study?.name }));
  if (!(await busy("Finding the day types…", look))) return;
  feed = feedName;
  byId("setup-title").textContent = `What shall we plan in ${feed}?`;
  showHours(values.window);
  showDays(values, known.dayTypes);
  showDemand([values.demand, ...known.demandFiles], values.demand);
  field.costPerHour.value = values.costPerHour ?? "";
  field.currency.value = values.currency ?? "";
  openDialog("setup");
}

function showHours(window) {
  field.hours.value = window === "night" ? "night" : "own";
  [field.from.value, field.to.value] = window === "night" ? ["", ""] : onTheClock(window).split("–");
  shownWindow = window;
}

// Hours that begin after midnight belong to the evening before, as they do with --night.
function ownWindow() {
  const hours = `${typedTime(field.from)}-${typedTime(field.to)}`;
  if (onTheClock(hours) === onTheClock(shownWindow)) return shownWindow;
  return parseInt(hours, 10) < MORNING ? hours.replace(/\d+(?=:)/g, (hour) => Number(hour) + 24) : hours;
}

function showDays({ date, days }, dayTypes) {
  const own = dayTypes.find((type) => type.dates.includes(date));
  const pairs = dayTypes.map((type) => [type === own ? date : type.date, type.name]);
  byId("day-type-row").hidden = !dayTypes.length;
  fillChoices(field.dayType, pairs, date);
  field.date.value = date ?? "";
  field.when.value = own ? "type" : date ? "date" : days.length ? "days" : "all";
  const box = (value) => el("input", { type: "checkbox", name: "days", value, checked: days.includes(value) });
  fill(byId("weekdays"), WEEKDAYS.map((name) => el("label", null, box(name.toLowerCase()), name)));
}

function showDemand(names, chosen) {
  const files = [...new Set(names.filter(Boolean))].map((name) => [name, name]);
  fillChoices(field.demand, [["", "Estimate it from the feed"], ...files], chosen ?? "");
}

function values() {
  const when = field.when.value;
  const date = { type: field.dayType.value, date: field.date.value }[when];
  const days = when === "days" ? new FormData(form).getAll("days") : [];
  if (when !== "all" && !date && !days.length) throw new Error("choose a date or some days, or else all dates");
  return {
    feed,
    window: field.hours.value === "own" ? ownWindow() : field.hours.value,
    date: date ?? null,
    days,
    demand: field.demand.value,
    costPerHour: field.costPerHour.value ? Number(field.costPerHour.value) : null,
    currency: field.currency.value,
  };
}

// Using a control chooses the line that it stands on.
form.addEventListener("input", ({ target }) => {
  const radio = target.closest("fieldset > div")?.querySelector("[type=radio]");
  if (radio) radio.checked = true;
});

onSubmit(form, () =>
  busy(`Routing the riders of ${feed}…`, async () => {
    await setUp(values());
    byId("setup").close();
  }),
);

byId("edit-setup").addEventListener("click", () => askForSetup(state.study.feed, state.study.form).catch(complain));
byId("choose-demand").addEventListener("click", () => byId("demand-file").click());
byId("demand-file").addEventListener("change", ({ target }) => {
  const [file] = target.files;
  target.value = "";
  if (!file) return;
  busy(`Reading ${file.name}…`, async () => {
    const { demand } = await upload(file, feed);
    showDemand([...[...field.demand.options].map((own) => own.value), demand], demand);
  });
});
