// The picture. Edges are on a canvas, which stays quick with thousands; regions are SVG, which takes focus.
// Users' names reach the page only through textContent and setAttribute.
const data = JSON.parse(document.getElementById("explorer-data").textContent);
const root = document.getElementById("explorer");
const find = (selector) => root.querySelector(selector);
const MOST_NAMES = 60;

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

class Stage {
  constructor() {
    [this.canvas, this.outline, this.svg] = ["canvas", ".outline", ".regions"].map(find);
    this.canvas.width = this.canvas.height = 2 * data.side;
    for (const svg of [this.outline, this.svg]) svg.setAttribute("viewBox", `0 0 ${data.side} ${data.side}`);
    this.highlight = add(this.svg, "path", { class: "highlight" });
    this.nodes = data.regions.map((name, i) =>
      add(this.svg, "circle", { fill: data.colours[i], role: "button", tabindex: -1, "aria-label": name }));
    this.names = add(this.svg, "g", { class: "names", "aria-hidden": "true" });
  }

  setView(view) {
    this.view = view;
    this.outline.replaceChildren();
    view.outlines.forEach((d, i) => add(this.outline, "path", { d, stroke: i ? "#e2e2e2" : "#999" }));
    view.sides.forEach((side, i) => add(this.outline, "text", { x: i ? data.side - 60 : 30, y: 40 }, side));
    this.nodes.forEach((node, i) => {
      const point = view.points[i];
      node.style.display = point ? "" : "none";
      node.setAttribute("cx", point?.[0] ?? 0);
      node.setAttribute("cy", point?.[1] ?? 0);
    });
  }

  // The start, the control point and the end of an edge's curve, or null if an end has no place.
  curve(k) {
    const [a, b] = [this.network.source[k], this.network.target[k]].map((i) => this.view.points[i]);
    if (!a || !b) return null;
    const pulled = (axis) => (1 - this.view.bend) * (a[axis] + b[axis]) / 2 + this.view.bend * data.side / 2;
    return [a, [pulled(0), pulled(1)], b];
  }

  draw(network, edges, isolated) {
    this.network = network;
    this.drawn = edges.map((k) => [k, this.curve(k)]).filter(([, curve]) => curve);
    const pen = this.canvas.getContext("2d");
    pen.setTransform(2, 0, 0, 2, 0, 0);
    pen.clearRect(0, 0, data.side, data.side);
    const crowded = edges.length > 1000;
    const strongest = Math.abs(network.value[0]) || 1;
    for (const [k, [a, control, b]] of [...this.drawn].reverse()) {
      const faint = network.mark && !network.marked[k];
      pen.strokeStyle = pen.fillStyle = data.signs[network.value[k] < 0 ? 1 : 0];
      pen.globalAlpha = (faint ? 0.45 : 0.85) * (crowded ? 0.4 : 1);
      // Hairlines and no dashes in a crowd: they are many times faster to paint.
      pen.lineWidth = crowded ? 0.5 : 0.5 + 3.5 * Math.abs(network.value[k]) / strongest;
      pen.setLineDash(faint && !crowded ? [6, 4] : []);
      pen.beginPath();
      pen.moveTo(...a);
      pen.quadraticCurveTo(...control, ...b);
      pen.stroke();
      if (network.arrow[k] && !crowded) this.arrowhead(pen, control, b);
    }
    const linked = new Set([isolated, ...edges.flatMap((k) => [network.source[k], network.target[k]])]);
    linked.delete(-1);
    const radius = data.regions.length > 200 ? 3.5 : 6;
    this.nodes.forEach((node, i) => {
      node.setAttribute("r", linked.has(i) ? radius : 0.55 * radius);
      node.setAttribute("aria-pressed", i === isolated);
    });
    // On the brain, names lie over the edges, so they are shown only when few regions are left.
    if (this.view.bend) this.label(data.regions.length <= MOST_NAMES ? data.regions.keys() : linked);
    else this.label(linked.size <= MOST_NAMES / 2 ? linked : []);
  }

  arrowhead(pen, from, to) {
    const angle = Math.atan2(to[1] - from[1], to[0] - from[0]);
    const back = (length, turn) => [to[0] - length * Math.cos(angle + turn), to[1] - length * Math.sin(angle + turn)];
    pen.beginPath();
    for (const corner of [back(5, 0), back(18, 0.3), back(18, -0.3)]) pen.lineTo(...corner);
    pen.fill();
  }

  // Names in the order given, leaving out any that would cover an earlier one.
  label(regions) {
    this.names.replaceChildren();
    const taken = [];
    const middle = data.side / 2;
    for (const i of regions) {
      if (!this.view.points[i] || taken.length >= MOST_NAMES) continue;
      const [x, y] = this.view.points[i];
      const whole = data.regions[i];
      const name = whole.length > 20 ? `${whole.slice(0, 12)}…${whole.slice(-7)}` : whole;
      const left = x < middle;
      const [width, turned] = this.view.bend ? [0, (Math.atan((y - middle) / (x - middle)) * 180) / Math.PI] : [7 * name.length, 0];
      const centre = x + (left ? -width : width) / 2;
      if (taken.some(([u, v, w]) => Math.abs(u - centre) < (w + width) / 2 + 10 && Math.abs(v - y) < 12)) continue;
      taken.push([centre, y, width]);
      const place = { x: x + (left ? -9 : 9), y: y + 4, transform: `rotate(${turned} ${x} ${y})` };
      add(this.names, "text", { ...place, "text-anchor": left ? "end" : "start" }, name);
    }
  }

  mark(k) {
    const curve = k < 0 ? null : this.curve(k);
    this.highlight.setAttribute("d", curve ? `M${curve[0]} Q${curve[1]} ${curve[2]}` : "");
  }

  // What lies under the pointer: a region or else an edge, each -1 if there is none.
  under(event) {
    const box = this.svg.getBoundingClientRect();
    const point = [event.clientX - box.left, event.clientY - box.top].map((v) => (v * data.side) / box.width);
    const nearest = (distances, reach) =>
      distances.reduce((best, next) => (next[1] < best[1] ? next : best), [-1, reach])[0];
    const region = nearest(this.view.points.map((p, i) => [i, p ? Math.hypot(p[0] - point[0], p[1] - point[1]) : Infinity]), 8);
    const edge = region < 0 ? nearest(this.drawn.map(([k, curve]) => [k, this.distance(point, curve)]), 4) : -1;
    return { region, edge, point };
  }

  distance([x, y], [a, control, b]) {
    const pieces = this.view.bend ? 8 : 1;
    let [least, u, v] = [Infinity, ...a];
    for (let piece = 1; piece <= pieces; piece++) {
      const t = piece / pieces;
      const du = (1 - t) ** 2 * a[0] + 2 * t * (1 - t) * control[0] + t * t * b[0] - u;
      const dv = (1 - t) ** 2 * a[1] + 2 * t * (1 - t) * control[1] + t * t * b[1] - v;
      const along = Math.max(0, Math.min(1, ((x - u) * du + (y - v) * dv) / (du * du + dv * dv || 1)));
      least = Math.min(least, (u + along * du - x) ** 2 + (v + along * dv - y) ** 2);
      u += du;
      v += dv;
    }
    return Math.sqrt(least);
  }
}
