// A route's controls. Each writes a change in the words that --change takes.
import { byId, fill, fillChoices, onSubmit, spinner, typedTime } from "./dom.js";
import { say } from "./messages.js";
import { edit, follower, on, state } from "./store.js";
import { timetable } from "./timetable.js";

const direction = byId("direction");
const tables = byId("timetables");
let lines = [];

const changeText = (words, route = state.route, towards = direction.value) =>
  `${route.called} ${words}${towards ? ` towards ${towards}` : ""}`;

function shiftsOf(route) {
  const index = state.study.routes.indexOf(route);
  return state.option.changes.filter((own) => own.route === index && own.verb === "shift");
}

const minutesTowards = (route, way) => shiftsOf(route).find((own) => own.directions.includes(way))?.minutes ?? 0;

// Return the different shifts that the chosen directions have.
const shiftsNow = (route, towards) => [...new Set((towards ? [towards] : route.directions).map((way) => minutesTowards(route, way)))];

// Return the edit that moves a route, or one direction of it, by so many minutes more.
function shiftEdit(route, towards, by) {
  const minutes = shiftsNow(route, towards)[0] + by;
  if (minutes) return { add: changeText(`shift ${minutes > 0 ? "+" : ""}${minutes}`, route, towards) };
  const own = shiftsOf(route).find((change) => !towards || change.directions.includes(towards));
  const other = towards && own.directions.find((way) => way !== towards);
  const rest = other && changeText(`shift ${own.minutes > 0 ? "+" : ""}${own.minutes}`, route, other);
  // Narrowing the shift to the other direction leaves this one's as a change of its own.
  return other ? { add: rest, remove: `${own.text} towards ${towards}` } : { remove: own.text };
}

function shift(by) {
  const [route, towards] = [state.route, direction.value];
  // Directions that were shifted one by one keep their difference.
  const apart = !towards && shiftsOf(route).some((own) => own.directions.length < route.directions.length);
  const ways = apart ? route.directions : [towards];
  for (const way of ways) edit(() => shiftEdit(route, way, by));
}

function drawShift() {
  const words = (minutes) => (minutes ? `${Math.abs(minutes)} min ${minutes > 0 ? "later" : "earlier"}` : "none");
  const shifts = state.route ? shiftsNow(state.route, direction.value) : [];
  byId("shift-now").textContent = shifts.length > 1 ? "by direction" : words(shifts[0]);
}

function drawLines() {
  const chosen = lines.filter((line) => !direction.value || line.towards === direction.value);
  const both = state.route.directions.length > 1;
  const drop = (line, start) => edit({ add: changeText(`drop ${start}`, state.route, both && line.towards) });
  fill(tables, chosen.map((line) => timetable(line, drop)));
  tables.classList.remove("stale");
  const starts = new Set(chosen.flatMap((line) => line.rows.map((row) => row.start)).filter(Boolean));
  const sinceStart = (time) => (Number(time.replace(":", "")) + 2400 - Number(state.study.hours.slice(0, 5).replace(":", ""))) % 2400;
  fillChoices(byId("drop-time"), [...starts].sort((a, b) => sinceStart(a) - sinceStart(b)).map((own) => [own, own]));
  const places = [...new Set(chosen.flatMap((line) => line.holdingPlaces))];
  const atHub = chosen.flatMap((line) => line.hubPlaces)[0];
  fillChoices(byId("hold-stop"), places.map((own) => [own, `at ${own}`]), byId("hold-stop").value || atHub);
  byId("trip-label").textContent = both && !direction.value ? "Round trip" : "Trip";
  byId("headway").defaultValue = chosen[0]?.headway ?? "";
}

const loadLines = follower(
  "timetables",
  () => state.route && !state.option.problem && { route: state.route.called },
  (answer) => {
    if (answer.route !== state.route.called) return;
    lines = answer.lines;
    drawLines();
  },
);

on("route", () => {
  byId("editor").hidden = !state.route;
  lines = [];
  fill(tables, state.route ? spinner("Reading the timetable…") : "No route of this feed starts a trip in these hours.");
  if (!state.route) return;
  const { name, longName, directions } = state.route;
  byId("route-name").textContent = /^\d/.test(name) ? `Route ${name}` : name;
  byId("route-long-name").textContent = longName;
  const each = directions.map((way) => [way, `only towards ${way}`]);
  fillChoices(direction, each.length > 1 ? [["", "both directions"], ...each] : [["", `its trips towards ${directions[0]}`]], "");
  for (const form of byId("editor").querySelectorAll("form")) form.reset();
  byId("headway").defaultValue = "";
  for (const id of ["hold-stop", "drop-time"]) fill(byId(id));
});

on("option route", () => {
  if (!byId("headway-form").contains(document.activeElement)) byId("headway-form").reset();
  drawShift();
  tables.classList.add("stale");
  if (state.option.problem) fill(tables);
  loadLines();
});

direction.addEventListener("change", () => {
  drawShift();
  drawLines();
});

for (const own of document.querySelectorAll("[data-shift]")) {
  own.addEventListener("click", () => shift(Number(own.dataset.shift)));
}

onSubmit(byId("headway-form"), () => {
  const [from, to] = ["headway-from", "headway-to"].map((id) => typedTime(byId(id)));
  if (!from !== !to) return say("Give both times, or neither for all the hours.", { error: true });
  edit({ add: changeText(`every ${byId("headway").valueAsNumber}${from && ` from ${from} to ${to}`}`) });
});
onSubmit(byId("hold-form"), () => edit({ add: changeText(`hold ${byId("hold").valueAsNumber} at ${byId("hold-stop").value}`) }));
onSubmit(byId("add-form"), async () => (await edit({ add: changeText(`add ${typedTime(byId("add-time"))}`) })) && byId("add-form").reset());
onSubmit(byId("drop-form"), () => edit({ add: changeText(`drop ${byId("drop-time").value}`) }));
