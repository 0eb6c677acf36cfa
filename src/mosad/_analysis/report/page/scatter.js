// Designs as dots: any two columns against each other.

function drawDots(pen, rows, position, colourOf, radius) {
  for (const row of rows) {
    const [x, y] = position(row);
    pen.fillStyle = colourOf(row);
    if (radius < 2) {
      pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius); // much quicker than a disc
    } else {
      pen.beginPath();
      pen.arc(x, y, radius, 0, 2 * Math.PI);
      pen.fill();
    }
  }
}

// Designs that are not on the front: small discs, rings for the infeasible, crosses for failures.
function drawOthers(pen, group, position) {
  pen.fillStyle = pen.strokeStyle = themeColour(group.kind);
  const isCrowded = group.rows.length > 50;
  const radius = isCrowded ? 2.5 : 3;
  pen.globalAlpha = isCrowded && group.kind !== "failed" ? 0.7 : 1;
  pen.beginPath();
  for (const [x, y] of group.selected.map(position)) {
    if (group.kind === "failed") {
      for (const side of [-3, 3]) {
        pen.moveTo(x - 3, y - side);
        pen.lineTo(x + 3, y + side);
      }
    } else {
      pen.moveTo(x + radius, y);
      pen.arc(x, y, radius, 0, 2 * Math.PI);
    }
  }
  pen[group.kind === "dominated" ? "fill" : "stroke"]();
  pen.globalAlpha = 1;
}

function addStar(svg, [x, y]) {
  const corners = Array.from({ length: 10 }, (_, k) => {
    const [radius, angle] = [k % 2 ? 5 : 12, (k * Math.PI) / 5];
    return [x + radius * Math.sin(angle), y - radius * Math.cos(angle)];
  });
  add(svg, "polygon", { points: corners.join(" "), class: "suggested" });
}

const shownRows = () => [...selected, ...otherGroups.flatMap((group) => group.selected)];

// What the two plots share. `position` places a row, and `truePosition` a point of the true front.
class Dots {
  constructor(frame) {
    this.frame = frame;
    this.axes = add(frame, "svg");
    this.canvas = add(frame, "canvas");
    this.marks = add(frame, "svg");
    new ResizeObserver(() => this.draw()).observe(frame); // It grows with the card beside it.
    layouts.push(() => this.draw());
    onSelect.push(() => this.draw());
    [onShow, onMark].forEach((listeners) => listeners.push(() => this.drawMarks()));
  }

  draw() {
    if (!this.frame.clientWidth) return;
    this.axes.replaceChildren();
    this.drawAxes(this.frame.clientWidth, this.frame.clientHeight);
    const pen = wipe(this.canvas);
    const radius = candidates.length > 2000 ? 1.3 : candidates.length > 300 ? 2.5 : 4;
    const [known, dimmed] = ["true", "dimmed"].map(themeColour);
    if (this.truePosition) drawDots(pen, facts.trueFront, this.truePosition, () => known, 0.7);
    for (const group of otherGroups) drawOthers(pen, group, this.position);
    if (limits.size) drawDots(pen, candidates, this.position, () => dimmed, radius);
    drawDots(pen, selected, this.position, (row) => colours[row], radius);
    this.drawMarks();
  }

  drawMarks() {
    this.marks.replaceChildren();
    if (!this.position) return;
    const [star, shown] = [suggested, shownRow].map(this.position);
    if (isFinite(star[0] + star[1])) addStar(this.marks, star);
    if (shownRow !== suggested && isFinite(shown[0] + shown[1])) {
      add(this.marks, "circle", { cx: shown[0], cy: shown[1], r: 8, class: "shown" });
    }
    for (const [row, letter] of marks) {
      const [x, y] = this.position(row);
      if (!isFinite(x + y)) continue;
      add(this.marks, "circle", { cx: x, cy: y, r: 6, class: "marked" });
      addText(this.marks, [x + 9, y - 11], letter, "start", "name halo");
    }
  }

  showNearest([x, y]) {
    let [nearest, least] = [null, 20];
    for (const row of shownRows()) {
      const at = this.position(row);
      const distance = Math.hypot(at[0] - x, at[1] - y);
      if (distance < least) [nearest, least] = [row, distance];
    }
    if (nearest !== null) show(nearest);
  }
}

function axisName(column) {
  return [column.label, [column.goal, isLog(column) && "log scale"].filter(Boolean).join(", ")];
}

class Scatter extends Dots {
  constructor(frame) {
    super(frame);
    // By custom, a portfolio's risk runs across.
    let first = facts.application === "portfolio" ? [...objectives].reverse() : objectives;
    if (objectives.length === 1) {
      const variables = plottable.filter((column) => column.isVariable);
      const driver = variables.find((column) => column.name === facts.mainDriver);
      first = [driver ?? variables[0] ?? objectives[0], objectives[0]];
    }
    [this.across, this.up] = ["across", "up"].map((id, k) => {
      const chosen = offerColumns(byId(id), first[k], () => this.draw());
      byId(`${id}-log`).onchange = ({ target }) => {
        chosen().log = target.checked;
        redrawAll();
      };
      return chosen;
    });
    const brush = (from, to) => {
      setLimit(this.across(), limitBetween(this.across(), this.x, from[0], to[0]));
      setLimit(this.up(), limitBetween(this.up(), this.y, from[1], to[1]));
    };
    onDrag(frame, frame, brush, (at) => this.showNearest(at));
    frame.onkeydown = (event) => {
      const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (!direction) return;
      event.preventDefault();
      const { values } = this.across();
      stepThrough([...shownRows()].sort((a, b) => values[a] - values[b]), direction);
    };
  }

  drawAxes(width, height) {
    const [across, up] = [this.across(), this.up()];
    for (const [id, column] of Object.entries({ across, up })) {
      const disabled = Boolean(column.texts) || column.extent[0] <= 0;
      Object.assign(byId(`${id}-log`), { checked: isLog(column), disabled });
    }
    const box = (this.box = { right: width - 14, top: 28, bottom: height - 42 });
    const y = (this.y = columnScale(up, box.bottom, box.top, 0.05));
    const yTicks = columnTicks(up, y, 6);
    // Long tick labels must not run into the axis's name.
    box.left = Math.max(60, ...yTicks.map(([, text]) => 26 + 7.2 * text.length));
    const x = (this.x = columnScale(across, box.left, box.right, 0.05));
    addGrid(this.axes, box, x, columnTicks(across, x, width / 100), y, yTicks);
    addAxisNames(this.axes, box, height, axisName(across), axisName(up));
    addColourKey(this.axes, box.right);
    this.drawConstraints(box);
    this.drawErrors(across, up);
    this.drawPending(box);
    this.position = (row) => [x(across.values[row] ?? NaN), y(up.values[row] ?? NaN)];
    const [i, j] = [across, up].map((column) => objectives.indexOf(column));
    const known = facts.trueFront.length && objectives.length === 2 && i >= 0 && j >= 0;
    const isInside = (point) => x(point[i]) >= box.left && y(point[j]) <= box.bottom;
    this.truePosition = known ? (at) => (isInside(at) ? [x(at[i]), y(at[j])] : []) : null;
    byId("true-hint").hidden = !known;
    const lacksValue = (row) => across.values[row] === null || up.values[row] === null;
    byId("failed-hint").hidden = !otherGroups.some((g) => g.isShown && g.rows.some(lacksValue));
  }

  drawErrors(across, up) {
    for (const row of across.error || up.error ? selected.slice(0, 500) : []) {
      const [[x, dx], [y, dy]] = [across, up].map((c) => [c.values[row], c.error?.values[row]]);
      const whisker = (from, to) => {
        const ends = [from, to].map((end) => [this.x(end[0]), this.y(end[1])]);
        if (ends.flat().every(isFinite)) addLine(this.axes, ...ends, "axis whisker");
      };
      if (dx && y !== null) whisker([x - dx, y], [x + dx, y]);
      if (dy && x !== null) whisker([x, y - dy], [x, y + dy]);
    }
  }

  // A sheet's pending rows, each as a cross that spans its predicted ranges.
  drawPending({ left, right, top, bottom }) {
    for (const { number, ranges } of facts.pending ?? []) {
      const [across, up] = [this.across(), this.up()].map((column) => ranges[column.name]);
      if (!across || !up) continue;
      const [xs, ys] = [across.map(this.x), up.map(this.y)];
      if (clamp(xs[1], left, right) !== xs[1] || clamp(ys[1], top, bottom) !== ys[1]) continue;
      const at = (i, j) => [clamp(xs[i], left, right), clamp(ys[j], top, bottom)];
      addLine(this.axes, at(0, 1), at(2, 1), "pending");
      addLine(this.axes, at(1, 0), at(1, 2), "pending");
      add(this.axes, "rect", { x: xs[1] - 3, y: ys[1] - 3, width: 6, height: 6, class: "pending" });
      addText(this.axes, [xs[1] + 6, ys[1] + 10], number, "start");
    }
  }

  drawConstraints({ left, right, top, bottom }) {
    const shade = (corner, from, to) => {
      const [[x, far], [y, low]] = [0, 1].map((k) => extent([corner[k], from[k], to[k]]));
      add(this.axes, "rect", { x, y, width: far - x, height: low - y, class: "barred" });
      addLine(this.axes, from, to, "limit");
    };
    for (const [edge, x] of barredStretches(this.across(), this.x, left, right)) {
      shade([edge, top], [x, top], [x, bottom]);
    }
    for (const [edge, y] of barredStretches(this.up(), this.y, bottom, top)) {
      shade([left, edge], [left, y], [right, y]);
    }
    byId("limit-hint").hidden = !this.axes.querySelector(".barred");
  }

  drawMarks() {
    super.drawMarks();
    if (!this.box || (!limits.has(this.across()) && !limits.has(this.up()))) return;
    const span = (column, place, from, to) =>
      extent(limitEnds(column).map((end) => clamp(place(end), from, to)));
    const [x, right] = span(this.across(), this.x, this.box.left, this.box.right);
    const [y, bottom] = span(this.up(), this.y, this.box.top, this.box.bottom);
    add(this.marks, "rect", { x, y, width: right - x, height: bottom - y, class: "brush" });
  }
}

new Scatter(byId("scatter"));
