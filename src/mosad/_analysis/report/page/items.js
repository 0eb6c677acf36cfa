// A subset's items along the front: a line for each item, and a column for each selected design.

const FIRST_ITEMS = 30;
const MOST_ITEMS = 1000;
const ITEM_HEIGHT = 16;

class Items {
  constructor(frame) {
    this.frame = frame;
    [this.canvas, this.labels, this.marks] = ["canvas", "svg", "svg"].map((tag) => add(frame, tag));
    this.showsAll = false;
    byId("all-items").onclick = () => {
      this.showsAll = !this.showsAll;
      this.draw();
    };
    const nearest = ([x]) => {
      const place = clamp(Math.floor((x - this.left) / this.step), 0, this.rows.length - 1);
      if (this.rows.length) show(this.rows[place]);
    };
    onDrag(frame, frame, (_, to) => nearest(to), nearest);
    layouts.push(() => this.draw());
    onSelect.push(() => this.draw());
    onShow.push(() => this.drawMarks());
  }

  // The items that only some designs hold, in the order in which they come and go.
  sortItems() {
    const { items, held } = facts.subset;
    const tallies = items.map((name, k) => {
      const places = [...this.rows.keys()].filter((place) => held[this.rows[place]][k] === "1");
      return { name, places, centre: places.reduce((sum, at) => sum + at, 0) / places.length };
    });
    const count = this.rows.length;
    const say = (id, words, size) => {
      const names = tallies.filter(({ places }) => places.length === size).map(({ name }) => name);
      byId(id).textContent = count && names.length ? `${words}: ${listing(names, 40)}.` : "";
    };
    say("items-always", "In every selected design", count);
    say("items-never", "In none", 0);
    const varying = tallies.filter(({ places }) => 0 < places.length && places.length < count);
    const balance = ({ places }) => Math.abs(places.length - count / 2);
    const most = this.showsAll ? MOST_ITEMS : FIRST_ITEMS;
    const shown = varying.sort((a, b) => balance(a) - balance(b)).slice(0, most);
    const cutShort = shown.length < varying.length;
    byId("all-items").hidden = varying.length <= FIRST_ITEMS;
    byId("all-items").textContent = this.showsAll ? "Show fewer items" : "Show more items";
    byId("items-hint").textContent = !shown.length
      ? ""
      : "Each column is a selected design, and is filled where it holds the item. Click to see it." +
        (cutShort ? ` These are the ${shown.length} that vary most, of ${varying.length}.` : "");
    return shown.sort((a, b) => a.centre - b.centre);
  }

  draw() {
    const order = objectives[0];
    this.rows = [...selected].sort((a, b) => order.values[a] - order.values[b]);
    const shown = this.sortItems();
    this.frame.hidden = !shown.length;
    this.bottom = 4 + shown.length * ITEM_HEIGHT;
    this.frame.style.height = `${this.bottom + 42}px`;
    const width = this.frame.clientWidth;
    const longest = Math.min(extent(shown.map(({ name }) => name.length))[1], width > 600 ? 28 : 13);
    this.left = 14 + 6.6 * longest;
    this.step = (width - this.left - 14) / this.rows.length;
    const [pen, gap] = [wipe(this.canvas), this.step > 5 ? 1 : -0.3];
    const stripe = themeColour("page");
    this.labels.replaceChildren();
    shown.forEach(({ name, places }, line) => {
      const top = 4 + line * ITEM_HEIGHT;
      addText(this.labels, [this.left - 6, top + ITEM_HEIGHT / 2], cut(name, longest), "end", "halo");
      pen.fillStyle = stripe;
      pen.fillRect(this.left, top + 1, this.step * this.rows.length, ITEM_HEIGHT - 2);
      for (const place of places) {
        pen.fillStyle = colours[this.rows[place]];
        pen.fillRect(this.left + place * this.step, top + 1, this.step - gap, ITEM_HEIGHT - 2);
      }
    });
    const stride = Math.ceil(70 / this.step);
    for (let place = stride >> 1; shown.length && place < this.rows.length; place += stride) {
      const text = valueText(order, order.values[this.rows[place]], 4);
      addText(this.labels, [this.left + (place + 0.5) * this.step, this.bottom + 12], text);
    }
    const middle = [(this.left + width) / 2, this.bottom + 32];
    addText(this.labels, middle, `designs in order of ${cut(order.label, 30)}`, "middle", "name");
    this.drawMarks();
  }

  drawMarks() {
    this.marks.replaceChildren();
    const place = this.rows.indexOf(shownRow);
    if (place < 0 || this.frame.hidden) return;
    const [x, width] = [this.left + place * this.step - 1, this.step + 1];
    add(this.marks, "rect", { x, y: 2, width, height: this.bottom, class: "shown" });
  }
}

new Items(byId("items"));
