// Designs as dots: any two columns against each other, and three objectives in space.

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

function addStar(svg, [x, y]) {
  const corners = Array.from({ length: 10 }, (_, k) => {
    const [radius, angle] = [k % 2 ? 5 : 12, (k * Math.PI) / 5];
    return [x + radius * Math.sin(angle), y - radius * Math.cos(angle)];
  });
  add(svg, "polygon", { points: corners.join(" "), class: "suggested" });
}

// What the two plots share. `position` places a row, and `truePosition` a point of the true front.
class Dots {
  constructor(frame) {
    this.frame = frame;
    this.axes = add(frame, "svg");
    this.canvas = add(frame, "canvas");
    this.marks = add(frame, "svg");
    layouts.push(() => this.draw());
    onSelect.push(() => this.draw());
    onShow.push(() => this.drawMarks());
  }

  draw() {
    this.axes.replaceChildren();
    this.drawAxes(this.frame.clientWidth, this.frame.clientHeight);
    const pen = wipe(this.canvas);
    const radius = allRows.length > 2000 ? 1.3 : allRows.length > 300 ? 2.5 : 4;
    if (this.truePosition) drawDots(pen, facts.trueFront, this.truePosition, () => "#c9ced6", 0.7);
    if (limits.size) drawDots(pen, allRows, this.position, () => DIMMED, radius);
    drawDots(pen, selected, this.position, (row) => colours[row], radius);
    this.drawMarks();
  }

  drawMarks() {
    this.marks.replaceChildren();
    const [suggested, shown] = [facts.suggested, shownRow].map(this.position);
    if (isFinite(suggested[0] + suggested[1])) addStar(this.marks, suggested);
    if (shownRow !== facts.suggested && isFinite(shown[0] + shown[1])) {
      add(this.marks, "circle", { cx: shown[0], cy: shown[1], r: 8, class: "shown" });
    }
  }

  showNearest([x, y]) {
    let [nearest, least] = [null, 20];
    for (const row of selected) {
      const at = this.position(row);
      const distance = Math.hypot(at[0] - x, at[1] - y);
      if (distance < least) [nearest, least] = [row, distance];
    }
    if (nearest !== null) show(nearest);
  }
}

function extentWithTrueFront(column) {
  const j = objectives.indexOf(column);
  if (j < 0 || objectives.length > 3) return column.extent;
  return extent([...column.extent, ...facts.trueFront.map((point) => point[j])]);
}

class Scatter extends Dots {
  constructor(frame) {
    super(frame);
    this.across = offerColumns(byId("across"), 0, () => this.draw());
    this.up = offerColumns(byId("up"), 1, () => this.draw());
    const brush = (from, to) => {
      setLimit(this.across(), limitBetween(this.x, from[0], to[0]));
      setLimit(this.up(), limitBetween(this.y, from[1], to[1]));
    };
    onDrag(frame, frame, brush, (at) => this.showNearest(at));
  }

  drawAxes(width, height) {
    const [across, up] = [this.across(), this.up()];
    const box = (this.box = { right: width - 14, top: 28, bottom: height - 42 });
    const y = (this.y = scale(extentWithTrueFront(up), box.bottom, box.top, 0.05));
    const yTicks = columnTicks(up, y, 6);
    // Long tick labels must not run into the axis's name.
    box.left = Math.max(76, ...yTicks.map(([, text]) => 26 + 7.2 * text.length));
    const x = (this.x = scale(extentWithTrueFront(across), box.left, box.right, 0.05));
    addGrid(this.axes, box, x, columnTicks(across, x, width / 100), y, yTicks);
    addText(
      this.axes,
      [(box.left + box.right) / 2, height - 9],
      cut(across.label, 60),
      "middle",
      "name",
    );
    const upward = addText(
      this.axes,
      [-(box.top + box.bottom) / 2, 8],
      cut(up.label, 45),
      "middle",
      "name",
    );
    upward.setAttribute("transform", "rotate(-90)");
    this.drawColourKey(box.right);
    this.position = (row) => [x(across.values[row] ?? NaN), y(up.values[row] ?? NaN)];
    const [i, j] = [across, up].map((column) => objectives.indexOf(column));
    const known = facts.trueFront.length && objectives.length === 2 && i >= 0 && j >= 0;
    this.truePosition = known ? (point) => [x(point[i]), y(point[j])] : null;
    byId("true-hint").hidden = !known;
  }

  drawColourKey(right) {
    const column = colouring();
    const [low, high] = column.extent.map((end) =>
      cut(column.texts?.[end] ?? numberText(end, 3), 10),
    );
    const left = right - 140;
    for (let k = 0; k < 20; k++) {
      const fill = rampColour((k / 19) * (RAMP.length - 1));
      add(this.axes, "rect", { x: left + 4 * k, y: 10, width: 4.5, height: 8, fill });
    }
    addText(this.axes, [left - 5, 14], `${cut(column.name, 24)}: ${low}`, "end");
    addText(this.axes, [left + 86, 14], high, "start");
  }

  drawMarks() {
    super.drawMarks();
    if (!limits.has(this.across()) && !limits.has(this.up())) return;
    const span = (column, place, from, to) =>
      extent(
        (limits.get(column) ?? [-Infinity, Infinity]).map((end) => clamp(place(end), from, to)),
      );
    const [x, right] = span(this.across(), this.x, this.box.left, this.box.right);
    const [y, bottom] = span(this.up(), this.y, this.box.top, this.box.bottom);
    add(this.marks, "rect", { x, y, width: right - x, height: bottom - y, class: "brush" });
  }
}

class Space extends Dots {
  constructor(frame) {
    super(frame);
    // Begin on the side of the worst values, where a front shows its face.
    const [x, y] = objectives.map((column) => (column.sense === "max" ? -1 : 1));
    [this.turn, this.tilt] = [Math.atan2(y, x) - 0.12, 0.45];
    this.units = objectives.map((column) => scale(extentWithTrueFront(column), -1, 1, 0.02));
    const rotate = (_, to, previous) => {
      this.turn -= (to[0] - previous[0]) / 100;
      this.tilt = clamp(this.tilt + (to[1] - previous[1]) / 100, 0, 1.5);
      this.draw();
    };
    onDrag(frame, frame, rotate, (at) => this.showNearest(at));
  }

  drawAxes(width, height) {
    const size = Math.min((width - 90) / 2.83, (height - 40) / 3.3);
    const [cos, sin] = [Math.cos(this.turn), Math.sin(this.turn)];
    const project = ([x, y, z]) => [
      width / 2 + 20 + size * (y * cos - x * sin),
      height / 2 -
        12 +
        size * ((x * cos + y * sin) * Math.sin(this.tilt) - z * Math.cos(this.tilt)),
    ];
    this.truePosition = (point) => project(point.map((value, j) => this.units[j](value)));
    this.position = (row) => this.truePosition(objectives.map((column) => column.values[row]));
    const far = [cos > 0 ? -1 : 1, sin > 0 ? -1 : 1, -1];
    for (const j of [0, 1, 2]) {
      const corners = [
        [-1, -1],
        [-1, 1],
        [1, 1],
        [1, -1],
      ];
      corners.forEach((corner) => corner.splice(j, 0, far[j]));
      add(this.axes, "polygon", { points: corners.map(project).join(" "), class: "wall" });
    }
    const side = far[0] * far[1]; // puts the upright axis at the left corner
    this.labelEdge(0, (t, out) => project([t, -far[1] * out, -1]));
    this.labelEdge(1, (t, out) => project([-far[0] * out, t, -1]));
    this.labelEdge(2, (t, out) =>
      project([-side * far[0], side * far[1], t]).map((v, k) => (k ? v : v - 70 * (out - 1))),
    );
  }

  // `along(t, out)` is the pixel at t along the edge, pushed outwards by the factor `out`.
  labelEdge(j, along) {
    for (const [value, text] of columnTicks(objectives[j], this.units[j], 3)) {
      addText(this.axes, along(this.units[j](value), 1.27), text);
    }
    const [x, y] = along(0, 1.75);
    const name = addText(this.axes, [x, y], cut(objectives[j].label, 18), "middle", "name");
    const [from, to] = [along(-1, 1), along(1, 1)].sort((a, b) => a[0] - b[0]);
    const angle = (Math.atan2(to[1] - from[1], to[0] - from[0]) * 180) / Math.PI;
    name.setAttribute("transform", `rotate(${angle} ${x} ${y})`);
  }
}

new Scatter(byId("scatter"));
if (objectives.length === 3) new Space(byId("space"));
