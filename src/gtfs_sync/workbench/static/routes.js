// The list of routes, which is one stop for the Tab key: the arrow keys move within it.
import { byId, el, fill, steppedTo } from "./dom.js";
import { on, state, update } from "./store.js";

const KINDS = { retimed: "retimed", more: "more trips", fewer: "fewer trips" };
const list = byId("route-list");
const filter = byId("route-filter");

export const isLocked = (route) => state.option.search.lock.some((name) => route.names.includes(name));

function listed() {
  const wanted = filter.value.trim().toLowerCase();
  const found = state.study.routes.filter((own) => `${own.name} ${own.longName}`.toLowerCase().includes(wanted));
  return [...found.filter((own) => own.throughout), ...found.filter((own) => !own.throughout)];
}

const choose = (route) => update({ route, tab: "route" });

function draw() {
  const routes = listed();
  const entry = routes.includes(state.route) ? state.route : routes[0];
  const item = (route) => {
    const kind = KINDS[state.option.kinds[state.study.routes.indexOf(route)]];
    const attributes = { role: "option", "aria-selected": String(route === state.route), "data-key": route.called };
    return el(
      "div",
      { ...attributes, tabindex: route === entry ? 0 : -1, title: route.longName || route.name, onclick: () => choose(route) },
      el("b", null, route.name),
      el("small", { class: kind && "changed" }, kind ?? (isLocked(route) ? "locked" : route.service)),
    );
  };
  const ends = routes.filter((own) => !own.throughout);
  fill(
    list,
    routes.filter((own) => own.throughout).map(item),
    ends.length > 0 && el("p", { class: "muted" }, "Only at the start or the end of these hours"),
    ends.map(item),
    !routes.length && el("p", { class: "muted" }, "No route matches."),
  );
}

on("study", () => (filter.value = ""));
on("option route", draw);
filter.addEventListener("input", draw);
filter.addEventListener("keydown", ({ key }) => key === "Enter" && listed().length && choose(listed()[0]));
list.addEventListener("keydown", (event) => {
  const routes = listed();
  const at = routes.findIndex((own) => own.called === event.target.dataset.key);
  const route = routes[["Enter", " "].includes(event.key) ? at : steppedTo(event, at, routes.length)];
  if (!route) return;
  event.preventDefault();
  choose(route);
  list.querySelector("[aria-selected=true]").focus();
});
