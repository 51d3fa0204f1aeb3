// Shows and hides what Python computed. No number is made here.
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const fixed = document.getElementById("fixed");
const boxes = all("#algorithms input");
const aside = document.querySelector("aside");

// A panel's axes are shared with its row and column, so they stay when the panel moves.
const grids = all("svg:has([data-panel])").map((svg) =>
  all("[data-panel]", svg).map((panel) => {
    const [tag, x, y] = panel.dataset.panel.split(" ");
    const [across, up] = ["x", "y"].map((name) => panel.querySelector(`[data-axis=${name}]`));
    panel.before(across, up);
    return { panel, tag, x: Number(x), y: Number(y), across, up };
  }),
);

function move(element, from, to) {
  element.classList.toggle("off", !to);
  if (to) element.setAttribute("transform", `translate(${to.x - from.x} ${to.y - from.y})`);
}

// The panels that are left take the first places, and each column's axis follows its last one.
function closeUp(places, hidden) {
  const shown = places.filter((place) => !hidden.has(place.tag));
  for (const [index, place] of places.entries()) {
    const inColumn = (other) => Math.abs(other.x - place.x) < 1;
    const empty = places.slice(shown.length).filter(inColumn).length;
    const column = places.filter(inColumn);
    move(place.panel, place, places[shown.indexOf(place)]);
    move(place.across, place, column[column.indexOf(place) - empty]);
    place.up.classList.toggle("off", index >= shown.length);
  }
}

function show() {
  const unchecked = boxes.filter((box) => !box.checked);
  const hidden = new Set(unchecked.map((box) => box.value));
  for (const each of all("[data-of]")) each.classList.toggle("off", hidden.has(each.dataset.of));
  for (const places of grids) closeUp(places, hidden);
  for (const each of all("[data-about]")) {
    each.classList.toggle("off", each.dataset.about.split(" ").every((tag) => hidden.has(tag)));
  }
  for (const section of all("section")) {
    const empty = !section.querySelector("figure:not(.off)");
    const link = document.querySelector(`nav a[href="#${section.querySelector("h2").id}"]`);
    for (const each of [section, link.parentElement]) each.classList.toggle("off", empty);
  }
  for (const each of all("[data-view]")) each.hidden = each.dataset.view !== (fixed?.value ?? "0");
  const [hiding, leftOut] = ["hiding", "left-out"].map((id) => document.getElementById(id));
  const names = unchecked.map((box) => box.parentElement.textContent.trim());
  hiding.hidden = leftOut.hidden = hidden.size === 0;
  leftOut.textContent = `Hidden in this printout: ${names.join(", ")}. ${hiding.textContent}`;
}

const visibleParts = () => all("main [data-name]").filter((each) => each.offsetParent);
const topOf = (element) => element.getBoundingClientRect().top;
const covered = () => (aside.offsetWidth > innerWidth / 2 ? aside.offsetHeight : 0);

// Keeps what the reader sees in its place, or else goes to the nearest part above that remains.
function update() {
  const before = visibleParts();
  const edge = covered();
  const first = before.findIndex((each) => each.getBoundingClientRect().bottom > edge);
  const seen = before.slice(first).filter((each) => topOf(each) < innerHeight);
  const wanted = [
    ...seen.map((each) => [each.dataset.name, topOf(each)]),
    ...before.slice(0, first).reverse().map((each) => [each.dataset.name, edge]),
  ];
  const atTop = !before.length || topOf(before[0]) > edge;
  const scrolled = scrollY;
  show();
  const after = new Map(visibleParts().map((each) => [each.dataset.name, each]));
  const [name, top] = wanted.find(([name]) => after.has(name)) ?? [];
  if (atTop || !name) scrollTo(0, atTop ? scrolled : 0);
  else scrollBy(0, topOf(after.get(name)) - top);
}

// On paper a wide table is printed in the parts that its LaTeX file has.
function splitTables() {
  for (const copy of all(".rows.paper")) copy.remove();
  for (const rows of all("[data-view]:not([hidden]) [data-parts]")) {
    const parts = JSON.parse(rows.dataset.parts);
    const copy = Object.assign(document.createElement("div"), { className: "rows paper" });
    const headings = rows.firstElementChild.rows[0].cells;
    const isKey = (column) => parts.every((part) => part.includes(column));
    const isShown = (column) => !isKey(column) && !headings[column].classList.contains("off");
    for (const part of parts.filter((columns) => columns.some(isShown))) {
      const table = copy.appendChild(rows.firstElementChild.cloneNode(true));
      for (const row of table.rows) row.replaceChildren(...part.map((column) => row.cells[column]));
    }
    rows.classList.add("split");
    rows.after(copy);
  }
}

for (const button of all("#algorithms button")) {
  button.addEventListener("click", () => {
    for (const box of boxes) box.checked = button.value === "all";
    update();
  });
}
// In a sandboxed frame, following a link could replace the page.
for (const link of all("nav a")) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    scrollBy(0, topOf(document.getElementById(link.getAttribute("href").slice(1))) - covered());
  });
}
document.addEventListener("change", update);
window.addEventListener("pageshow", show);
window.addEventListener("beforeprint", splitTables);
