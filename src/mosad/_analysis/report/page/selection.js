// The limits that select among the designs, the suggestion within them, and the design on show.

const limits = new Map(); // from a column to [least, greatest], or to a set of categories
let candidates = []; // the front, with the rest of the archive if that is shown
let selected = [];
let suggested = null;
let shownRow = null;
const onRescale = [];
const onSelect = [];
const onShow = [];
const onMark = [];
const marks = new Map(); // the shortlist, from a row to its letter
let lostMarks = []; // those in the page's address that it has no row for

function withinLimits(rows) {
  for (const [{ values }, limit] of limits) {
    const allows =
      limit instanceof Set
        ? (value) => limit.has(value)
        : (value) => value !== null && limit[0] <= value && value <= limit[1];
    rows = rows.filter((row) => allows(values[row]));
  }
  return rows;
}

// The group whose costs rank the candidates, as `pick` does with and without `archive=True`.
const ranking = () => (archive?.isShown ? archive : front);

function bestOf(rows) {
  const { costs } = ranking();
  return rows.reduce((best, row) => (best === null || costs[row] < costs[best] ? row : best), null);
}

function select() {
  const followsSuggestion = shownRow === suggested || !groupOfRow[shownRow]?.isShown;
  selected = withinLimits(candidates);
  for (const group of otherGroups) group.selected = group.isShown ? withinLimits(group.rows) : [];
  suggested = bestOf(selected);
  if (followsSuggestion || !withinLimits([shownRow]).length) shownRow = suggested;
}

function takeInGroups() {
  candidates = archive?.isShown ? [...front.rows, ...archive.rows] : front.rows;
  measureColumns(groups.flatMap((group) => (group.isShown ? group.rows : [])));
  select();
}

// After a change to the groups on show, the colours or a scale.
function redrawAll() {
  takeInGroups();
  [...onRescale, ...onSelect, ...onShow].forEach((redraw) => redraw());
}

// A brush gives a limit as round as its pixel allows, so that the limit shown is the one applied.
function limitBetween(column, place, first, second) {
  const rounded = (pixel) => {
    const value = place.invert(pixel);
    const digits = -Math.floor(Math.log10(Math.abs(place.invert(pixel + 1) - value)));
    return Number((Math.round(value * 10 ** digits) / 10 ** digits).toPrecision(15));
  };
  const [low, high] = extent([first, second].map(rounded));
  if (!column.texts) return [low, high];
  return new Set([...column.texts.keys()].filter((value) => low <= value && value <= high));
}

let updateIsDue = false;

function setLimit(column, limit) {
  if (limit && limit.size !== (column.texts?.length ?? null)) limits.set(column, limit);
  else limits.delete(column);
  if (updateIsDue) return;
  updateIsDue = true;
  requestAnimationFrame(() => {
    updateIsDue = false;
    select();
    [...onSelect, ...onShow].forEach((redraw) => redraw());
  });
}

// The values between which a limit lies, for drawing it on an axis.
function limitEnds(column) {
  const limit = limits.get(column) ?? [-Infinity, Infinity];
  if (!(limit instanceof Set)) return limit;
  return limit.size ? extent(limit).map((end, k) => end + (k ? 0.3 : -0.3)) : [0, 0];
}

function show(row) {
  shownRow = row;
  onShow.forEach((redraw) => redraw({ byChoice: true }));
}

const letterOf = (row) => marks.get(row);

function freeLetter() {
  const taken = new Set(marks.values());
  for (let k = 0; ; k++) {
    const letter = String.fromCharCode(65 + (k % 26)) + (Math.floor(k / 26) || "");
    if (!taken.has(letter)) return letter;
  }
}

function toggleMark(row) {
  if (groupOfRow[row] && !marks.delete(row)) marks.set(row, freeLetter());
  onMark.forEach((redraw) => redraw());
}

// One or two designs make no picture, unless the other designs are drawn around them.
if (front.rows.length < 3) {
  for (const group of otherGroups) group.isShown = group.kind !== "failed";
  const count = groups.reduce((sum, group) => sum + (group.isShown ? group.rows.length : 0), 0);
  document.querySelector("main").classList.toggle("few", count < 3 && !archive);
  byId("colour-field").hidden = true;
}
takeInGroups();
