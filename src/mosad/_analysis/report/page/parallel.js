// Parallel coordinates: an axis for each column and a line for each design.

const MOST_OTHER_AXES = 12;
const LINES_PER_FRAME = 400;

class Parallel {
  constructor(frame) {
    this.frame = frame;
    [this.dimmed, this.others, this.bright] = [0, 1, 2].map(() => add(frame, "canvas"));
    [this.marks, this.axes] = [add(frame, "svg"), add(frame, "svg")];
    this.pending = new Map();
    const hasRoom = objectives.length <= 3 && plottable.length <= MOST_OTHER_AXES;
    byId("more-axes").checked = hasRoom || (objectives.length === 2 && !facts.trueFront.length);
    byId("more-axes").parentNode.hidden = plottable.length === objectives.length;
    byId("more-axes").onchange = () => {
      this.layOut();
      markScrolling();
    };
    layouts.push(() => this.layOut());
    onRescale.push(() => this.layOut());
    onSelect.push(() => this.drawSelection());
    [onShow, onMark].forEach((listeners) => listeners.push(() => this.drawMarks()));
    onDrag(frame, frame, () => {}, (at) => this.showNearest(at));
  }

  // The design whose line passes nearest to a place between two axes.
  showNearest([x, y]) {
    const next = clamp(this.lines.findLastIndex((axis) => axis.x < x) + 1, 1, this.lines.length - 1);
    const pair = this.lines.slice(next - 1, next + 1);
    const share = (x - pair[0].x) / (pair.at(-1).x - pair[0].x);
    let [nearest, least] = [null, 12];
    for (const row of shownRows()) {
      const [from, to] = pair.map((axis) => axis.y(axis.column.values[row] ?? NaN));
      const distance = Math.abs(from + share * (to - from) - y);
      if (distance < least) [nearest, least] = [row, distance];
    }
    if (nearest !== null) show(nearest);
  }

  // The objectives and, on request, the first other columns. Constraints come before the rest.
  chooseColumns() {
    const others = byId("more-axes").checked ? plottable.slice(objectives.length) : [];
    const constrained = others.filter((column) => column.allowed).slice(0, MOST_OTHER_AXES / 2);
    const chosen = [...new Set([...constrained, ...others])].slice(0, MOST_OTHER_AXES);
    const shown = [...objectives, ...others.filter((column) => chosen.includes(column))];
    const marks = constrained.length ? "The red part of an axis breaks a constraint." : "";
    const left = others.length - chosen.length;
    byId("axes-hint").textContent =
      marks + (left ? ` There is no room for the other ${grouped(left)} columns.` : "");
    return shown;
  }

  layOut() {
    const shown = this.chooseColumns();
    this.frame.style.minWidth = `${shown.length * 80 + 20}px`;
    const gap = this.frame.clientWidth / shown.length;
    const margin = clamp(gap / 2, 52, 90);
    const x = scale([0, shown.length - 1], margin, this.frame.clientWidth - margin);
    [this.top, this.bottom] = [48, this.frame.clientHeight - 10];
    this.lines = shown.map((column, k) => ({
      column,
      x: x(k),
      y: columnScale(column, this.bottom, this.top, column.allowed ? 0.06 : 0.02),
    }));
    this.axes.replaceChildren();
    for (const axis of this.lines) this.addAxis(axis, Math.min(gap, 2 * margin));
    this.dimmedIsDrawn = false;
    this.drawSelection();
  }

  addAxis({ column, x, y }, room) {
    addLine(this.axes, [x, this.top], [x, this.bottom], "axis");
    const most = Math.floor(room / 7);
    const fits = column.label.length <= most;
    const text = cut(fits ? column.label : column.name, most);
    const name = addText(this.axes, [x, 14], text, "middle", column.sense ? "name" : "");
    add(name, "title", {}, column.label);
    const unit = fits ? "" : column.label.slice(column.name.length + 1);
    const way = { min: "↓ better", max: "↑ better" }[column.sense];
    const remark = [unit, way, isLog(column) && "log"].filter(Boolean).join(", ");
    const brief = remark.length > most + 3 ? remark.replace(" better", "") : remark;
    addText(this.axes, [x, 30], cut(brief, most + 3));
    for (const [edge, limit] of barredStretches(column, y, this.bottom, this.top)) {
      const [top, bottom] = extent([edge, limit]);
      add(this.axes, "rect", { x: x - 5, y: top, width: 10, height: bottom - top, class: "barred" });
      if (limit !== this.top && limit !== this.bottom) {
        addLine(this.axes, [x - 12, limit], [x + 12, limit], "limit");
      }
    }
    for (const [value, text] of columnTicks(column, y, 5)) {
      addLine(this.axes, [x - 3, y(value)], [x, y(value)], "axis");
      addText(this.axes, [x - 6, y(value)], text, "end", "halo");
    }
    const grip = add(this.axes, "rect", {
      x: x - 16,
      y: this.top,
      width: 32,
      height: this.bottom - this.top,
      class: "grip",
    });
    const brush = (from, to) => setLimit(column, limitBetween(column, y, from[1], to[1]));
    onDrag(grip, this.frame, brush, () => setLimit(column, null));
  }

  path(row) {
    if (row === null) return [];
    const present = this.lines.filter(({ column }) => column.values[row] !== null);
    return present.map(({ column, x, y }) => [x, y(column.values[row])]);
  }

  // Many lines are drawn over several frames, each an even sample, so that a brush never waits.
  drawLines(canvas, rows, colourOf, opacity) {
    cancelAnimationFrame(this.pending.get(canvas));
    const pen = wipe(canvas);
    pen.globalAlpha = opacity;
    const frames = Math.ceil(rows.length / LINES_PER_FRAME);
    const drawFrame = (frame) => {
      for (let k = frame; k < rows.length; k += frames) {
        pen.strokeStyle = colourOf(rows[k]);
        pen.beginPath();
        for (const [x, y] of this.path(rows[k])) pen.lineTo(x, y);
        pen.stroke();
      }
      canvas.ariaBusy = frame + 1 < frames;
      if (frame + 1 < frames)
        this.pending.set(
          canvas,
          requestAnimationFrame(() => drawFrame(frame + 1)),
        );
    };
    drawFrame(0);
  }

  drawSelection() {
    this.dimmed.style.visibility = limits.size ? "visible" : "hidden";
    if (limits.size && !this.dimmedIsDrawn) {
      this.dimmedIsDrawn = true;
      const [stride, dimmed] = [Math.ceil(candidates.length / 1200), themeColour("dimmed")];
      const sample = candidates.filter((row) => row % stride === 0);
      this.drawLines(this.dimmed, sample, () => dimmed, 0.7);
    }
    const others = otherGroups.flatMap((group) => group.selected);
    const tones = new Map(otherGroups.map((group) => [group, themeColour(group.kind)]));
    const opacity = clamp(2 / Math.sqrt(others.length), 0.05, 0.5);
    this.drawLines(this.others, others, (row) => tones.get(groupOfRow[row]), opacity);
    this.drawLines(
      this.bright,
      selected,
      (row) => colours[row],
      clamp(6 / Math.sqrt(selected.length), 0.06, 0.9),
    );
    this.drawMarks();
  }

  drawMarks() {
    this.marks.replaceChildren();
    add(this.marks, "polyline", {
      points: this.path(suggested).join(" "),
      class: "suggested-line",
    });
    if (shownRow !== suggested)
      add(this.marks, "polyline", { points: this.path(shownRow).join(" "), class: "shown" });
    for (const [row, letter] of marks) {
      const path = this.path(row);
      add(this.marks, "polyline", { points: path.join(" "), class: "marked" });
      if (path.length) addText(this.marks, [path.at(-1)[0] + 10, path.at(-1)[1]], letter, "start", "name halo");
    }
    for (const { column, x, y } of this.lines.filter((axis) => limits.has(axis.column))) {
      const [top, bottom] = extent(
        limitEnds(column).map((end) => clamp(y(end), this.top, this.bottom)),
      );
      add(this.marks, "rect", {
        x: x - 8,
        y: top,
        width: 16,
        height: bottom - top,
        class: "brush",
      });
    }
  }
}

// With two columns it would only repeat the scatter, and many assets have their own chart.
byId("parallel-card").hidden =
  plottable.length < 3 || (facts.application === "portfolio" && plottable.length > MOST_OTHER_AXES);
if (byId("parallel").clientWidth) new Parallel(byId("parallel"));
