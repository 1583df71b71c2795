"use strict";
// Draws each `.traces` figure from its data. Users' text is only ever set as textContent.
const SVG = "http://www.w3.org/2000/svg";
const HEIGHT = 120, LEFT = 48, RIGHT = 8, TOP = 6, BOTTOM = 20, FEWEST_STEPS = 4, LEAST_DRAG = 6;

function add(parent, tag, attributes = {}, text = "") {
  const isDrawn = tag === "svg" || parent.namespaceURI === SVG;
  const element = isDrawn ? document.createElementNS(SVG, tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function roundTicks(low, high) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 4));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (factor * power) <= 5);
  const ticks = [];
  for (let count = Math.ceil(low / step); count * step <= high; count++) ticks.push(+(count * step).toPrecision(8));
  return ticks;
}

class Traces {
  constructor(figure) {
    Object.assign(this, JSON.parse(figure.dataset.traces), { figure });
    this.end = this.times.length - 1;
    this.first = 0;
    this.last = this.end;
    this.addButtons();
    this.panels.forEach((panel) => this.addPanel(panel));
    new ResizeObserver(() => this.draw()).observe(figure.querySelector(".panels"));
  }

  addButtons() {
    const span = () => this.last - this.first;
    const moves = {
      "Zoom in": () => this.show(this.first + span() / 4, this.last - span() / 4),
      "Zoom out": () => this.show(this.first - span() / 2, this.last + span() / 2),
      Earlier: () => this.slide(-Math.min(Math.ceil(span() / 2), this.first)),
      Later: () => this.slide(Math.min(Math.ceil(span() / 2), this.end - this.last)),
      All: () => this.show(0, this.end),
    };
    const bar = this.figure.querySelector(".bar");
    for (const [label, move] of Object.entries(moves)) add(bar, "button", { type: "button" }, label).onclick = move;
    this.clock = add(bar, "output");
  }

  addPanel(panel) {
    const holder = this.figure.querySelector(".panels");
    const legend = add(holder, "div", { class: "legend" });
    add(legend, "b", {}, panel.title);
    for (const curve of panel.curves) {
      const entry = add(legend, "span", {}, `${curve.name} `);
      entry.style.borderColor = curve.colour;
      curve.reading = add(entry, "output");
    }
    const svg = (panel.svg = add(holder, "svg", { height: HEIGHT, role: "img", "aria-label": panel.title }));
    const place = (event) => event.clientX - svg.getBoundingClientRect().left;
    svg.onpointerdown = (event) => {
      this.dragFrom = place(event);
      svg.setPointerCapture(event.pointerId);
      this.hover(place(event));
    };
    svg.onpointermove = (event) => this.hover(place(event));
    svg.onpointerup = (event) => this.release(place(event));
    svg.onpointercancel = () => this.release(this.dragFrom);
    svg.ondblclick = () => this.show(0, this.end);
  }

  x(step) {
    return LEFT + ((step - this.first) / Math.max(this.last - this.first, 1)) * (this.width - LEFT - RIGHT);
  }

  stepAt(x) {
    const step = this.first + ((x - LEFT) / (this.width - LEFT - RIGHT)) * (this.last - this.first);
    return Math.min(Math.max(Math.round(step), this.first), this.last);
  }

  slide(steps) {
    this.show(this.first + steps, this.last + steps);
  }

  show(first, last) {
    if (last - first < Math.min(FEWEST_STEPS, this.end)) return;
    this.first = Math.max(Math.floor(first), 0);
    this.last = Math.min(Math.ceil(last), this.end);
    this.draw();
  }

  release(x) {
    const from = this.dragFrom;
    this.dragFrom = undefined;
    this.hover(x);
    if (Math.abs(x - from) >= LEAST_DRAG) this.show(this.stepAt(Math.min(from, x)), this.stepAt(Math.max(from, x)));
  }

  hover(x) {
    const step = this.stepAt(x);
    const from = this.x(this.dragFrom === undefined ? step : this.stepAt(this.dragFrom));
    this.clock.textContent = this.times[step];
    for (const panel of this.panels) {
      panel.cursor.setAttribute("x", Math.min(from, this.x(step)));
      panel.cursor.setAttribute("width", Math.abs(from - this.x(step)) + 1);
      for (const curve of panel.curves) curve.reading.textContent = curve.values[step] ?? "none";
    }
  }

  draw() {
    this.width = this.figure.querySelector(".panels").clientWidth;
    if (!this.width) return; // it is folded away
    this.figure.dataset.shown = `${this.first}:${this.last}`;
    for (const panel of this.panels) this.drawPanel(panel);
  }

  drawPanel(panel) {
    const svg = panel.svg;
    const shown = panel.curves.map((curve) => curve.values.slice(this.first, this.last + 1));
    const all = [...shown.flat().filter((value) => value !== null), ...panel.limits];
    const least = all.reduce((a, b) => Math.min(a, b), all[0] ?? 0);
    const most = all.reduce((a, b) => Math.max(a, b), least);
    const margin = (most - least) / 20 || 0.5;
    const y = (value) => TOP + ((most + margin - value) / (most - least + 2 * margin)) * (HEIGHT - TOP - BOTTOM);
    const across = (value, kind) => add(svg, "line", { x1: LEFT, x2: this.width - RIGHT, y1: y(value), y2: y(value), class: kind });

    svg.replaceChildren();
    for (const tick of roundTicks(least - margin, most + margin)) {
      across(tick, "rule");
      add(svg, "text", { x: LEFT - 4, y: y(tick) + 4, "text-anchor": "end" }, tick);
    }
    panel.limits.forEach((limit) => across(limit, "limit"));
    shown.forEach((values, index) => {
      const joins = (at) => (at && values[at - 1] !== null ? "L" : "M");
      const path = values.map((value, at) => (value === null ? "" : `${joins(at)}${this.x(this.first + at).toFixed(1)} ${y(value).toFixed(1)}`));
      add(svg, "path", { d: path.join(""), stroke: panel.curves[index].colour });
    });
    const labels = Math.max(Math.min(Math.floor(this.width / 190), this.last - this.first), 1);
    for (let label = 0; label <= labels; label++) {
      const step = Math.round(this.first + (label * (this.last - this.first)) / labels);
      const anchor = label === 0 ? "start" : label === labels ? "end" : "middle";
      add(svg, "text", { x: this.x(step), y: HEIGHT - 5, "text-anchor": anchor }, this.times[step]);
    }
    panel.cursor = add(svg, "rect", { y: TOP, height: HEIGHT - TOP - BOTTOM, width: 0 });
  }
}

document.querySelectorAll(".traces").forEach((figure) => new Traces(figure));
