// The designs, the limits that select among them, and the one that is shown in full.

const columns = JSON.parse(byId("columns").textContent);
const objectives = columns.filter((column) => column.sense);
const allRows = Array.from(columns[0].values.keys());
for (const column of columns) {
  column.extent = extent(column.values);
  column.whole = column.values.every((value) => value === null || Number.isInteger(value));
  column.label = column.sense ? `${column.name} (${column.sense})` : column.name;
}
// An axis can show a few short texts, but not tours and the like.
const areFewAndShort = (texts) => texts.length <= 20 && texts.every((text) => text.length <= 60);
const plottable = columns.filter((column) => !column.texts || areFewAndShort(column.texts));

const DIMMED = "#dfe3e9";
const limits = new Map(); // from a column to [least, greatest]
let selected = allRows;
let shownRow = facts.suggested;
let colours = [];
const onSelect = [];
const onShow = [];

function cellText(column, row) {
  const value = column.values[row];
  if (column.texts) return column.texts[value];
  return value === null ? "" : numberText(value);
}

function columnTicks(column, place, count) {
  if (column.texts) return column.texts.map((text, value) => [value, cut(text, 12)]);
  return place.ticks(count, column.whole ? 1 : 0);
}

// A brush gives a limit as round as its pixel allows, so that the limit shown is the one applied.
function limitBetween(place, first, second) {
  const digits = -Math.floor(Math.log10(Math.abs(place.invert(1) - place.invert(0))));
  const round = (value) =>
    Number((Math.round(value * 10 ** digits) / 10 ** digits).toPrecision(15));
  return extent([first, second].map((pixel) => round(place.invert(pixel))));
}

let updateIsDue = false;

function setLimit(column, range) {
  if (range) limits.set(column, range);
  else limits.delete(column);
  if (updateIsDue) return;
  updateIsDue = true;
  requestAnimationFrame(() => {
    updateIsDue = false;
    selected = allRows;
    for (const [{ values }, [low, high]] of limits) {
      selected = selected.filter(
        (row) => values[row] !== null && low <= values[row] && values[row] <= high,
      );
    }
    onSelect.forEach((redraw) => redraw());
  });
}

function show(row) {
  shownRow = row;
  onShow.forEach((redraw) => redraw());
}

function offerColumns(select, first, changed) {
  plottable.forEach((column, place) =>
    add(select, "option", { value: place }, cut(column.name, 40)),
  );
  select.value = first;
  select.onchange = changed;
  return () => plottable[select.value];
}

// From dark blue through green to yellow, which reads in order without colour vision too.
const RAMP = [
  [62, 30, 120],
  [48, 100, 160],
  [30, 150, 140],
  [110, 190, 80],
  [232, 190, 30],
];
const colouring = offerColumns(byId("colour"), objectives.length === 2 ? 0 : 2, () => {
  setColours();
  onSelect.forEach((redraw) => redraw());
});

function rampColour(position) {
  const step = Math.min(Math.floor(position), RAMP.length - 2);
  const mixed = RAMP[step].map((part, k) => part + (RAMP[step + 1][k] - part) * (position - step));
  return `rgb(${mixed.map(Math.round)})`;
}

function setColours() {
  const position = scale(colouring().extent, 0, RAMP.length - 1);
  colours = colouring().values.map((value) =>
    value === null ? "#888" : rampColour(position(value)),
  );
}

function limitText(column, [low, high]) {
  const name = cut(column.name, 24);
  if (column.texts)
    return `${name}: ${column.texts.filter((_, k) => low <= k && k <= high).join(", ")}`;
  if (low === -Infinity) return `${name} ≤ ${high}`;
  return high === Infinity ? `${name} ≥ ${low}` : `${low} ≤ ${name} ≤ ${high}`;
}

function drawToolbar() {
  byId("count").textContent = `${grouped(selected.length)} of ${grouped(allRows.length)} selected`;
  byId("limits").replaceChildren();
  for (const [column, range] of limits) {
    const chip = add(
      byId("limits"),
      "button",
      { title: "Lift this limit" },
      `${limitText(column, range)} ×`,
    );
    chip.onclick = () => setLimit(column, null);
  }
  byId("clear").disabled = !limits.size;
  byId("download").disabled = !selected.length;
}

function drawDesign() {
  const isSuggested = shownRow === facts.suggested;
  byId("design-title").textContent = `${isSuggested ? "Suggested: row" : "Row"} ${shownRow}`;
  byId("design-reason").textContent = isSuggested ? `It is ${facts.reason}.` : "";
  byId("suggest").hidden = isSuggested;
  byId("design").replaceChildren();
  for (const column of columns) {
    const kind = column.sense ? "objective" : "";
    add(byId("design"), "dt", { class: kind }, column.label);
    add(byId("design"), "dd", { class: kind }, cellText(column, shownRow));
  }
}

byId("clear").onclick = () => [...limits.keys()].forEach((column) => setLimit(column, null));
byId("suggest").onclick = () => show(facts.suggested);
setColours();
onSelect.push(drawToolbar);
onShow.push(drawDesign);
layouts.push(drawToolbar, drawDesign);
