// Showing the exhibits of the picked slot.

const DRAW = { Plot: drawPlot, Bars: drawBars, Marks: drawMarks, Table: drawTable, Text: drawText };
const PRINT_WIDTH = 820;

const data = JSON.parse(document.getElementById("data").textContent);
const slots = Object.keys(data.views);
const menu = document.getElementById("slot");
const all = (selector) => [...document.querySelectorAll(selector)];
let picked = data.first;

function draw(printing = false) {
  const exhibitOf = (place) => data.views[picked]?.[place.dataset.show] ?? data.exhibits[place.dataset.show];
  // All are shown or hidden first, since each one's width depends on its neighbours.
  for (const place of all("[data-show]")) place.hidden = !exhibitOf(place);
  for (const place of all("[data-show]:not([hidden])")) {
    const exhibit = exhibitOf(place);
    const width = printing ? PRINT_WIDTH / (place.closest(".pair") ? 2.1 : 1) : Math.max(place.clientWidth, 240);
    place.lastElementChild.replaceChildren(...DRAW[exhibit.type](exhibit, width, slots.length > 1));
  }
  for (const each of all("[data-slot]")) each.classList.toggle("picked", slots.length > 1 && each.dataset.slot === picked);
  for (const each of all("[data-picked]")) each.textContent = picked;
  if (menu) menu.value = picked;
}

function pick(slot) {
  picked = slot;
  draw();
}

menu?.addEventListener("change", () => pick(menu.value));
document.addEventListener("click", ({ target }) => {
  const { slot, step } = target.closest("[data-slot], [data-step]")?.dataset ?? {};
  if (step) pick(slots.at((slots.indexOf(picked) + Number(step)) % slots.length));
  else if (slots.includes(slot) && getSelection().isCollapsed) {
    const inTable = target.closest("tr");
    pick(slot);
    if (inTable) document.getElementById("picked").scrollIntoView();
  }
});

let drawnWidth = innerWidth;
addEventListener("resize", () => {
  if (innerWidth !== drawnWidth) draw();
  drawnWidth = innerWidth;
});

let folded = [];
addEventListener("beforeprint", () => {
  folded = all("details:not([open])");
  for (const each of folded) each.open = true;
  draw(true);
});
addEventListener("afterprint", () => {
  for (const each of folded) each.open = false;
  draw();
});

document.documentElement.classList.add("ready");
draw();
