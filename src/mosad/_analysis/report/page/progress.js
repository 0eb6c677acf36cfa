// How the run went: a small chart for each record, against the evaluations made.

function drawChart(svg, points) {
  svg.replaceChildren();
  const { clientWidth: width, clientHeight: height } = svg.parentNode;
  const box = { left: 52, right: width - 20, top: 10, bottom: height - 38 };
  const [low, high] = extent(points.map((point) => point[1]));
  const logarithmic = low > 0 && high / low > 100;
  const lift = logarithmic ? Math.log10 : (value) => value;
  const x = scale([0, points.at(-1)[0]], box.left, box.right);
  const y = scale([logarithmic ? lift(low) : 0, lift(high)], box.bottom, box.top, 0.04);
  const yTicks = logarithmic
    ? y.ticks(5, 1).map(([power]) => [power, numberText(10 ** power)])
    : y.ticks(4);
  const xTicks = x.ticks(width / 110, 1).map(([count]) => [count, grouped(count)]);
  addGrid(svg, box, x, xTicks, y, yTicks);
  addText(svg, [(box.left + box.right) / 2, height - 8], "evaluations");
  const pixels = points.map(([count, value]) => [x(count), y(lift(value))]);
  add(svg, "polyline", { points: pixels.join(" "), class: "curve" });
  add(svg, "circle", { cx: pixels.at(-1)[0], cy: pixels.at(-1)[1], r: 1.5, class: "curve" });
}

for (const chart of facts.charts) {
  const card = add(byId("charts"), "section");
  add(card, "h2", {}, chart.title);
  const svg = add(add(card, "div", { class: "plot" }), "svg", {
    role: "img",
    "aria-label": chart.title,
  });
  add(card, "p", { class: "hint" }, chart.caption);
  layouts.push(() => drawChart(svg, chart.points));
}
