// A portfolio's weights along the frontier, stacked, with risk across.

const MOST_ASSETS = 14;

class Allocation {
  constructor(frame) {
    this.frame = frame;
    [this.areas, this.marks] = [add(frame, "svg"), add(frame, "svg")];
    this.risk = objectives[1];
    this.bands = this.chooseBands();
    for (const { name, fill } of [...this.bands].reverse()) {
      const entry = add(byId("assets"), "span");
      add(entry, "span", { class: "swatch", style: `background: ${fill}` });
      entry.append(cut(name, 30));
    }
    const nearest = ([x]) => {
      const distance = (row) => Math.abs(this.x(this.risk.values[row]) - x);
      if (selected.length) show(selected.reduce((a, b) => (distance(b) < distance(a) ? b : a)));
    };
    onDrag(frame, frame, (_, to) => nearest(to), nearest);
    layouts.push(() => this.draw());
    onRescale.push(() => this.draw());
    onShow.push(() => this.drawMarks());
  }

  // The largest holdings get a band each, ordered from the risky end to the safe one.
  chooseBands() {
    const assets = columns.filter((column) => column.isVariable);
    for (const asset of assets) {
      const weights = front.rows.map((row) => asset.values[row]);
      const moment = front.rows.reduce((sum, row) => sum + weights[row] * this.risk.values[row], 0);
      asset.largest = extent(weights)[1];
      asset.centre = moment / weights.reduce((sum, weight) => sum + weight);
    }
    const held = assets.filter((asset) => asset.largest > 0).sort((a, b) => b.largest - a.largest);
    const never = assets.filter((asset) => !asset.largest).map((asset) => asset.name);
    const say = (id, words, names) =>
      (byId(id).textContent = names.length ? `${words}: ${listing(names, 12)}.` : "");
    say("capped", "At their greatest allowed weight in some portfolios", facts.capped);
    say("never-held", "Never held", never);
    const own = held.slice(0, MOST_ASSETS).sort((a, b) => b.centre - a.centre);
    const bands = own.map((asset, k) => ({
      name: asset.name,
      fill: categoryColour(k < 9 ? k : k + 1),
      weight: (row) => asset.values[row],
    }));
    if (own.length === held.length) return bands;
    const rest = (row) => 100 - own.reduce((sum, asset) => sum + asset.values[row], 0);
    const name = `${held.length - own.length} more`;
    return [...bands, { name, fill: "var(--dominated)", weight: rest }];
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = this.frame;
    const box = (this.box = { left: 60, right: width - 14, top: 8, bottom: height - 42 });
    const risks = this.risk.values;
    const rows = [...candidates].sort((a, b) => risks[a] - risks[b]);
    const x = (this.x = scale(extent(rows.map((row) => risks[row])), box.left, box.right));
    const y = scale([0, 100], box.bottom, box.top);
    this.areas.replaceChildren();
    addGrid(this.areas, box, x, x.ticks(width / 100), y, y.ticks(5));
    addAxisNames(this.areas, box, height, [this.risk.label], ["weight (%)"]);
    // Each portfolio holds until halfway to the next, since a blend of two may break the limits.
    const places = rows.map((row) => x(risks[row]));
    const edges = [box.left, ...places.slice(1).map((at, k) => (at + places[k]) / 2), box.right];
    const outline = (sums) => sums.flatMap((sum, k) => [0, 1].map((end) => [edges[k + end], y(sum)]));
    let below = rows.map(() => 0);
    for (const { name, fill, weight } of this.bands) {
      const above = rows.map((row, k) => below[k] + weight(row));
      const points = [...outline(above), ...outline(below).reverse()].join(" ");
      add(add(this.areas, "polygon", { points, style: `fill: ${fill}` }), "title", {}, name);
      below = above;
    }
    this.drawMarks();
  }

  drawMarks() {
    this.marks.replaceChildren();
    this.marks.style.pointerEvents = "none";
    if (!candidates.includes(shownRow)) return;
    const x = this.x(this.risk.values[shownRow]);
    addLine(this.marks, [x, this.box.top - 4], [x, this.box.bottom + 4], "shown");
  }
}

new Allocation(byId("allocation"));
