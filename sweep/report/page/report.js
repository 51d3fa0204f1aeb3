// Shows and hides what Python computed. No number is made here.
const all = (selector) => [...document.querySelectorAll(selector)];
const fixed = document.getElementById("fixed");
const boxes = all("#algorithms input");

function update() {
  const hidden = new Set(boxes.filter((box) => !box.checked).map((box) => box.value));
  for (const each of all("[data-of]")) each.classList.toggle("off", hidden.has(each.dataset.of));
  for (const each of all("[data-view]")) each.hidden = each.dataset.view !== (fixed?.value ?? "0");
  document.getElementById("hiding").hidden = hidden.size === 0;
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
    document.getElementById(link.getAttribute("href").slice(1)).scrollIntoView();
  });
}
document.addEventListener("change", update);
window.addEventListener("pageshow", update);
