// The designs that the user has marked, side by side, with what each step between them costs.

const MOST_COMPARED_COLUMNS = 60;

function signed(column, change) {
  return (change > 0 ? "+" : "−") + valueText(column, Math.abs(change), 3);
}

const withUnit = (column, text) => `${text} ${column.unit}`.trim();

// What is gained and what is given up, from one design to the next.
function stepText(from, to) {
  const changes = objectives
    .filter(({ values }) => values[from] !== null && values[to] !== null)
    .map((column) => ({ column, by: column.values[to] - column.values[from] }))
    .filter(({ by }) => by);
  const isGain = ({ column, by }) => by > 0 === (column.sense === "max");
  const [gains, costs] = [true, false].map((wanted) => changes.filter((c) => isGain(c) === wanted));
  const amount = ({ column, by }) => withUnit(column, valueText(column, Math.abs(by), 3));
  const listed = (some) => some.map((each) => `${amount(each)} in ${each.column.name}`).join(" and ");
  const gained = gains.length ? `gains ${listed(gains)}` : "gains nothing";
  const paid = costs.length ? `costs ${listed(costs)}` : "costs nothing";
  let rate = "";
  if (gains.length === 1 && costs.length === 1) {
    const [[gain], [cost]] = [gains, costs];
    const price = withUnit(cost.column, numberText(Math.abs(cost.by / gain.by), 3));
    rate = ` That is ${price} of ${cost.column.name} for each ${gain.column.unit || "unit"} of ${gain.column.name}.`;
  }
  return `From ${letterOf(from)} to ${letterOf(to)} ${gained}, and ${paid}.${rate}`;
}

function addComparedLine(body, column, rows) {
  const line = add(body, "tr", { class: column.sense ? "objective" : "" });
  add(line, "th", { scope: "row" }, cut(column.label, 32));
  const best = extent(rows.map((row) => column.values[row]))[Number(column.sense === "max")];
  rows.forEach((row, k) => {
    const [value, before] = [row, rows[k - 1]].map((each) => column.values[each] ?? null);
    const isBest = column.sense && value === best && rows.length > 1;
    const text = listText(column, row) ?? valueText(column, value, 5);
    const cell = add(line, "td", { class: isBest ? "best" : "" }, cutAtSpace(text, 80));
    if (!column.texts && value !== null && before !== null && value !== before) {
      const share = before ? ` (${numberText(Math.abs((100 * (value - before)) / before), 2)}%)` : "";
      add(add(cell, "small", {}, signed(column, value - before)), "span", { class: "wide" }, share);
    }
  });
}

function drawShortlist() {
  const first = objectives[0].values;
  const rows = [...marks.keys()].sort((a, b) => first[a] - first[b]);
  const [head, body] = [byId("shortlist").tHead, byId("shortlist").tBodies[0]];
  const hadFocus = head.contains(document.activeElement);
  byId("shortlist-card").hidden = !rows.length && !lostMarks.length;
  byId("to-shortlist").textContent = `Compare ${rows.length}`;
  byId("to-shortlist").hidden = byId("download-shortlist").hidden = !rows.length;
  [head, body, byId("steps")].forEach((part) => part.replaceChildren());
  const line = add(head, "tr");
  add(line, "td");
  for (const row of rows) {
    const cell = add(line, "th", { scope: "col" });
    add(cell, "button", {}, `${letterOf(row)}: ${rowName(row)}`).onclick = () => show(row);
    const remove = { "aria-label": `Remove ${letterOf(row)} from the shortlist`, class: "remove" };
    add(cell, "button", remove, "×").onclick = () => toggleMark(row);
  }
  const varies = ({ values }) => rows.some((row) => values[row] !== values[rows[0]]);
  const compared = columns.filter((column) => column.sense || rows.length < 2 || varies(column));
  for (const column of compared.slice(0, MOST_COMPARED_COLUMNS)) addComparedLine(body, column, rows);
  rows.slice(1).forEach((row, k) => add(byId("steps"), "li", {}, stepText(rows[k], row)));
  const same = columns
    .filter((column) => !compared.includes(column) && column.values[rows[0]] !== null)
    .map((column) => `${column.label} ${cut(valueText(column, column.values[rows[0]], 5), 30)}`);
  const more = compared.length - MOST_COMPARED_COLUMNS;
  byId("shortlist-note").textContent = [
    same.length && `The same in all: ${listing(same, 12)}.`,
    more > 0 && `The download has ${grouped(more)} more columns.`,
    lostMarks.length && `${lostMarks.length} of the marked designs cannot be found on this page.`,
  ]
    .filter(Boolean)
    .join(" ");
  byId("download-shortlist").onclick = () => download(rows, "shortlist.csv");
  if (hadFocus) (head.querySelector("button") ?? byId("mark")).focus();
  markScrolling();
}

// The bar at the foot of the window, which keeps the design on show in view.
function drawDock() {
  const lines = shownRow === null ? [] : designLines(shownRow).slice(0, 12);
  byId("chosen").replaceChildren();
  add(byId("chosen"), "b", {}, `${byId("design-title").textContent} `);
  for (const [label, text, kind] of lines) {
    add(byId("chosen"), "span", { class: kind }, `${cut(label, 24)} ${cut(text, 24)}`);
  }
  byId("mark").textContent = marks.has(shownRow) ? `Unmark ${letterOf(shownRow)}` : "Mark";
  byId("mark").disabled = shownRow === null;
}

function stepThrough(rows, direction) {
  const place = clamp(rows.indexOf(shownRow) + direction, 0, rows.length - 1);
  if (rows.length) show(rows[place]);
}

byId("mark").onclick = () => toggleMark(shownRow);
byId("earlier").onclick = () => stepThrough(sortedRows, -1);
byId("later").onclick = () => stepThrough(sortedRows, 1);
byId("to-shortlist").onclick = () => {
  byId("shortlist-card").scrollIntoView();
  byId("shortlist-card").focus({ preventScroll: true });
};
byId("clear-shortlist").onclick = () => {
  lostMarks = [];
  marks.clear();
  onMark.forEach((redraw) => redraw());
  byId("mark").focus();
};
document.addEventListener("keydown", (event) => {
  const isTyping = event.target.matches("select, input:not([type=checkbox])");
  if (event.key !== "m" || isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
  toggleMark(Number(event.target.closest("tr")?.dataset.row ?? shownRow ?? NaN));
});
onMark.push(drawShortlist, drawDock);
onShow.push(drawDock);
layouts.push(drawShortlist, drawDock);
