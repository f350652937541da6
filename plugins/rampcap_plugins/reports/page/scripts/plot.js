// Series on a pair of axes, drawn at the width that the reader has.

const STROKES = {
  solid: { "stroke-width": 2.4 },
  dashed: { "stroke-width": 2.4, "stroke-dasharray": "7 2.5" },
  dotted: { "stroke-width": 1.6, "stroke-dasharray": "1.6 3" },
  thin: { "stroke-width": 1 },
  dots: { "stroke-width": 4.5, "stroke-linecap": "round", opacity: 0.6 },
  crosses: { "stroke-width": 1.3, opacity: 0.85 },
};

// `runs` are unbroken lists of [x, y, low], in pixels.
function seriesPath({ style, colour }, runs) {
  const through = (points) => points.map(([x, y]) => `${x} ${y}`).join(" ");
  if (style === "band") {
    const outline = (run) => `M${through(run)} ${through(run.map(([x, , low]) => [x, low]).reverse())}z`;
    return svg("path", { d: runs.map(outline).join(""), fill: colour, opacity: 0.2 });
  }
  const marker = { dots: "h0", crosses: "m-2.5-2.5l5 5m0-5l-5 5" }[style];
  const d = marker ? runs.flat().map((point) => `M${through([point])}${marker}`) : runs.map((run) => `M${through(run)}`);
  return svg("path", { d: d.join(""), fill: "none", stroke: colour, "stroke-linejoin": "round", ...STROKES[style] });
}

function unbrokenRuns(series, toX, toY) {
  const runs = [[]];
  series.y.forEach((y, n) => {
    const x = series.x ? series.x[n] : n;
    const low = series.low ? series.low[n] : y;
    if ([x, y, low].includes(null)) runs.push([]);
    else runs.at(-1).push([toX(x), toY(y), toY(low)]);
  });
  return runs.filter((run) => run.length);
}

function seriesKey(series) {
  const key = { band: [[0, 1, 11], [24, 1, 11]], dots: [[12, 6]], crosses: [[12, 6]] }[series.style];
  return [series.label, seriesPath(series, [key ?? [[0, 6], [24, 6]]])];
}

// Every nth named tick, with n a step that suits hours and their parts.
function fittingTicks(names, toX) {
  const needed = Math.max(...names.map(([, text]) => textWidth(text))) + 14;
  const pitch = Math.min(...names.slice(1).map(([x], n) => toX(x) - toX(names[n][0])));
  const stride = [1, 2, 4, 8, 12, 16, 24, 36, 48, 72, 96].find((n) => n * pitch >= needed) ?? names.length;
  return names.filter((_, n) => n % stride === 0);
}

function drawPlot(plot, width, pickable) {
  const [left, right, top, bottom] = [46, width - 10, 28, plot.height - 40];
  const toX = scale(plot.x_range, left, right);
  const toY = scale(plot.y_range, bottom, top);
  const drawing = chart(width, plot.height, `${plot.y_label} against ${plot.x_label}`);
  for (const [y, text] of roundTicks(plot.y_range, (bottom - top) / 42)) {
    drawing.append(segment(left, toY(y), right, toY(y), { class: y ? "gridline" : "axis" }), label(left - 7, toY(y), "end", text));
  }
  for (const [x, text] of plot.x_names.length ? fittingTicks(plot.x_names, toX) : roundTicks(plot.x_range, width / 75)) {
    const centre = Math.min(toX(x), width - textWidth(text) / 2);
    drawing.append(segment(toX(x), bottom, toX(x), bottom + 4, { class: "axis" }), label(centre, bottom + 14, "middle", text));
  }
  const bandsFirst = [...plot.series].sort((a, b) => (b.style === "band") - (a.style === "band"));
  drawing.append(
    segment(left, bottom, right, bottom, { class: "axis" }),
    label(0, 11, "start", plot.y_label, { class: "strong" }),
    label((left + right) / 2, bottom + 32, "middle", plot.x_label),
    ...bandsFirst.map((series) => seriesPath(series, unbrokenRuns(series, toX, toY))),
  );
  if (pickable) {
    plot.slots.forEach((slot, n) => {
      const box = { x: toX(n), y: top, width: toX(n + 1) - toX(n), height: bottom - top };
      drawing.append(svg("rect", { class: "slot", "data-slot": slot, ...box }, svg("title", {}, slot)));
    });
  }
  const keys = plot.series.filter((series) => series.label).map(seriesKey);
  return keys.length ? [legend(keys), drawing] : [drawing];
}
