// Without this script the controls stay hidden and everything is shown, one part after another.
const all = (selector, root = document) => [...root.querySelectorAll(selector)];

function showChosen(select) {
  for (const { value } of select.options) {
    document.getElementById(value).classList.toggle("away", value !== select.value);
  }
}

function filterLines(input) {
  const section = input.closest(".lines");
  const wanted = input.value.trim().toLowerCase();
  const lines = all(".line", section);
  const text = (line, selector) => line.querySelector(selector).textContent.toLowerCase();
  // "1" should find route 1, not every route with that digit.
  const exact = lines.some((line) => text(line, ".name b") === wanted);
  for (const line of lines) {
    line.hidden = exact ? text(line, ".name b") !== wanted : !text(line, ".name").includes(wanted);
  }
  for (const rest of all(".rest", section)) {
    rest.hidden = all(".line", rest).every((line) => line.hidden);
    rest.open = wanted !== "";
  }
  section.querySelector(".no-match").hidden = lines.some((line) => !line.hidden);
}

function reveal(id) {
  const target = document.getElementById(id);
  if (!target) return;
  for (const input of target.hidden ? all(".line-filter", target.closest(".lines")) : []) {
    input.value = "";
    filterLines(input);
  }
  for (let element = target; element; element = element.parentElement) {
    if (element.tagName === "DETAILS") element.open = true;
    const option = element.id && document.querySelector(`option[value="${element.id}"]`);
    if (option) {
      option.selected = true;
      showChosen(option.parentElement);
    }
  }
  target.scrollIntoView();
}

for (const control of all(".control")) control.hidden = false;
for (const select of all("select")) {
  showChosen(select);
  select.addEventListener("change", () => showChosen(select));
}
for (const input of all(".line-filter")) input.addEventListener("input", () => filterLines(input));
for (const link of all(".map a")) {
  const title = document.createElementNS(link.namespaceURI, "title");
  title.textContent = document.querySelector(`${link.getAttribute("href")} .name`).textContent;
  link.append(title);
}
document.addEventListener("click", ({ target }) => {
  const link = target.closest("a[href^='#']");
  if (link) reveal(link.getAttribute("href").slice(1));
});
addEventListener("hashchange", () => reveal(location.hash.slice(1)));
reveal(location.hash.slice(1));

// Open the changed timetables for printing, unless there are so many that they swamp the report.
const MOST_PRINTED = 40;
let unfolded = [];
addEventListener("beforeprint", () => {
  const folded = all(".night:not(.away) .line.changed:not([open], [hidden])");
  const sheets = document.body.classList.contains("sheets");
  unfolded = sheets || folded.length <= MOST_PRINTED ? folded : [];
  for (const line of unfolded) line.open = true;
});
addEventListener("afterprint", () => {
  for (const line of unfolded) line.open = false;
  document.body.classList.remove("sheets");
});
for (const button of all(".print-timetables")) {
  button.addEventListener("click", () => {
    document.body.classList.add("sheets");
    print();
  });
}
