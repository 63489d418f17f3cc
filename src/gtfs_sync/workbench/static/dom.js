// Building elements. Text is only ever added as text, so a feed's names cannot be markup.

export const byId = (id) => document.getElementById(id);

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

export const el = (tag, attributes, ...children) => build(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const button = (label, onclick, attributes) => el("button", { type: "button", onclick, ...attributes }, label);

export const spinner = (text) => el("p", { class: "muted" }, el("span", { class: "spinner" }), ` ${text}`);

export const bullets = (texts) => el("ul", { class: "bullets" }, texts.map((text) => el("li", null, text)));

// Replace an element's children. The focus stays on the control with the same data-key, or near it.
export function fill(parent, ...children) {
  const controls = () => [...parent.querySelectorAll("[data-key]")];
  const focused = document.activeElement;
  const place = controls().indexOf(focused);
  parent.replaceChildren(...present(children));
  if (place < 0) return;
  const now = controls();
  (now.find((own) => own.dataset.key === focused.dataset.key) ?? now[place] ?? now.at(-1))?.focus();
}

// Give a select these [value, label] pairs, and keep its choice if that is still among them.
export function fillChoices(select, pairs, chosen = select.value) {
  fill(select, pairs.map(([value, label]) => el("option", { value }, label)));
  if (pairs.some(([value]) => value === chosen)) select.value = chosen;
}

export function onSubmit(form, act) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    act();
  });
}

// Return where the arrow keys, Home and End lead among so many items, or undefined for other keys.
export function steppedTo(event, at, count) {
  const to = { ArrowUp: at - 1, ArrowLeft: at - 1, ArrowDown: at + 1, ArrowRight: at + 1, Home: 0, End: count - 1 }[event.key];
  if (to === undefined) return undefined;
  event.preventDefault();
  return Math.max(0, Math.min(count - 1, to));
}

// Return a time as the commands take it, if it was typed as 130, 1.30 or 1h30.
export const typedTime = (input) => input.value.trim().replace(/^(\d{1,2})[.h]?(\d\d)$/, "$1:$2");

// Return hours such as 24:30-29:15 as they are on the clock.
export const onTheClock = (hours) => hours.replace(/\d+(?=:)/g, (hour) => String(hour % 24).padStart(2, "0")).replace("-", "–");

export function commandLine(command, label = "As a command") {
  const copy = async ({ target }) => {
    await navigator.clipboard.writeText(command);
    target.textContent = "Copied";
  };
  // A line breaks between words, and not within a flag.
  const words = command.split(/( )/).map((word) => (word.startsWith("-") ? el("span", null, word) : word));
  const title = `Run it in ${document.body.dataset.workingFolder}`;
  return el("div", { class: "command" }, label && el("span", { class: "muted" }, label), el("code", { title, tabindex: 0 }, words), button("Copy", copy, { "aria-label": "Copy the command" }));
}
