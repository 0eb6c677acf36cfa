// Parallel coordinates: an axis for each column and a line for each design.

const MOST_OTHER_AXES = 12;
const LINES_PER_FRAME = 400;

class Parallel {
  constructor(frame) {
    this.frame = frame;
    [this.dimmed, this.bright] = [add(frame, "canvas"), add(frame, "canvas")];
    [this.marks, this.axes] = [add(frame, "svg"), add(frame, "svg")];
    this.pending = new Map();
    byId("more-axes").checked = objectives.length <= 3 && plottable.length <= MOST_OTHER_AXES;
    byId("more-axes").onchange = () => this.layOut();
    layouts.push(() => this.layOut());
    onSelect.push(() => this.drawSelection());
    onShow.push(() => this.drawMarks());
  }

  layOut() {
    const shown = plottable.slice(
      0,
      objectives.length + (byId("more-axes").checked ? MOST_OTHER_AXES : 0),
    );
    this.frame.style.minWidth = `${shown.length * 64}px`;
    const gap = this.frame.clientWidth / shown.length;
    const margin = Math.min(gap / 2, 90);
    const x = scale([0, shown.length - 1], margin, this.frame.clientWidth - margin);
    [this.top, this.bottom] = [44, this.frame.clientHeight - 10];
    this.lines = shown.map((column, k) => ({
      column,
      x: x(k),
      y: scale(column.extent, this.bottom, this.top, 0.02),
    }));
    this.axes.replaceChildren();
    for (const axis of this.lines) this.addAxis(axis, Math.min(gap, 2 * margin));
    this.dimmedIsDrawn = false;
    this.drawSelection();
  }

  addAxis({ column, x, y }, room) {
    addLine(this.axes, [x, this.top], [x, this.bottom], "axis");
    const name = addText(
      this.axes,
      [x, 14],
      cut(column.name, Math.floor(room / 7.5)),
      "middle",
      column.sense ? "name" : "",
    );
    add(name, "title", {}, column.name);
    if (column.sense) addText(this.axes, [x, 29], column.sense === "max" ? "max ↑" : "min ↓");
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
    const brush = (from, to) => setLimit(column, limitBetween(y, from[1], to[1]));
    onDrag(grip, this.frame, brush, () => setLimit(column, null));
  }

  path(row) {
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
      const stride = Math.ceil(allRows.length / (3 * LINES_PER_FRAME));
      this.drawLines(
        this.dimmed,
        allRows.filter((row) => row % stride === 0),
        () => DIMMED,
        0.7,
      );
    }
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
      points: this.path(facts.suggested).join(" "),
      class: "suggested-line",
    });
    if (shownRow !== facts.suggested)
      add(this.marks, "polyline", { points: this.path(shownRow).join(" "), class: "shown" });
    for (const { column, x, y } of this.lines.filter((axis) => limits.has(axis.column))) {
      const [top, bottom] = extent(
        limits.get(column).map((end) => clamp(y(end), this.top, this.bottom)),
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

new Parallel(byId("parallel"));
