// The controls and the table. An edge is its rank in the network, so lists of edges are strongest first.
const FIRST_EDGES = 100;
const ROWS_AT_A_TIME = 100;
const stage = new Stage();
const control = Object.fromEntries([...root.querySelectorAll(".controls [name]")].map((one) => [one.name, one]));
const [tip, search, more, head, body] = [".tip", "#edges input", ".more", "thead tr", "tbody"].map(find);
const collator = new Intl.Collator(undefined, { numeric: true });
// A threshold of null shows the first edges, until the slider is moved.
const state = { network: null, threshold: null, steps: [], shown: [], sort: null, rows: ROWS_AT_A_TIME };

const count = (n, noun = "") => `${n.toLocaleString("en")}${noun && ` ${noun}${n === 1 ? "" : "s"}`}`;
const size = (k) => Math.abs(state.network.value[k]);
const touches = (k, i) => state.network.source[k] === i || state.network.target[k] === i;
const allEdges = () => [...state.network.value.keys()];

function cellText(value) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  return typeof value === "number" && value && Math.abs(value) < 1e-4 ? value.toExponential() : String(value ?? "");
}

function chooseNetwork() {
  const network = data.networks[control.network.value];
  const names = (ends) => ends.map((i) => data.regions[i]);
  const columns = [["source", names(network.source)], ["target", names(network.target)], ...network.columns];
  Object.assign(state, { network, columns, sort: null });
  control.marked.parentElement.hidden = !network.mark;
  control.marked.nextElementSibling.textContent = `Only ${network.mark}`;
  head.replaceChildren();
  columns.forEach(([name, values], column) => {
    const heading = add(head, "th", { scope: "col", class: values.some((v) => typeof v === "number") ? "number" : "" });
    add(heading, "button", { type: "button" }, name).addEventListener("click", () => sortBy(column));
  });
  const legend = find(".legend");
  const entry = (text, kind, colour) => (add(legend, "span", { class: kind }, text).style.borderColor = colour);
  legend.replaceChildren();
  data.signs.forEach((colour, i) => entry(i ? "negative" : "positive", "line", colour));
  if (network.mark) entry(`not ${network.mark}`, "line dashed", "#777");
  data.legend.forEach(([lobe, colour]) => entry(lobe, "dot", colour));
  update();
}

function update() {
  const { network } = state;
  const region = Number(control.region.value);
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  const markedOnly = control.marked.checked && network.mark;
  const named = (k) => `${state.columns[0][1][k]} ${state.columns[1][1][k]}`.toLowerCase();
  const chosen = allEdges().filter((k) =>
    (region < 0 || touches(k, region)) && (!markedOnly || network.marked[k]) && words.every((word) => named(k).includes(word)));

  // The slider's steps hide about a tenth of the edges each, so it is fine at the strong end too.
  const ranks = [];
  for (let rank = chosen.length; rank > 0; rank = Math.floor(0.9 * rank)) ranks.push(rank);
  state.steps = [...new Set(ranks.map((rank) => size(chosen[rank - 1])))];
  const first = state.steps.find((step) => chosen.length <= FIRST_EDGES || step >= size(chosen[FIRST_EDGES - 1]));
  const threshold = state.threshold ?? first ?? 0;
  state.shown = chosen.filter((k) => size(k) >= threshold);
  control.threshold.max = Math.max(state.steps.length - 1, 0);
  control.threshold.value = state.steps.filter((step) => step < threshold).length;
  control.threshold.setAttribute("aria-valuetext", threshold);

  const parts = [`Showing ${count(state.shown.length)} of ${count(chosen.length, markedOnly ? `${network.mark} edge` : "edge")}`];
  if (region >= 0) parts.push(` of ${data.regions[region]}`);
  if (words.length) parts.push(" that match the filter");
  if (state.shown.length < chosen.length) parts.push(`: those whose ${network.measure} is at least ${threshold} in size`);
  if (network.total > network.value.length) parts.push(`. The page holds the strongest ${count(network.value.length)} of ${count(network.total)}`);
  find(".status").textContent = `${parts.join("")}.`;
  stage.draw(network, state.shown, region);
  state.rows = ROWS_AT_A_TIME;
  pointAt(-1, -1);
  fillTable();
}

function sortBy(column) {
  state.sort = { column, sign: state.sort?.column === column ? -state.sort.sign : 1 };
  for (const heading of head.children) heading.removeAttribute("aria-sort");
  head.children[column].setAttribute("aria-sort", state.sort.sign > 0 ? "ascending" : "descending");
  fillTable();
}

function fillTable() {
  const edges = [...state.shown];
  if (state.sort) {
    const values = state.columns[state.sort.column][1].map((v) => (/^-?inf$/.test(v) ? Number(v.replace("inf", "Infinity")) : v));
    const order = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
    edges.sort((j, k) => (values[j] === null) - (values[k] === null) || state.sort.sign * order(values[j], values[k]));
  }
  body.replaceChildren();
  edges.slice(0, state.rows).forEach((k, place) => {
    const row = add(body, "tr", { "data-edge": k, tabindex: place ? -1 : 0 });
    state.columns.forEach(([, values], column) => {
      const cell = add(row, "td", { class: head.children[column].className }, cellText(values[k]));
      if (column < 2) cell.dataset.region = state.network[column ? "target" : "source"][k];
    });
  });
  more.hidden = edges.length <= state.rows;
  more.textContent = `Show more rows (${count(edges.length - state.rows)} left)`;
}

function describeRegion(i) {
  const own = allEdges().filter((k) => touches(k, i));
  const shown = state.shown.filter((k) => touches(k, i)).length;
  return [data.regions[i], data.lobes[i], `${count(own.length, "edge")}, ${count(shown)} shown`];
}

function describeEdge(k) {
  const [source, target, ...columns] = state.columns.map(([name, values]) => [name, cellText(values[k])]);
  const values = columns.filter(([, text]) => text).map((pair) => pair.join(": "));
  return [`${source[1]} ${state.network.arrow[k] ? "→" : "–"} ${target[1]}`, ...values];
}

// Light up a region or an edge in both the picture and the table. With a point, also describe it there.
function pointAt(region, edge, point = null) {
  stage.mark(edge);
  for (const row of body.rows) {
    const k = Number(row.dataset.edge);
    row.classList.toggle("lit", k === edge || touches(k, region));
  }
  tip.hidden = !point || (region < 0 && edge < 0);
  if (tip.hidden) return;
  tip.replaceChildren();
  for (const line of region < 0 ? describeEdge(edge) : describeRegion(region)) if (line) add(tip, "div", {}, line);
  const [x, y] = point.map((v) => v / data.side);
  const away = (share) => (share < 0.5 ? "12px" : "calc(-100% - 12px)");
  Object.assign(tip.style, { left: `${100 * x}%`, top: `${100 * y}%`, transform: `translate(${away(x)}, ${away(y)})` });
}

function isolate(i) {
  control.region.value = i === Number(control.region.value) ? -1 : i;
  update();
}

function chooseView() {
  stage.setView(data.views[control.view.value]);
  const placed = stage.nodes.filter((_, i) => stage.view.points[i]);
  stage.nodes.forEach((node) => node.setAttribute("tabindex", node === placed[0] ? 0 : -1));
}

// One Tab stop for a long list, within which the arrow keys move.
function moveFocus(event, items) {
  const here = items.indexOf(event.target);
  const place = { ArrowRight: here + 1, ArrowDown: here + 1, ArrowLeft: here - 1, ArrowUp: here - 1, Home: 0, End: -1 }[event.key];
  if (place === undefined || here < 0) return;
  event.preventDefault();
  const next = items.at(place % items.length);
  items.forEach((item) => item.setAttribute("tabindex", item === next ? 0 : -1));
  next.focus();
}

const options = (select, names, first = 0) => names.forEach((name, i) => add(select, "option", { value: first + i }, name));
options(control.network, data.networks.map((network) => network.name));
options(control.view, data.views.map((view) => view.name));
control.view.parentElement.hidden = data.views.length < 2;
options(control.region, ["All regions", ...data.regions], -1);

control.network.addEventListener("change", () => {
  if (data.networks[control.network.value].measure !== state.network.measure) state.threshold = null;
  chooseNetwork();
});
control.view.addEventListener("change", () => { chooseView(); update(); });
control.threshold.addEventListener("input", () => {
  state.threshold = Number(control.threshold.value) ? state.steps[control.threshold.value] : 0;
  update();
});
for (const input of [control.region, control.marked]) input.addEventListener("change", update);
search.addEventListener("input", update);
more.addEventListener("click", () => { state.rows += 5 * ROWS_AT_A_TIME; fillTable(); });

stage.svg.addEventListener("pointermove", (event) => {
  const { region, edge, point } = stage.under(event);
  stage.svg.style.cursor = region < 0 ? "" : "pointer";
  pointAt(region, edge, point);
});
stage.svg.addEventListener("click", (event) => {
  const { region, edge } = stage.under(event);
  const scroll = find("#edges .scroll");
  const row = body.querySelector(`[data-edge="${edge}"]`);
  if (edge < 0) isolate(region);
  else if (row) scroll.scrollTop = row.offsetTop - scroll.clientHeight / 2;
});
stage.nodes.forEach((node, i) => {
  node.addEventListener("focus", () => pointAt(i, -1, stage.view.points[i]));
  node.addEventListener("blur", () => pointAt(-1, -1));
  node.addEventListener("keydown", (event) => {
    moveFocus(event, stage.nodes.filter((_, j) => stage.view.points[j]));
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    isolate(i);
  });
});
for (const kind of ["pointerover", "focusin"]) {
  body.addEventListener(kind, (event) => pointAt(-1, Number(event.target.closest("tr")?.dataset.edge ?? -1)));
}
for (const area of [stage.svg, body]) area.addEventListener("pointerleave", () => pointAt(-1, -1));
body.addEventListener("keydown", (event) => moveFocus(event, [...body.rows]));
body.addEventListener("click", (event) => event.target.dataset.region && isolate(Number(event.target.dataset.region)));
root.addEventListener("keydown", (event) => event.key === "Escape" && isolate(-1));

chooseView();
chooseNetwork();
