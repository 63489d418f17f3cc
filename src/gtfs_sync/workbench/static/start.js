// The empty page: a feed of one's own, the sample city, or saved work.
import { ask, upload } from "./api.js";
import { button, byId, el, fill } from "./dom.js";
import { busy, complain, dismiss } from "./messages.js";
import { askForSetup } from "./setup.js";
import { on, openStudy, update } from "./store.js";

const page = byId("start");
let home;

export async function readHome() {
  home = await ask("home");
  document.body.dataset.workingFolder = home.workingFolder;
  return home;
}

export async function showStart() {
  await readHome();
  update({ study: null, option: null, route: null });
  history.replaceState(null, "", "#start");
  document.title = "gtfs-sync workbench";
  byId("bench").hidden = true;
  page.hidden = false;
  byId("start-folder").textContent = home.folder;
  byId("saved").hidden = !home.studies.length;
  fill(byId("saved-list"), home.studies.map(savedStudy));
}

function savedStudy({ name, feed, hours, days, options }) {
  const label = [el("b", null, feed), ` · ${hours} · ${days}`, el("small", null, options.join(", "))];
  return el("li", null, button(label, () => busy(`Opening ${feed}…`, () => openStudy(name))));
}

async function openFeed(file) {
  let feed;
  const send = async () => ({ feed } = await upload(file));
  if (file && (await busy(`Reading ${file.name}…`, send))) await askForSetup(feed, home.form);
}

on("study", () => {
  page.hidden = true;
  byId("bench").hidden = false;
});

byId("go-home").addEventListener("click", () => showStart().then(dismiss, complain));
byId("choose-feed").addEventListener("click", () => byId("feed-file").click());
byId("feed-file").addEventListener("change", ({ target }) => {
  openFeed(target.files[0]);
  target.value = "";
});
byId("open-sample").addEventListener("click", () =>
  busy("Opening the sample city…", async () => openStudy((await ask("sample")).study)),
);

// A file that is dropped anywhere would otherwise take the page's place.
for (const type of ["dragover", "dragleave", "drop"]) {
  addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    page.classList.toggle("dragging", type === "dragover");
    if (type !== "drop" || page.hidden || document.querySelector("dialog[open]")) return;
    if (!event.dataTransfer.items[0].webkitGetAsEntry()?.isDirectory) openFeed(event.dataTransfer.files[0]);
    else complain(new Error("that is a folder. Zip it first, or give it to the command: gtfs-sync serve FOLDER"));
  });
}
