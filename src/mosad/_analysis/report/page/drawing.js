// Elements, scales and axes. Users' text only ever enters the page as text nodes.

const byId = (id) => document.getElementById(id);
const facts = JSON.parse(byId("facts").textContent);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const cut = (text, most) => (text.length > most ? text.slice(0, most - 1) + "…" : text);
const cutAtSpace = (text, most) =>
  text.length > most ? cut(text, most).replace(/ \S{0,12}…$/, " …") : text;
const grouped = (count) => count.toLocaleString("en-GB");
const themeColour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);

function listing(names, most) {
  const rest = names.length > most ? ` and ${grouped(names.length - most)} more` : "";
  return names.slice(0, most).join(", ") + rest;
}

// Each part of the page lays itself out at the start, and when the width or the theme changes.
const layouts = [];
const afterStart = [];

function start() {
  let width = null;
  const layOut = () => {
    if (width === document.body.clientWidth) return;
    width = document.body.clientWidth;
    layouts.forEach((layout) => layout());
    markScrolling();
  };
  matchMedia("(prefers-color-scheme: dark)").onchange = () => {
    width = null;
    layOut();
  };
  layOut();
  afterStart.forEach((step) => step());
  new ResizeObserver(() => requestAnimationFrame(layOut)).observe(document.body);
}

function add(parent, tag, attributes = {}, text = null) {
  const space = tag === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI;
  const element = document.createElementNS(space, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== null) element.textContent = text;
  return parent.appendChild(element);
}

function addLine(svg, [x1, y1], [x2, y2], kind) {
  add(svg, "line", { x1, y1, x2, y2, class: kind });
}

function addText(svg, [x, y], text, anchor = "middle", kind = "") {
  return add(svg, "text", { x, y, dy: "0.35em", "text-anchor": anchor, class: kind }, text);
}

// An emptied canvas as large as its box, sharp on a dense screen.
function wipe(canvas) {
  const ratio = window.devicePixelRatio || 1;
  canvas.width = canvas.clientWidth * ratio;
  canvas.height = canvas.clientHeight * ratio;
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  return pen;
}

function numberText(value, digits = 6) {
  const size = Math.abs(value);
  if (Number.isInteger(value) && size < 1e10) return String(value);
  // Never round before the point, where a zero would pass for a real digit.
  const whole = size < 1e10 ? Math.floor(Math.log10(size)) + 1 : 0;
  const rounded = Number(value.toPrecision(Math.max(digits, whole + (digits < 6 ? 0 : 1))));
  return Math.abs(rounded) < 1e-4 || size >= 1e10 ? rounded.toExponential() : String(rounded);
}

function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value !== null && value < low) low = value;
    if (value !== null && value > high) high = value;
  }
  return low <= high ? [low, high] : [0, 0];
}

// A straight map from values to pixels, with a margin on each side as a share of the range.
function scale([low, high], from, to, margin = 0) {
  if (Math.max(-low, high) > 1e300) return hugeScale([low, high], from, to, margin);
  const constant = high - low <= 1e-13 * Math.abs(low);
  const room = constant ? Math.abs(low) / 10 || 1 : (high - low) * margin;
  [low, high] = [low - room, high + room];
  const place = (value) => from + ((value - low) / (high - low)) * (to - from);
  place.invert = (pixel) => low + ((pixel - from) / (to - from)) * (high - low);
  place.ticks = (count, leastStep = 0) => {
    const rough = Math.max((high - low) / count, leastStep);
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.8);
    const ticks = [];
    for (let k = Math.ceil(low / step); k * step <= high && ticks.length < 50; k++) {
      ticks.push([k * step, numberText(k * step, 14)]);
    }
    return ticks;
  };
  return place;
}

// The same where the range itself would overflow.
function hugeScale(range, from, to, margin) {
  const smaller = scale(range.map((end) => end / 1e10), from, to, margin);
  const place = (value) => smaller(value / 1e10);
  place.invert = (pixel) => clamp(smaller.invert(pixel) * 1e10, -Number.MAX_VALUE, Number.MAX_VALUE);
  place.ticks = (count) =>
    smaller
      .ticks(count)
      .map(([value]) => value * 1e10)
      .filter(isFinite)
      .map((value) => [value, numberText(value)]);
  return place;
}

// The same for the logarithms of positive values.
function logScale(range, from, to, margin = 0) {
  const straight = scale(range.map(Math.log10), from, to, margin);
  const place = (value) => straight(value <= 0 ? -Infinity : Math.log10(value));
  place.invert = (pixel) => 10 ** straight.invert(pixel);
  place.ticks = (count) => {
    const [low, high] = extent([from, to].map(place.invert));
    const decades = Math.log10(high) - Math.log10(low);
    if (decades < 0.7) return scale([low, high], from, to).ticks(count);
    const factors = 3 * decades <= count + 2 ? [1, 2, 5] : 2 * decades <= count ? [1, 3] : [1];
    const stride = Math.ceil(decades / (count + 1));
    const ticks = [];
    for (let k = stride * Math.floor(Math.log10(low) / stride); 10 ** k <= high; k += stride) {
      ticks.push(...factors.map((factor) => Number(`${factor}e${k}`)));
      if (k > 308) break;
    }
    return ticks.filter((at) => low <= at && at <= high).map((at) => [at, numberText(at)]);
  };
  return place;
}

// An axis's name, given as its label and perhaps a remark in lighter type.
function addName(svg, at, [label, remark], room) {
  const most = Math.floor(room / 7);
  const name = addText(svg, at, cut(label, most), "middle", "name");
  if (remark && label.length + remark.length < most + 6) {
    add(name, "tspan", { class: "goal" }, ` · ${remark}`);
  }
  return name;
}

function addAxisNames(svg, box, height, across, up) {
  addName(svg, [(box.left + box.right) / 2, height - 9], across, box.right - 40);
  const upward = addName(svg, [-(box.top + box.bottom) / 2, 8], up, box.bottom - box.top);
  upward.setAttribute("transform", "rotate(-90)");
}

// Grid lines and labels for a flat chart. Ticks are pairs of a value and its text.
function addGrid(svg, box, x, xTicks, y, yTicks) {
  for (const [value, text] of xTicks) {
    addLine(svg, [x(value), box.top], [x(value), box.bottom], "grid");
    addText(svg, [x(value), box.bottom + 12], text);
  }
  for (const [value, text] of yTicks) {
    addLine(svg, [box.left, y(value)], [box.right, y(value)], "grid");
    addText(svg, [box.left - 6, y(value)], text, "end");
  }
}

// Calls `moved(from, to, previous)` during a drag, or `clicked(at)` if there was none. A finger
// scrolls the page instead, unless the user has asked for it to drag.
function onDrag(element, frame, moved, clicked) {
  const at = (event) => {
    const corner = frame.getBoundingClientRect();
    return [event.clientX - corner.left, event.clientY - corner.top];
  };
  element.onpointerdown = (down) => {
    if (down.button || down.isTaken) return;
    down.isTaken = true; // An element within another goes first.
    const from = at(down);
    let previous = null;
    element.setPointerCapture(down.pointerId);
    element.onpointermove = (move) => {
      const to = at(move);
      if (!previous && Math.hypot(to[0] - from[0], to[1] - from[1]) < 4) return;
      if (down.pointerType !== "touch" || byId("touch").checked) moved(from, to, previous || from);
      previous = to;
    };
    element.onpointerup = element.onpointercancel = (end) => {
      element.onpointermove = element.onpointerup = element.onpointercancel = null;
      if (!previous && end.type === "pointerup") clicked(from);
    };
  };
}
