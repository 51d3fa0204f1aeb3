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
  markScrolling();
}

function markScrolling() {
  for (const frame of all(".rows, .picture").filter((each) => each.offsetParent)) {
    const scrolls = frame.scrollWidth > frame.clientWidth;
    frame.parentElement.classList.toggle("scrolls", scrolls);
    if (scrolls) pinKeys(frame);
  }
}

// A row's names stay in view while its table scrolls. If they would fill the frame, the last stay.
function pinKeys(frame) {
  const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
  const widths = all("th.key", frame).map((cell) => cell.getBoundingClientRect().width);
  const room = Math.max(0.67 * frame.clientWidth, ...widths.slice(-1));
  const first = Math.min(0, room - sum(widths));
  for (const cell of all(".key", frame)) {
    cell.style.left = `${first + sum(widths.slice(0, cell.cellIndex))}px`;
  }
}

const visibleParts = () => all("main [data-name]").filter((each) => each.offsetParent);
const topOf = (element) => element.getBoundingClientRect().top;
const covered = () => (aside.offsetWidth > innerWidth / 2 ? aside.offsetHeight : 0);

// Returns the parts by which to find the reader's place again, best first, each with its top.
// The section that fills most of the window comes first, unless another starts at its edge.
function readersPlace() {
  const edge = covered();
  const parts = visibleParts();
  if (!parts.length || topOf(parts[0]) > edge) return [];
  const inView = (element) => {
    const { top, bottom } = element.getBoundingClientRect();
    return Math.min(bottom, innerHeight) - Math.max(top, edge);
  };
  const weight = (part) => {
    const section = part.closest("section");
    return Math.abs(topOf(section.querySelector("h2")) - edge) < 2 ? innerHeight : inView(section);
  };
  const seen = parts.filter((each) => inView(each) > 0).sort((a, b) => weight(b) - weight(a));
  const heading = seen[0]?.closest("section").querySelector("h2");
  const isRead = (each) => each.closest("section").contains(heading);
  const above = parts.filter((each) => topOf(each) < edge).reverse();
  const here = (each) => [each.dataset.name, topOf(each)];
  const atEdge = (each) => [each.dataset.name, edge];
  return [
    ...seen.filter(isRead).map(here),
    ...above.filter(isRead).map(atEdge),
    ...seen.map(here),
    ...above.map(atEdge),
  ];
}

// Until the reader scrolls, the place stays the same, even through a view that lacks it.
let place = [];
let landed = null;

function update() {
  const scrolled = scrollY;
  if (scrolled !== landed) place = readersPlace();
  show();
  const parts = new Map(visibleParts().map((each) => [each.dataset.name, each]));
  const [name, top] = place.find(([name]) => parts.has(name)) ?? [];
  if (name) scrollBy(0, topOf(parts.get(name)) - top);
  else scrollTo(0, place.length ? 0 : scrolled);
  landed = scrollY;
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
window.addEventListener("resize", markScrolling);
window.addEventListener("beforeprint", splitTables);
