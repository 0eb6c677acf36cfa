// The controls above the plots: the limits in force, the categories, and the other designs.

const MOST_FILTERS = 4;
const SYMBOLS = { dominated: "●", infeasible: "○", failed: "✕" };
const categoryText = (text) => cut(text || "(none)", 30);

function limitText(column, limit) {
  const name = cut(column.label, 24);
  if (limit instanceof Set) {
    const kept = column.texts.filter((_, value) => limit.has(value)).map(categoryText);
    return `${name}: ${cut(kept.join(", "), 40) || "nothing"}`;
  }
  const [low, high] = limit;
  if (low === -Infinity) return `${name} ≤ ${high}`;
  return high === Infinity ? `${name} ≥ ${low}` : `${low} ≤ ${name} ≤ ${high}`;
}

function drawLimits() {
  byId("count").textContent =
    `${grouped(selected.length)} of ${grouped(candidates.length)} selected`;
  if (byId("limits").contains(document.activeElement)) byId("count").focus();
  byId("limits").replaceChildren();
  for (const [column, limit] of limits) {
    const text = `${limitText(column, limit)} ×`;
    add(byId("limits"), "button", { title: "Lift this limit" }, text).onclick = () =>
      setLimit(column, null);
  }
  byId("clear").disabled = !limits.size;
  byId("download").disabled = !selected.length;
  for (const column of plottable) {
    column.boxes?.forEach((box, value) => (box.checked = limits.get(column)?.has(value) ?? true));
  }
}

function addCheckbox(parent, checked, changed) {
  const label = add(parent, "label");
  const box = Object.assign(add(label, "input", { type: "checkbox" }), { checked });
  box.onchange = () => changed(box.checked);
  return [label, box];
}

// A line for each column of categories, which is both its legend and its filter.
function drawCategories() {
  const wanted = plottable.filter((column) => column.texts && variesOnFront(column));
  const shown = new Set([colouring(), ...wanted.slice(0, MOST_FILTERS)]);
  byId("categories").replaceChildren();
  for (const column of [...shown].filter((each) => each.texts)) {
    const line = add(byId("categories"), "div", { class: "bar" });
    add(line, "b", {}, cut(column.label, 30));
    column.boxes = column.texts.map((text, value) => {
      const [label, box] = addCheckbox(line, limits.get(column)?.has(value) ?? true, (checked) => {
        const kept = new Set(limits.get(column) ?? column.texts.keys());
        kept[checked ? "add" : "delete"](value);
        setLimit(column, kept);
      });
      if (column === colouring()) {
        add(label, "span", { class: "swatch", style: `background: ${categoryColour(value)}` });
      }
      const count = candidates.filter((row) => column.values[row] === value).length;
      label.append(`${categoryText(text)} `);
      add(label, "small", {}, `(${grouped(count)})`);
      label.hidden = !text && !count;
      return box;
    });
  }
}

function addGroupSwitches() {
  if (groups.length > 1) add(byId("groups"), "b", {}, "Also show");
  for (const group of groups.slice(1)) {
    const [label, box] = addCheckbox(byId("groups"), group.isShown, (checked) => {
      group.isShown = checked;
      redrawAll();
    });
    group.box = Object.assign(box, { id: `show-${group.kind}` });
    if (group !== archive) {
      const style = `color: var(--${group.kind})`;
      add(label, "span", { class: "symbol", style }, SYMBOLS[group.kind]);
    }
    const count = grouped(group.rows.length);
    label.append(group === archive ? "the rest of the archive " : `${group.kind} designs `);
    const isSample = group.rows.length < group.total;
    add(label, "small", {}, isSample ? `(${count} of ${grouped(group.total)})` : `(${count})`);
  }
}

function drawGroupsNote() {
  const isSampled = groups.some((group) => group.isShown && group.rows.length < group.total);
  const hasOthers = otherGroups.some((group) => group.isShown);
  byId("groups-note").hidden = !hasOthers && !isSampled;
  byId("groups-note").firstChild.hidden = !hasOthers;
  byId("sampled").textContent = isSampled ? "To stay small, the page holds an even sample." : "";
}

byId("clear").onclick = () => [...limits.keys()].forEach((column) => setLimit(column, null));
addGroupSwitches();
onRescale.push(drawCategories, drawGroupsNote);
onSelect.push(drawLimits);
layouts.push(drawCategories, drawGroupsNote, drawLimits);
