// The tour of the design on show, on a map for each objective.

const MOST_CITY_NAMES = 40;
const tourColumn = columns.find((column) => column.holdsLists);

function drawTour(frame, { name, estimated, points }) {
  const svg = frame.firstChild;
  svg.replaceChildren();
  if (shownRow === null) return;
  const objective = objectives.find((column) => column.name === name);
  const cost = valueText(objective, objective.values[shownRow]);
  const { clientWidth: width, clientHeight: height } = frame;
  addText(svg, [width / 2, 10], `${cut(objective.label, 30)}: ${cost}`, "middle", "name");
  if (estimated) addText(svg, [width / 2, 25], "The places are estimated from the costs.");
  const [across, up] = [0, 1].map((k) => extent(points.map((point) => point[k]))[1] || 1);
  const factor = Math.min((width - 80) / across, (height - 64) / up);
  const pixel = (city) => [
    width / 2 + factor * (points[city][0] - across / 2),
    height / 2 + 22 - factor * (points[city][1] - up / 2),
  ];
  const numbers = tourColumn.texts[tourColumn.values[shownRow]].split(" ");
  const tour = numbers.map((number) => number - 1);
  const style = `stroke-width: ${tour.length > 200 ? 0.7 : 1.5}`;
  add(svg, "polygon", { points: tour.map(pixel).join(" "), class: "curve", style });
  for (const city of tour.length > 1000 ? tour.slice(0, 1) : tour) {
    const [cx, cy] = pixel(city);
    const [r, kind] = city === tour[0] ? [5, "start"] : [tour.length > 200 ? 1.2 : 2.5, "city"];
    const label = facts.cities?.[city] ?? String(city + 1);
    add(add(svg, "circle", { cx, cy, r, class: kind }), "title", {}, label);
    if (tour.length <= MOST_CITY_NAMES) addText(svg, [cx, cy - 10], cut(label, 14), "middle", "halo");
  }
}

for (const map of tourColumn ? facts.maps : []) {
  const frame = add(byId("maps"), "div", { class: "plot" });
  add(frame, "svg", { role: "img", "aria-label": `The tour on the map of ${map.name}` });
  const draw = () => {
    byId("tour-title").textContent = shownRow === null ? "Tour" : `The tour of ${rowName(shownRow)}`;
    drawTour(frame, map);
  };
  layouts.push(draw);
  onShow.push(draw);
}
