// What the page says of an error, and while it waits.
import { button, byId, el, fill, onTheClock } from "./dom.js";

const WIDER = /--window (\S+) would hold it/;

// The library's messages are clauses, and name a command's options where the page has controls.
export function sentence(text) {
  const named = (_, stop, hours) => `${stop ? ". The" : " the"} hours ${onTheClock(hours)}`;
  const words = text.replace(/(\.?) --window ([\d:-]+)/g, named).replace(/^[a-z](?![^\s]*[.-]\w)/, (first) => first.toUpperCase());
  return /[.?…]$/.test(words) ? words : `${words}.`;
}

// Return the hours that a message says would hold a trip, if it names any.
export const widerHours = (text) => text.match(WIDER)?.[1];

export function say(text, { error = false, action } = {}) {
  const box = byId("message");
  box.className = error ? "error" : "";
  box.hidden = false;
  fill(box, el("span", null, sentence(text)), action, button("✕", dismiss, { class: "quiet", "aria-label": "Dismiss" }));
}

// Show an error in the dialog that is open, or else at the foot of the page.
export function complain(error, action) {
  const own = document.querySelector("dialog[open] .problem");
  if (!own) return say(error.message, { error: true, action });
  own.textContent = sentence(error.message);
  own.hidden = false;
}

export function dismiss() {
  for (const box of document.querySelectorAll("#message, dialog .problem")) box.hidden = true;
}

export function openDialog(id) {
  dismiss();
  byId(id).showModal();
}

// Block the page while `work` runs, and show its error if it fails. Returns whether it went well.
export async function busy(text, work) {
  byId("busy-text").textContent = text;
  openDialog("busy");
  try {
    await work().finally(() => byId("busy").close());
    return true;
  } catch (error) {
    complain(error);
    return false;
  }
}

byId("busy").addEventListener("cancel", (event) => event.preventDefault());
document.addEventListener("click", ({ target }) => target.closest("[data-close]")?.closest("dialog").close());
document.addEventListener("keydown", ({ key }) => key === "Escape" && dismiss());
