// What is laid over the feeder's diagram.

function drawMarks({ marks, strong }) {
  const feeder = document.getElementById("feeder");
  const [halos, tags] = [[], []];
  for (const { tag, tag_at: [tagX, tagY], at: [x, y], weight, path } of marks) {
    halos.push(svg("circle", { cx: x, cy: y, r: 10 + 16 * Math.sqrt(weight ?? 0) }));
    if (path.length) halos.push(svg("path", { d: `M${path.flat().join(" ")}` }));
    tags.push(svg("circle", { cx: tagX, cy: tagY, r: 8 }), svg("text", { x: tagX, y: tagY }, tag));
  }
  document.getElementById("halos").replaceChildren(...halos);
  document.getElementById("tags").replaceChildren(...tags);
  for (const device of feeder.querySelectorAll("[data-device]")) {
    device.classList.toggle("strong", strong.includes(device.dataset.device));
  }
  // On a narrow screen the diagram scrolls: bring the first mark into view.
  const frame = feeder.parentElement;
  if (marks.length) frame.scrollLeft = (marks[0].at[0] / feeder.viewBox.baseVal.width) * frame.scrollWidth - frame.clientWidth / 2;
  return [];
}
