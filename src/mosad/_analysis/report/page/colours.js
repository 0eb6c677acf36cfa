// Each design's colour: one for each category, or a ramp for a number.

// From violet through green to yellow: in order without colour vision too, and on either ground.
const RAMP = [
  [112, 72, 190],
  [52, 118, 200],
  [30, 160, 150],
  [110, 190, 80],
  [232, 190, 30],
];
const PALETTE = "#2f7ed8 #e69f00 #009e73 #cc79a7 #7a5cd6 #56c4e9 #8c6d31 #a3c928 #d1495b #8793a3";
let colours = [];

function categoryColour(place) {
  return PALETTE.split(" ")[place] ?? `hsl(${(place * 137.5) % 360} 60% ${38 + (place % 3) * 14}%)`;
}

function rampColour(share) {
  const position = clamp(share, 0, 1) * (RAMP.length - 1);
  const step = Math.min(Math.floor(position), RAMP.length - 2);
  const mixed = RAMP[step].map((part, k) => part + (RAMP[step + 1][k] - part) * (position - step));
  return `rgb(${mixed.map(Math.round)})`;
}

function offerColumns(select, first, changed) {
  plottable.forEach((column, place) =>
    add(select, "option", { value: place }, cut(column.name, 40)),
  );
  select.value = plottable.indexOf(first);
  select.onchange = changed;
  return () => plottable[select.value];
}

const variesOnFront = ({ values }) => front.rows.some((row) => values[row] !== values[0]);
const firstCategory = plottable.find((c) => c.texts && c.isVariable && variesOnFront(c));
const colouring = offerColumns(
  byId("colour"),
  firstCategory ?? objectives[2] ?? objectives[0],
  redrawAll,
);
const colourExtent = () => extent(candidates.map((row) => colouring().values[row]));

function setColours() {
  const column = colouring();
  const share = (isLog(column) ? logScale : scale)(colourExtent(), 0, 1);
  const colourOf = column.texts ? categoryColour : (value) => rampColour(share(value));
  colours = candidates.map((row) =>
    column.values[row] === null ? "#888" : colourOf(column.values[row]),
  );
}

// The ramp's key, whose right end is at `right`. Categories have their legend above the plots.
function addColourKey(svg, right) {
  const column = colouring();
  if (column.texts || candidates.length < 3) return;
  const [low, high] = colourExtent().map((end) => valueText(column, end, 3));
  const left = right - 90 - 7 * high.length;
  for (let k = 0; k < 20; k++) {
    add(svg, "rect", { x: left + 4 * k, y: 10, width: 4.5, height: 8, fill: rampColour(k / 19) });
  }
  addText(svg, [left - 5, 14], `${cut(column.label, Math.max(8, left / 7 - 10))}: ${low}`, "end");
  addText(svg, [left + 86, 14], high, "start");
}

setColours();
onRescale.push(setColours);
