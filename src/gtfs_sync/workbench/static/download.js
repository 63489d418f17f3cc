// The dialog that downloads an option's feed, plan, report and workbook.
import { ask, fetchFile } from "./api.js";
import { bullets, button, byId, commandLine, el, fill } from "./dom.js";
import { complain, dismiss, openDialog, sentence } from "./messages.js";
import { refresh, shown, state } from "./store.js";

const FILES = {
  feed: ["The feed", "Your GTFS zip with the new times and blocks, read back and checked."],
  report: ["The report", "One page to mail: who gains and loses, the map and the timetables."],
  workbook: ["The workbook", "The changed timetables and the blocks, for Excel."],
  plan: ["The plan file", "The new times as text, to edit or to apply to your next feed."],
};

function failed(error) {
  complain(error);
  if (error.outdated) refresh();
}

async function save(control, fields, name) {
  if (control.getAttribute("aria-busy") === "true") return;
  dismiss();
  control.setAttribute("aria-busy", true);
  fill(control, el("span", { class: "spinner" }), " Writing…");
  try {
    const { file, remarks } = await fetchFile(fields);
    const address = URL.createObjectURL(file);
    fill(byId("download-remarks"), remarks.length > 0 && [el("b", null, "Before you use it"), bullets(remarks.map(sentence))]);
    el("a", { href: address, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(address), 60_000);
  } catch (error) {
    failed(error);
  }
  control.removeAttribute("aria-busy");
  fill(control, "Download");
}

async function open() {
  const option = shown();
  const { names, command } = await ask("downloads", option);
  const file = ([kind, [title, about]]) => {
    const attributes = { class: kind === "feed" && "primary", "aria-label": `Download ${title.toLowerCase()}` };
    const control = button("Download", () => save(control, { ...option, kind }, names[kind]), attributes);
    return el("li", null, el("div", null, el("b", null, title), el("p", null, about)), control);
  };
  byId("download-title").textContent = `Download ${state.option.name}`;
  const { otherDayTypes, dayType } = state.study;
  const all = `All ${otherDayTypes + 1} day types are written and scored, which can take some minutes for a large city.`;
  byId("download-scope").textContent = otherDayTypes ? all : `Only these dates change: ${dayType}.`;
  fill(byId("download-list"), Object.entries(FILES).map(file));
  const where = el("p", { class: "muted" }, "This command writes the same files, if you run it in ", el("code", null, document.body.dataset.workingFolder));
  fill(byId("download-command"), where, commandLine(command, ""));
  fill(byId("download-remarks"));
  openDialog("download");
}

byId("open-download").addEventListener("click", () => open().catch(failed));
