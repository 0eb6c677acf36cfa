// Three objectives as dots in a box that turns.

class Space extends Dots {
  constructor(frame) {
    super(frame);
    // Begin on the side of the worst values, where a front shows its face.
    const [x, y] = objectives.map((column) => (column.sense === "max" ? -1 : 1));
    [this.turn, this.tilt] = [Math.atan2(y, x) - 0.12, 0.45];
    const rotate = (_, to, previous) => {
      this.turn -= (to[0] - previous[0]) / 100;
      this.tilt = clamp(this.tilt + (to[1] - previous[1]) / 100, 0, 1.5);
      this.draw();
    };
    onDrag(frame, frame, rotate, (at) => this.showNearest(at));
    frame.onkeydown = (event) => {
      const moves = { ArrowLeft: [-15, 0], ArrowRight: [15, 0], ArrowUp: [0, -15], ArrowDown: [0, 15] };
      if (!moves[event.key]) return;
      event.preventDefault();
      rotate(null, moves[event.key], [0, 0]);
    };
  }

  drawAxes(width, height) {
    this.units = objectives.map((column) => columnScale(column, -1, 1, 0.02));
    const size = Math.min((width - 110) / 2.83, (height - 40) / 3.3);
    const [cos, sin] = [Math.cos(this.turn), Math.sin(this.turn)];
    const project = ([x, y, z]) => [
      width / 2 + 12 + size * (y * cos - x * sin),
      height / 2 -
        12 +
        size * ((x * cos + y * sin) * Math.sin(this.tilt) - z * Math.cos(this.tilt)),
    ];
    this.truePosition = (point) => project(point.map((value, j) => this.units[j](value)));
    this.position = (row) => this.truePosition(objectives.map(({ values }) => values[row] ?? NaN));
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
    const name = addText(this.axes, [x, y], cut(objectives[j].label, 22), "middle", "name");
    const [from, to] = [along(-1, 1), along(1, 1)].sort((a, b) => a[0] - b[0]);
    const angle = (Math.atan2(to[1] - from[1], to[0] - from[0]) * 180) / Math.PI;
    name.setAttribute("transform", `rotate(${angle} ${x} ${y})`);
  }
}

new Space(byId("space"));
