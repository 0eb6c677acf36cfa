// The limits, the marks and the view are kept in the page's address, so they survive a reload.

const VIEW_CHOICES = ["across", "up", "colour"];
const firstView = VIEW_CHOICES.map((id) => byId(id).value);

// A design is known by its variables, since its row changes while a run goes on.
function keyOf(row) {
  const variables = columns.filter((column) => column.isVariable);
  const text = JSON.stringify(variables.map(({ exact, texts }) => texts?.[exact[row]] ?? exact[row]));
  let [a, b] = [0, 0];
  for (let k = 0; k < text.length; k++) {
    a = Math.imul(a ^ text.charCodeAt(k), 16777619);
    b = Math.imul(b + text.charCodeAt(k), 2654435761) ^ (b >>> 15);
  }
  return (a >>> 0).toString(36) + (b >>> 0).toString(36);
}

function writeAddress() {
  const parts = new URLSearchParams();
  for (const [{ name, texts }, limit] of limits) {
    const kept = limit instanceof Set ? texts.filter((_, value) => limit.has(value)) : limit;
    parts.append("limit", JSON.stringify([name, ...kept])); // An open end becomes null.
  }
  for (const key of [...[...marks.keys()].map(keyOf), ...lostMarks]) parts.append("mark", key);
  if (shownRow !== null && shownRow !== suggested) parts.set("design", keyOf(shownRow));
  for (const group of groups.slice(1)) {
    if (group.isShown !== group.isShownAtFirst) parts.append(group.isShown ? "show" : "hide", group.kind);
  }
  VIEW_CHOICES.forEach((id, k) => {
    if (byId(id).value !== firstView[k]) parts.set(id, plottable[byId(id).value].name);
  });
  try {
    if (`${parts}` !== location.hash.slice(1)) history.replaceState(null, "", `#${parts}`);
  } catch {
    // A page within another, as in a notebook, may have no address to change.
  }
}

function readLimit(text) {
  try {
    const [name, ...kept] = JSON.parse(text);
    const column = columns.find((each) => each.name === name);
    const ends = [kept[0] ?? -Infinity, kept[1] ?? Infinity].map(Number);
    const values = column.texts && [...column.texts.keys()].filter((k) => kept.includes(column.texts[k]));
    if (values || !ends.some(isNaN)) return limits.set(column, values ? new Set(values) : ends);
  } catch {
    // It is cut short, or its column is gone.
  }
  byId("address-note").textContent = "A limit in the page's address does not fit this page, and is ignored.";
}

function readAddress() {
  const parts = new URLSearchParams(location.hash.slice(1));
  const wanted = parts.has("mark") || parts.has("design") ? [...groupOfRow.keys()].reverse() : [];
  const rows = new Map(wanted.map((row) => [keyOf(row), row]));
  limits.clear();
  marks.clear();
  parts.getAll("limit").forEach(readLimit);
  lostMarks = parts.getAll("mark").filter((key) => !rows.has(key));
  for (const key of parts.getAll("mark")) if (rows.has(key)) marks.set(rows.get(key), freeLetter());
  for (const group of groups.slice(1)) {
    const isChanged = parts.getAll(group.isShownAtFirst ? "hide" : "show").includes(group.kind);
    group.box.checked = group.isShown = group.isShownAtFirst !== isChanged;
  }
  VIEW_CHOICES.forEach((id, k) => {
    const place = plottable.findIndex((column) => column.name === parts.get(id));
    byId(id).value = place < 0 ? firstView[k] : place;
  });
  shownRow = rows.get(parts.get("design")) ?? suggested;
  redrawAll();
  onMark.forEach((redraw) => redraw());
}

for (const group of groups) group.isShownAtFirst = group.isShown;
addEventListener("hashchange", readAddress);
afterStart.push(() => {
  if (location.hash.length > 1) readAddress();
  // Browsers refuse an address that changes as often as a brush does.
  let timer = null;
  const soon = () => {
    clearTimeout(timer);
    timer = setTimeout(writeAddress, 100);
  };
  [onShow, onMark].forEach((listeners) => listeners.push(soon));
  VIEW_CHOICES.forEach((id) => byId(id).addEventListener("change", soon));
});
