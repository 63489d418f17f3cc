// The map of the routes, in the report's strokes. It can be moved and zoomed, and a click chooses.
import { ask } from "./api.js";
import { byId, el, fill, svg } from "./dom.js";
import { complain } from "./messages.js";
import { on, state, update } from "./store.js";
import { WORLD, drawTiles, project } from "./tiles.js";

const INK = "#1c2733";
const map = byId("map");
const [tiles, lines, pins] = [svg("g"), svg("g"), svg("g")];
map.append(tiles, lines, pins);

// The paths are drawn from `origin`, as browsers lose precision on the world's large numbers.
let network = null;
let origin = [0, 0];
let view = null; // the point in the middle, and pixels for a unit of the world

const size = () => [map.clientWidth, map.clientHeight];
const onScreen = (point) => point.map((own, axis) => (own - view.middle[axis]) * view.scale + size()[axis] / 2);

function fit() {
  const main = network.paths.filter((_, index) => state.study.routes[index].throughout || state.study.routes[index] === state.route);
  const points = main.flat(2);
  if (!points.length || !size()[0]) return;
  const ends = [0, 1].map((axis) => points.reduce(([low, high], own) => [Math.min(low, own[axis]), Math.max(high, own[axis])], [Infinity, -Infinity]));
  const scales = ends.map(([low, high], axis) => (size()[axis] - 36) / Math.max(high - low, WORLD / 2 ** 15));
  view = { middle: ends.map(([low, high]) => (low + high) / 2), scale: Math.min(...scales) };
}

function place() {
  if (network && !view) fit();
  if (!view) return;
  lines.setAttribute("transform", `translate(${onScreen(origin)}) scale(${view.scale})`);
  const pin = (hub) =>
    svg("g", { transform: `translate(${onScreen(hub.at)})`, "data-hub": hub.id }, svg("title", null, `${hub.name}: see its connections`), svg("circle", { r: 8 }), svg("text", null, hub.pin));
  fill(pins, network.hubs.map(pin).reverse());
  drawTiles(tiles, byId("streets").checked && { ...view, size: size(), onScreen });
}

function drawLines() {
  if (!network) return;
  const { strokes } = network;
  const kindOf = (index) => state.option.kinds[index] ?? "same";
  const chosen = state.study.routes.indexOf(state.route);
  const rank = (index) => (index === chosen ? 9 : Object.keys(strokes).indexOf(kindOf(index)));
  const line = (index) => {
    const d = network.outlines[index];
    const { colour, width, dashed } = strokes[kindOf(index)];
    const stroke = index === chosen && kindOf(index) === "same" ? INK : colour;
    return svg(
      "g",
      { "data-route": index },
      svg("title", null, state.study.routes[index].name),
      svg("path", { d, stroke: index === chosen ? "#fff" : "transparent", "stroke-width": 9 }),
      svg("path", { d, stroke, "stroke-width": index === chosen ? 4.5 : Math.min(width, 2.6), "stroke-dasharray": dashed && "5 7" }),
    );
  };
  fill(lines, [...network.paths.keys()].sort((a, b) => rank(a) - rank(b)).map(line));
  const used = Object.keys(strokes).filter((kind) => Object.values(state.option.kinds).includes(kind));
  const key = ({ colour, dashed, legend }) => [el("i", { style: `color:${colour};border-top-style:${dashed ? "dashed" : "solid"}` }), legend];
  fill(byId("map-legend"), used.map((kind) => key(strokes[kind])), network.hubs.length > 0 && el("b", null, "❶"), network.hubs.length > 0 && " Hubs");
}

async function load() {
  const { study } = state;
  network = view = null;
  for (const layer of [tiles, lines, pins]) fill(layer);
  fill(byId("map-legend"), "Drawing the map…");
  const found = await ask("network-map", { study: study.name });
  if (study !== state.study) return;
  const paths = found.paths.map((own) => own.map((path) => path.map(project)));
  origin = paths.flat(2)[0] ?? [0, 0];
  const outline = (own) => own.map((path) => `M${path.map(([x, y]) => `${(x - origin[0]).toFixed(1)} ${(y - origin[1]).toFixed(1)}`).join("L")}`).join("");
  const hubs = found.hubs.map((hub) => ({ ...hub, at: project(hub.at) }));
  network = { paths, hubs, outlines: paths.map(outline), strokes: found.strokes };
  drawLines();
  place();
}

function move(pixels) {
  if (!view) return;
  view.middle = view.middle.map((own, axis) => own + pixels[axis] / view.scale);
  place();
}

// Zoom about a point that is so many pixels from the middle.
function zoom(factor, about = [0, 0]) {
  if (!view) return;
  const scale = Math.max(2 ** 11 / WORLD, Math.min(2 ** 26 / WORLD, view.scale * factor));
  view.middle = view.middle.map((own, axis) => own + about[axis] * (1 / view.scale - 1 / scale));
  view.scale = scale;
  place();
}

on("study", () => load().catch(complain));
on("option route", drawLines);
new ResizeObserver(place).observe(byId("map-frame"));
byId("zoom-in").addEventListener("click", () => zoom(1.6));
byId("zoom-out").addEventListener("click", () => zoom(1 / 1.6));
byId("streets").checked = false; // a browser may restore it on a reload
byId("streets").addEventListener("change", ({ target }) => {
  byId("attribution").hidden = !target.checked;
  place();
});

map.addEventListener("wheel", (event) => {
  event.preventDefault();
  const box = map.getBoundingClientRect();
  zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, [event.clientX - box.x - box.width / 2, event.clientY - box.y - box.height / 2]);
}, { passive: false });

map.addEventListener("keydown", (event) => {
  const pixels = { ArrowLeft: [-40, 0], ArrowRight: [40, 0], ArrowUp: [0, -40], ArrowDown: [0, 40] }[event.key];
  const factor = { "+": 1.6, "=": 1.6, "-": 1 / 1.6 }[event.key];
  if (event.ctrlKey || event.metaKey || !(pixels || factor)) return;
  event.preventDefault();
  if (pixels) move(pixels);
  else zoom(factor);
});

let press = null;
map.addEventListener("pointerdown", (event) => {
  press = { ...event.target.closest("[data-route], [data-hub]")?.dataset, at: [event.clientX, event.clientY], dragged: 0 };
  map.setPointerCapture(event.pointerId);
});
map.addEventListener("pointermove", ({ clientX, clientY, buttons }) => {
  if (!press || !buttons) return;
  const pixels = [press.at[0] - clientX, press.at[1] - clientY];
  Object.assign(press, { at: [clientX, clientY], dragged: press.dragged + Math.hypot(...pixels) });
  move(pixels);
});
map.addEventListener("pointerup", () => {
  const { hub, route, dragged } = press ?? {};
  press = null;
  if (dragged > 4) return;
  if (hub) update({ hub, tab: "hubs" });
  else if (route) update({ route: state.study.routes[route] });
});
