// Building elements. Text only ever becomes a text node, so no name is read as markup.

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const chart = (width, height, label) =>
  svg("svg", { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
const label = (x, y, anchor, text, more = {}) => svg("text", { x, y, "text-anchor": anchor, ...more }, text);
const segment = (x1, y1, x2, y2, more) => svg("line", { x1, y1, x2, y2, ...more });

// Entries are [text, a drawing 24 by 12].
const legend = (entries) =>
  html("ul", { class: "legend" }, ...entries.map(([text, key]) => html("li", {}, svg("svg", { width: 24, height: 12 }, key), text)));

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `bold 12px ${getComputedStyle(document.body).fontFamily}`;
const textWidth = (text) => ruler.measureText(text).width;

const scale = ([low, high], from, to) => (value) => Math.round(10 * (from + ((value - low) / (high - low)) * (to - from))) / 10;

// About so many round values in a range, as [value, text].
function roundTicks([low, high], count) {
  const rough = (high - low) / Math.max(count, 3.5);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= 0.8 * rough);
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const ticks = [];
  for (let n = Math.ceil(low / step - 1e-9); n * step <= high + 1e-9 * step; n++) {
    ticks.push([n * step, (n * step).toFixed(decimals).replace("-", "−")]);
  }
  return ticks;
}

const drawText = (text) => text.paragraphs.map((paragraph) => html("p", {}, paragraph));

function drawTable(table) {
  const row = (tag, cells) => html("tr", {}, ...cells.map((cell, n) => html(tag, table.numeric[n] ? { class: "number" } : {}, cell)));
  const body = html("tbody", {}, ...table.rows.map((cells) => row("td", cells)));
  return [html("div", { class: "scroll", tabindex: 0 }, html("table", {}, html("thead", {}, row("th", table.head)), body))];
}
