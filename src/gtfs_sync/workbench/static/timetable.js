// A line's timetable, as the report has it, with a button that drops each trip.
import { button, el } from "./dom.js";

const NOTES = { added: "added", removed: "dropped" };

export function timetable(line, drop) {
  const cell = ({ time, was, held }) =>
    el("td", { class: "time", title: was && `Today: ${was}` }, held ? el("mark", null, time) : time);
  const dropButton = ({ start }) => {
    const label = `Drop only the ${start} ${line.heading}`;
    return button("✕", () => drop(line, start), { class: "quiet", title: label, "aria-label": label, tabindex: -1 });
  };
  const changes = line.rows.some((row) => row.style !== "same");
  const today = (row) => NOTES[row.style] ?? row.cells.find((own) => own.time !== "·")?.was.slice(-5);
  const block = (row) => el("td", { class: "block", title: row.oldBlock ? `${row.block}; today ${row.oldBlock}` : row.block }, row.block);
  const trip = (row) =>
    el(
      "tr",
      { class: row.style },
      changes && el("td", null, el("small", null, today(row))),
      row.cells.map(cell),
      line.hasBlocks && block(row),
      el("td", null, row.start && dropButton(row)),
    );
  const titles = [changes && "Today", ...line.stops, line.hasBlocks && "Block"].filter(Boolean);
  const head = el("tr", null, titles.map((name) => el("th", { scope: "col" }, name)), el("td"));
  return el(
    "div",
    null,
    el("h3", null, line.heading[0].toUpperCase() + line.heading.slice(1)),
    el("p", { class: "muted" }, line.figures.join(" · ")),
    el("div", { class: "scroll" }, el("table", { class: "timetable" }, el("thead", null, head), el("tbody", null, line.rows.map(trip)))),
  );
}
