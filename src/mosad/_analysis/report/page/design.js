// The card that shows one design in full.

const FIRST_VALUES = 13;
const LONGEST_VALUE = 240;
let showsWholeDesign = false;

function reasonFor(row) {
  const group = groupOfRow[row];
  if (!facts.isFeasible && (group === front || group === archive)) {
    return "It breaks the constraints that are marked in red, but no design was nearer to them.";
  }
  if (row === suggested) {
    const isBestOfAll = selected.length === candidates.length || row === bestOf(candidates);
    if (isBestOfAll) return `It is ${ranking().reason}.`;
    if (selected.length === 1) return "It is the only design within your limits.";
    return `It is the best compromise among the ${grouped(selected.length)} within your limits.`;
  }
  if (group.kind === "failed") return `It failed: ${group.causes[row - group.rows[0]]}`;
  if (group.kind === "dominated") {
    if (objectives.length === 1) return "The suggested design is at least as good.";
    return "A non-dominated design is as good in every objective.";
  }
  return group.kind === "infeasible" ? "It breaks the constraints that are marked in red." : "";
}

function adviceWithoutDesign() {
  const count = archive && !archive.isShown ? withinLimits(archive.rows).length : 0;
  return count
    ? `The rest of the archive has ${grouped(count)} within them. Tick it above to see them.`
    : "Relax a limit to get a suggestion.";
}

// Each line's name, text and class. A portfolio lists only what it holds, the largest first.
function designLines(row) {
  let listed = columns.filter((column) => column.values[row] !== null && !column.isError);
  if (facts.application === "portfolio") {
    const held = listed.filter((column) => column.isVariable && column.values[row] > 0);
    listed = [...objectives, ...held.sort((a, b) => b.values[row] - a.values[row])];
  }
  const lines = listed.map((column) => {
    const [value, [least, most]] = [column.values[row], column.allowed ?? [null, null]];
    const isBroken = value < (least ?? -Infinity) || value > (most ?? Infinity);
    const kind = isBroken ? "broken" : column.sense ? "objective" : "";
    const error = column.error?.values[row];
    const spread = error ? ` ± ${numberText(error, 2)}` : "";
    const text = listText(column, row) ?? valueText(column, value, error ? 4 : 6);
    return [column.label, text + spread, kind];
  });
  const held = facts.subset?.held[row];
  for (const [name, capacity, weights] of held ? (facts.capacities ?? []) : []) {
    const load = weights.reduce((sum, weight, k) => sum + weight * held[k], 0);
    lines.splice(-1, 0, [name, `${numberText(load)} of ${numberText(capacity)}`, ""]);
  }
  return lines.filter(([, text]) => text);
}

// A subset's items, a tour's cities by name, or an output's numbers, with commas between them.
function listText(column, row) {
  const held = column.name === facts.subset?.name && facts.subset.held[row];
  if (held) return facts.subset.items.filter((_, k) => held[k] === "1").join(", ") || "(none)";
  if (!column.holdsLists) return null;
  const words = column.texts[column.values[row]].split(" ");
  if (facts.cities) return words.map((number) => facts.cities[number - 1]).join(", ");
  const areMeasured = !column.isVariable && words.every((word) => word && isFinite(word));
  return areMeasured ? words.map((word) => numberText(Number(word), 4)).join(", ") : null;
}

function drawDesign() {
  const name = shownRow === null ? "no design is within the limits" : rowName(shownRow);
  const isSuggested = shownRow === suggested;
  const title = isSuggested && shownRow !== null && facts.isFeasible ? `suggested: ${name}` : name;
  byId("design-title").textContent = title[0].toUpperCase() + title.slice(1);
  byId("design-reason").textContent =
    shownRow === null ? adviceWithoutDesign() : reasonFor(shownRow);
  byId("suggest").hidden = isSuggested || suggested === null;
  byId("design").replaceChildren();
  const lines = shownRow === null ? [] : designLines(shownRow);
  const first = Math.max(FIRST_VALUES, objectives.length);
  const isLong = lines.length > first || lines.some(([, text]) => text.length > LONGEST_VALUE);
  for (const [label, text, kind] of showsWholeDesign ? lines : lines.slice(0, first)) {
    const attributes = { class: text.length > 40 ? `${kind} long` : kind };
    add(byId("design"), "dt", attributes, label);
    add(byId("design"), "dd", attributes, showsWholeDesign ? text : cutAtSpace(text, LONGEST_VALUE));
  }
  const more = lines.length > first ? `Show all ${grouped(lines.length)} values` : "Show all of it";
  byId("whole-design").textContent = showsWholeDesign ? "Show less" : more;
  byId("whole-design").hidden = !isLong;
}

byId("whole-design").onclick = () => {
  showsWholeDesign = !showsWholeDesign;
  drawDesign();
};
byId("suggest").onclick = () => show(suggested);
onShow.push(drawDesign);
layouts.push(drawDesign);
