// The selected designs: a page of them as a table, and all of them as a file.

const PAGE_ROWS = 15;
const MOST_TABLE_COLUMNS = 40;

const rowNumbers = { name: "row", label: "row", values: [...groupOfRow.keys()] };
const tableColumns = [rowNumbers, ...columns.slice(0, MOST_TABLE_COLUMNS)];
const sorting = { column: rowNumbers, direction: 1 };
let sortedRows = [];
let page = 0;

function addLimitFields(heading, column) {
  column.fields = ["from", "to"].map((word) =>
    add(heading, "input", {
      type: "number",
      step: "any",
      placeholder: word,
      "aria-label": `${column.name} ${word}`,
    }),
  );
  heading.oninput = () => {
    const [low, high] = column.fields.map((field) => field.valueAsNumber);
    const open = isNaN(low) && isNaN(high);
    setLimit(column, open ? null : [isNaN(low) ? -Infinity : low, isNaN(high) ? Infinity : high]);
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
      const typing =
        field === document.activeElement && document.hasFocus() && field.validity.badInput;
      const wanted = Number.isFinite(limit) ? limit : NaN;
      if (!typing && !Object.is(field.valueAsNumber, wanted))
        field.value = isNaN(wanted) ? "" : wanted;
    });
  }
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
    line.onkeydown = (event) => event.key === "Enter" && show(row);
    add(line, "td", {}, groupOfRow[row] === front ? front.numbers[row] : "archive");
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
  markScrolling();
}

function turnToShown({ byChoice } = {}) {
  const place = byChoice ? sortedRows.indexOf(shownRow) : -1;
  if (place >= 0 && Math.floor(place / PAGE_ROWS) !== page) turnTo(Math.floor(place / PAGE_ROWS));
  for (const line of byId("table").tBodies[0].rows) {
    line.classList.toggle("shown", Number(line.dataset.row) === shownRow);
  }
}

function download() {
  const cell = ({ exact, texts, written }, row) =>
    texts ? (written[exact[row]] ?? texts[exact[row]]) : exact[row];
  const lines = [
    columns.map((column) => column.heading),
    ...sortedRows.map((row) => columns.map((column) => cell(column, row))),
  ];
  // The byte-order mark tells Excel that the file is UTF-8.
  const file = new Blob(["\ufeff", ...lines.map((line) => line.join(",") + "\n")], {
    type: "text/csv",
  });
  const link = Object.assign(document.createElement("a"), {
    href: URL.createObjectURL(file),
    download: "selection.csv",
  });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

addHeadings();
sortTable();
byId("previous").onclick = () => turnTo(page - 1);
byId("next").onclick = () => turnTo(page + 1);
byId("download").onclick = download;
onSelect.push(sortTable);
onShow.push(turnToShown);
