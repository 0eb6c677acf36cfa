// How the run went: a small chart for each record, against the evaluations made.

function drawChart(svg, { points, isValue }) {
  svg.replaceChildren();
  const { clientWidth: width, clientHeight: height } = svg.parentNode;
  const box = { left: 52, right: width - 20, top: 10, bottom: height - 38 };
  const [low, high] = extent(points.map((point) => point[1]));
  const x = scale([0, points.at(-1)[0]], box.left, box.right);
  const y =
    low > 0 && high / low > 100
      ? logScale([low, high], box.bottom, box.top, 0.04)
      : scale([isValue ? low : 0, high], box.bottom, box.top, 0.04);
  const yTicks = y.ticks(4, points.every((point) => Number.isInteger(point[1])) ? 1 : 0);
  const xTicks = x.ticks(width / 110, 1).map(([count]) => [count, grouped(count)]);
  addGrid(svg, box, x, xTicks, y, yTicks);
  addText(svg, [(box.left + box.right) / 2, height - 8], "evaluations");
  // A best value stays as it is until the next gain.
  const held = ([count, value], k) => [[count, points[Math.max(k - 1, 0)][1]], [count, value]];
  const corners = isValue ? points.flatMap(held) : points;
  const pixels = corners.map(([count, value]) => [x(count), y(value)]);
  add(svg, "polyline", { points: pixels.join(" "), class: "curve" });
  add(svg, "circle", { cx: pixels.at(-1)[0], cy: pixels.at(-1)[1], r: 1.5, class: "curve" });
}

for (const chart of facts.charts) {
  const card = add(byId(chart.isValue ? "course" : "charts"), "section");
  add(card, "h2", {}, chart.title);
  const svg = add(add(card, "div", { class: "plot" }), "svg", {
    role: "img",
    "aria-label": chart.title,
  });
  add(card, "p", { class: "hint" }, chart.caption);
  layouts.push(() => drawChart(svg, chart));
}
