// The selected designs: a page of them as a table, and all of them as a file.

const PAGE_ROWS = 15;
const MOST_TABLE_COLUMNS = 40;

const rowNumbers = { name: "row", label: "row", values: [...groupOfRow.keys()] };
const tableColumns = [rowNumbers, ...columns.slice(0, MOST_TABLE_COLUMNS)];
const sorting = { column: rowNumbers, direction: 1 };
let sortedRows = [];
let page = 0;

// A typed number, with either decimal mark. Undefined for an empty field, and else perhaps a fault.
function readTyped(typed, column) {
  let text = typed.replace(/[\s']/g, "").replace("−", "-");
  if (column.unit.includes("%")) text = text.replace(/%$/, "");
  if (!text) return undefined;
  if (/^[-+]?[1-9]\d{0,2},\d{3}$/.test(text)) {
    return `could be ${text.replace(",", "")} or ${text.replace(",", ".")}. Type one of those`;
  }
  if (/^[-+]?\d{1,3}(,\d{3})+(\.\d*)?$/.test(text) && !/^[-+]?0/.test(text)) text = text.replaceAll(",", "");
  else if (/^[-+]?\d{1,3}(\.\d{3})+,\d*$/.test(text)) text = text.replaceAll(".", "");
  text = text.replace(",", ".");
  return /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text) ? Number(text) : "is no number";
}

function drawTypingFaults() {
  const faults = [];
  for (const column of tableColumns) {
    for (const field of column.fields ?? []) {
      const read = readTyped(field.value, column);
      const isFaulty = typeof read === "string";
      field.setCustomValidity(isFaulty ? read : "");
      if (isFaulty) faults.push(`“${field.value}” sets no limit on ${column.name}: it ${read}.`);
    }
  }
  byId("typing-faults").textContent = faults.join(" ");
}

function addLimitFields(heading, column) {
  column.fields = ["from", "to"].map((word) =>
    add(heading, "input", { type: "text", placeholder: word, "aria-label": `${column.name} ${word}` }),
  );
  heading.oninput = () => {
    const ends = column.fields.map((field) => readTyped(field.value, column));
    const [low, high] = ends.map((end) => (typeof end === "number" ? end : null));
    setLimit(column, low === null && high === null ? null : [low ?? -Infinity, high ?? Infinity]);
  };
}

function addHeadings() {
  const line = add(byId("table").tHead, "tr");
  for (const column of tableColumns) {
    column.cell = add(line, "th", { scope: "col", class: column.sense ? "objective" : "" });
    add(column.cell, "button", { title: column.name }, cut(column.label, 32)).onclick = () => {
      sorting.direction = sorting.column === column ? -sorting.direction : 1;
      sorting.column = column;
      sortTable();
    };
    add(column.cell, "small", {}, column.goal ?? "");
    if (column !== rowNumbers && !column.texts) addLimitFields(column.cell, column);
  }
  if (columns.length > MOST_TABLE_COLUMNS) {
    byId("hidden-columns").textContent =
      `It also has the other ${grouped(columns.length - MOST_TABLE_COLUMNS)} columns.`;
  }
}

function sortTable() {
  const {
    column: { values },
    direction,
  } = sorting;
  const missing = (row) => values[row] === null;
  sortedRows = [...selected].sort(
    (a, b) => missing(a) - missing(b) || direction * (values[a] - values[b]),
  );
  for (const column of tableColumns) {
    const order = direction > 0 ? "ascending" : "descending";
    column.cell.setAttribute("aria-sort", column === sorting.column ? order : "none");
    column.fields?.forEach((field, end) => {
      const limit = limits.get(column)?.[end];
      const [wanted, typed] = [Number.isFinite(limit) ? limit : undefined, readTyped(field.value, column)];
      // What cannot be read stays, to be corrected, until something else sets that limit.
      if (typed !== wanted && (typeof typed !== "string" || wanted !== undefined)) field.value = wanted ?? "";
    });
  }
  drawTypingFaults();
  turnTo(0);
}

function turnTo(number) {
  page = number;
  const [body, first] = [byId("table").tBodies[0], page * PAGE_ROWS];
  const rows = sortedRows.slice(first, first + PAGE_ROWS);
  body.replaceChildren();
  for (const row of rows) {
    const line = add(body, "tr", {
      tabindex: 0,
      "data-row": row,
      class: row === suggested ? "suggested" : "",
    });
    line.classList.toggle("shown", row === shownRow);
    line.onclick = () => show(row);
    line.onkeydown = (event) => useKey(event, row);
    const first = add(line, "td", {}, groupOfRow[row] === front ? front.numbers[row] : "archive");
    const box = add(first, "input", { type: "checkbox", tabindex: -1, "aria-label": `Mark ${rowName(row)}` });
    box.onchange = () => toggleMark(row);
    for (const column of tableColumns.slice(1)) {
      const text = listText(column, row) ?? cellText(column, row);
      add(line, "td", { class: column.sense ? "objective" : "" }, cutAtSpace(text, 80));
    }
  }
  byId("page").textContent = rows.length
    ? `${grouped(first + 1)} to ${grouped(first + rows.length)} of ${grouped(sortedRows.length)}`
    : "No design is within these limits.";
  byId("previous").disabled = page === 0;
  byId("next").disabled = first + PAGE_ROWS >= sortedRows.length;
  tickMarked();
  markScrolling();
}

function tickMarked() {
  for (const line of byId("table").tBodies[0].rows) {
    line.querySelector("input").checked = marks.has(Number(line.dataset.row));
  }
}

// Enter shows a row's design, the space bar marks it, and the arrows lead to its neighbours.
function useKey(event, row) {
  const step = { Enter: 0, ArrowUp: -1, ArrowDown: 1 }[event.key];
  if (step === undefined && event.key !== " ") return;
  event.preventDefault();
  if (event.key === " ") return toggleMark(row);
  show(sortedRows[sortedRows.indexOf(row) + step] ?? row);
  byId("table").querySelector("tr.shown").focus();
}

function turnToShown({ byChoice } = {}) {
  const place = byChoice ? sortedRows.indexOf(shownRow) : -1;
  if (place >= 0 && Math.floor(place / PAGE_ROWS) !== page) turnTo(Math.floor(place / PAGE_ROWS));
  for (const line of byId("table").tBodies[0].rows) {
    line.classList.toggle("shown", Number(line.dataset.row) === shownRow);
  }
}

function download(rows, name) {
  const cell = ({ exact, texts, written }, row) =>
    texts ? (written[exact[row]] ?? texts[exact[row]]) : exact[row];
  const lines = [
    columns.map((column) => column.heading),
    ...rows.map((row) => columns.map((column) => cell(column, row))),
  ];
  // The byte-order mark tells Excel that the file is UTF-8.
  const file = new Blob(["\ufeff", ...lines.map((line) => line.join(",") + "\n")], {
    type: "text/csv",
  });
  const link = Object.assign(document.createElement("a"), {
    href: URL.createObjectURL(file),
    download: name,
  });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

addHeadings();
sortTable();
byId("previous").onclick = () => turnTo(page - 1);
byId("next").onclick = () => turnTo(page + 1);
byId("download").onclick = () => download(sortedRows, "selection.csv");
onMark.push(tickMarked);
onSelect.push(sortTable);
onShow.push(turnToShown);
