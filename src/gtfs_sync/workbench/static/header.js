// The frame: what is open, undo and redo, the choice of option, and the command for it.
import { byId, commandLine, el, fill, fillChoices, onSubmit } from "./dom.js";
import { dismiss, openDialog } from "./messages.js";
import { on, request, state } from "./store.js";

on("study", () => {
  const { feed, hours, days, dayType, form, folder } = state.study;
  byId("feed-name").textContent = feed;
  byId("scope").textContent = [hours, form.date ? dayType : days, form.demand ?? "estimated demand"].join(" · ");
  const here = document.body.dataset.workingFolder;
  const inside = folder.startsWith(here) && /[/\\]/.test(folder[here.length]);
  byId("study-folder").textContent = inside ? folder.slice(here.length + 1) : folder;
  byId("study-folder").title = folder;
});

on("option", () => {
  const { name, options, canUndo, canRedo, isEmpty, command } = state.option;
  byId("undo").disabled = !canUndo;
  byId("redo").disabled = !canRedo;
  byId("open-download").disabled = isEmpty;
  byId("open-download").title = isEmpty ? "Make a change first" : "";
  fillChoices(byId("option-choice"), options.map((own) => [own, own]), name);
  const waiting = el("span", { class: "muted" }, "Once you make a change, the command that does the same is shown here.");
  fill(byId("command"), command ? commandLine(command) : waiting);
});

function step(forward) {
  dismiss();
  request("step", { forward });
}

byId("undo").addEventListener("click", () => step(false));
byId("redo").addEventListener("click", () => step(true));
document.addEventListener("keydown", (event) => {
  const key = event.key?.toLowerCase();
  const typing = event.target.matches("input:not([type=radio], [type=checkbox], [type=number])") && event.target.value;
  if (!(event.ctrlKey || event.metaKey) || !["z", "y"].includes(key)) return;
  if (typing || !state.study || document.querySelector("dialog[open]")) return;
  event.preventDefault();
  step(key === "y" || event.shiftKey);
});

byId("option-choice").addEventListener("change", ({ target }) => request("option", { option: target.value }));
byId("new-option").addEventListener("click", () => request("new-option"));
byId("copy-option").addEventListener("click", () => request("new-option", () => ({ copy: state.option.name })));

const remove = byId("delete-option");

async function manage(action, fields) {
  if (await request(action, fields)) byId("manage").close();
}

byId("manage-option").addEventListener("click", () => {
  byId("option-name").value = state.option.name;
  remove.textContent = "Delete";
  openDialog("manage");
  byId("option-name").select();
});
onSubmit(byId("manage-form"), () => manage("rename-option", { to: byId("option-name").value }));
remove.addEventListener("click", () => {
  if (remove.textContent === "Delete") remove.textContent = "Delete its files for good";
  else manage("delete-option");
});
