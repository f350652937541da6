// Horizontal bars, which may be negative, with their intervals.

const BAR_PITCH = 20;
const barShape = (from, to, y, strong) =>
  svg("rect", { x: Math.min(from, to), y: y - 6, width: Math.abs(to - from), height: 12, rx: 2, fill: strong ? "#56b4e9" : "#ccd3da" });
const whisker = (from, to, y) => svg("path", { d: `M${from} ${y - 3}v6m0-3H${to}m0-3v6`, stroke: "#1c2733", fill: "none" });
const diamond = (x, y) => svg("path", { d: `M${x} ${y - 4}l4 4-4 4-4-4z`, fill: "#fff", stroke: "#1c2733" });

// It keeps the end of a name, where names often differ.
function fitted(name, width) {
  const letters = [...name];
  for (let kept = letters.length - 5; textWidth(name) > width && kept > 1; kept--) {
    name = `${letters.slice(0, kept).join("")}…${letters.slice(-4).join("")}`;
  }
  return name;
}

function drawBars({ bars, x_label, legend: meanings }, width) {
  const names = bars.map((bar) => fitted(bar.name, 0.34 * width));
  const values = bars.flatMap((bar) => [bar.value, bar.low, bar.high, bar.second]).filter((value) => value !== null);
  const range = [Math.min(0, ...values), Math.max(0, ...values)];
  if (range[0] === range[1]) range[1] = 1;
  const left = Math.max(...names.map(textWidth)) + 14;
  const right = width - Math.max(...bars.map((bar) => textWidth(bar.text))) - 14;
  const bottom = BAR_PITCH * bars.length + 6;
  const toX = scale(range, left, right);
  const drawing = chart(width, bottom + 38, x_label);
  for (const [x, text] of roundTicks(range, (right - left) / 60)) {
    drawing.append(segment(toX(x), 2, toX(x), bottom, { class: x ? "gridline" : "axis" }), label(toX(x), bottom + 10, "middle", text));
  }
  bars.forEach((bar, n) => {
    const y = 4 + BAR_PITCH * (n + 0.5);
    const row = svg("g", bar.strong ? { class: "strong" } : {}, svg("title", {}, `${bar.name}: ${bar.text}`));
    row.append(label(left - 8, y, "end", names[n]), label(width, y, "end", bar.text));
    if (bar.value !== null) row.append(barShape(toX(0), toX(bar.value), y, bar.strong));
    if (bar.low !== null && bar.high !== null) row.append(whisker(toX(bar.low), toX(bar.high), y));
    if (bar.second !== null) row.append(diamond(toX(bar.second), y));
    drawing.append(row);
  });
  drawing.append(label(width / 2, bottom + 28, "middle", x_label));
  const keys = { strong: barShape(0, 24, 6, true), weak: barShape(0, 24, 6, false), interval: whisker(2, 22, 6), second: diamond(12, 6) };
  return [legend(Object.entries(meanings).map(([part, text]) => [text, keys[part]])), drawing];
}
