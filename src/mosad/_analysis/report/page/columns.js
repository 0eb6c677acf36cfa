// The columns of all the designs: their ranges, their scales, and how their values are written.

const columns = JSON.parse(byId("columns").textContent);
const objectives = columns.filter((column) => column.sense);

// Rows are numbered through all the groups: the front, the rest of the archive, and the others.
const groups = facts.groups;
const groupOfRow = [];
for (const group of groups) {
  group.rows = group.numbers.map(() => groupOfRow.push(group) - 1);
  group.isShown = group.kind === "front";
}
const [front, archive] = ["front", "archive"].map((kind) => groups.find((g) => g.kind === kind));
const otherGroups = groups.filter((group) => group !== front && group !== archive);

// The decimals that tell a column's values apart, or null if they need significant digits.
function decimalsOf(column) {
  const values = front.rows.map((row) => column.values[row]).filter((value) => value !== null);
  const sizes = values.map(Math.abs).filter((size) => size > column.negligible);
  sizes.sort((a, b) => a - b);
  if (column.log || sizes.at(-1) >= 1e10) return null;
  const [low, high] = extent(values);
  const median = sizes[sizes.length >> 1] ?? 1;
  // A variable that hardly moves needs no more digits for that.
  const span = Math.max(high - low, column.isVariable ? median / 10 : 0) || Infinity;
  const power = Math.floor(Math.log10(Math.min(median, span)));
  const needed = column.percent ? (column.sense ? Math.max(2, 2 - power) : 1) : 3 - power;
  const isExact = (decimals) =>
    sizes.every((size) => Math.abs(size - size.toFixed(decimals)) <= 1e-12 * size);
  for (let decimals = 0; decimals <= 7; decimals++) {
    if (decimals >= needed || isExact(decimals)) return decimals;
  }
  return null;
}

for (const column of columns) {
  column.exact = column.values;
  if (column.percent) column.values = column.values.map((value) => value && 100 * value);
  column.whole = column.values.every((value) => value === null || Number.isInteger(value));
}
for (const objective of facts.isNoisy ? objectives : []) {
  objective.error = columns.find((column) => column.name === `${objective.name}_standard_error`);
  if (objective.error) objective.error.isError = true;
}
// An axis can show a few short texts, but not tours and the like.
const areFewAndShort = (texts) => texts.length <= 30 && texts.every((text) => text.length <= 60);
const plottable = columns.filter(
  (column) => (column.texts ? !column.holdsLists && areFewAndShort(column.texts) : !column.isError),
);

function measureColumns(rows) {
  for (const column of plottable) column.extent = extent(rows.map((row) => column.values[row]));
}

const isLog = (column) => column.log && column.extent[0] > 0;

// The range for an axis. It takes in the true front, and a constraint's limit unless that is far.
function axisExtent(column) {
  const j = objectives.length > 3 ? -1 : objectives.indexOf(column);
  const known = j < 0 ? [] : facts.trueFront.map((point) => point[j]);
  const lift = isLog(column) ? Math.log10 : (value) => value;
  const [low, high] = column.extent.map(lift);
  const reach = 2 * (high - low) || Infinity;
  const near = (column.allowed ?? []).filter(
    (end) => end !== null && low - reach <= lift(end) && lift(end) <= high + reach,
  );
  const expected = (facts.pending ?? []).flatMap(({ ranges }) => ranges[column.name]?.[1] ?? []);
  const ends = [...column.extent, ...known, ...near, ...expected];
  return extent(isLog(column) ? ends.filter((end) => end > 0) : ends);
}

function columnScale(column, from, to, margin) {
  if (column.texts) return scale([-0.4, column.texts.length - 0.6], from, to);
  return (isLog(column) ? logScale : scale)(axisExtent(column), from, to, margin);
}

function columnTicks(column, place, count) {
  if (column.texts) return column.texts.map((text, value) => [value, cut(text, 12)]);
  const [low, high] = axisExtent(column);
  if (low === high) return [[low, valueText(column, low)]];
  return place.ticks(count, column.whole ? 1 : 0);
}

// The pixels, from `start` to `end` of an axis, that the column's constraint rules out.
function barredStretches(column, place, start, end) {
  const [least, most] = (column.allowed ?? [null, null]).map((value) => place(value ?? NaN));
  const along = (pixel) => (pixel - start) / (end - start);
  const stretches = [
    [start, along(least) > 1 ? end : least],
    [end, along(most) < 0 ? start : most],
  ];
  return stretches.filter(([, limit]) => 0 <= along(limit) && along(limit) <= 1);
}

function valueText(column, value, digits = 6) {
  if (column.texts) return column.texts[value];
  if (value === null) return "";
  if (column.percent && (Math.abs(value) >= 1 || !column.sense)) return value.toFixed(2);
  if (column.percent) return numberText(value, 3);
  return Math.abs(value) < column.negligible ? "0" : numberText(value, digits);
}

// For the table, where the decimal points should line up.
function cellText(column, row) {
  const value = column.values[row];
  if (column.texts || value === null) return valueText(column, value);
  if (column.decimals === undefined) column.decimals = decimalsOf(column);
  if (column.decimals === null) return valueText(column, value, column.log ? 4 : 6);
  return value.toFixed(column.decimals).replace(/^-(?=[0.]*$)/, "");
}

function rowName(row) {
  const group = groupOfRow[row];
  const number = group.numbers[row - group.rows[0]];
  if (group === front) return `row ${number}`;
  const kind = group === archive ? "from the archive" : group.kind;
  return number === null ? `a design (${kind})` : `${facts.isSheet ? "row" : "evaluation"} ${number} (${kind})`;
}
