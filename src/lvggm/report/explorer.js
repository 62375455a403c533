// The controls. The address holds their state, so that Back and a shared link show the same view.
const [canvas, search, viewBox, colourBox, slider, level, status, panel, matches, legend] = [
  "map", "search", "view", "colour", "fdr", "level", "status", "panel", "matches", "legend",
].map((id) => document.getElementById(id));
const camera = { x: 0, y: 0, zoom: 1 }, shown = { selected: null }, pointers = new Map();
const MEASURES = { edges: "Partial correlation", differences: "In each group", lagged: "Coefficient" };
let moved = 0, boxes = []; // Of the labels on the canvas: left, top, width and height.

function element(tag, text, parent) {
  const made = parent.appendChild(document.createElement(tag));
  made.textContent = text;
  return made;
}

function pageOf(width, font) {
  const zoom = (camera.zoom * width) / canvas.clientWidth, height = (canvas.clientHeight * width) / canvas.clientWidth;
  return { width, height, font, zoom, project: ([x, y]) => [(x - camera.x) * zoom + width / 2, (camera.y - y) * zoom + height / 2] };
}

function draw() {
  const ratio = window.devicePixelRatio, context = canvas.getContext("2d");
  [canvas.width, canvas.height] = [canvas.clientWidth * ratio, canvas.clientHeight * ratio];
  context.scale(ratio, ratio);
  boxes = drawMap(canvasPen(context), pageOf(canvas.clientWidth, data.marks.length ? Math.min(11, canvas.clientWidth / 40) : 11), shown);
}

const legendKeys = () => [[...shown.view.keys, ...data.keys[0]], shown.colouring.keys, data.keys[1]];

function save() {
  const millimetres = Number(document.getElementById("width").value), pen = svgPen();
  const page = pageOf((millimetres / 25.4) * 72, millimetres > 100 ? 7 : 6.2);
  drawMap(pen, page, shown);
  pen.box([0, page.height, page.width, 9999]).setAttribute("opacity", 1);
  const height = legendKeys().reduce((top, keys) => drawLegend(pen, page, keys, top), page.height).toFixed(1), width = page.width.toFixed(1);
  for (const pair of Object.entries({ width: `${width}pt`, height: `${height}pt`, viewBox: `0 0 ${width} ${height}`, "font-family": FONT })) pen.root.setAttribute(...pair);
  const href = URL.createObjectURL(new Blob([new XMLSerializer().serializeToString(pen.root)], { type: "image/svg+xml" }));
  Object.assign(document.createElement("a"), { href, download: "view.svg" }).click();
}

function shade(share) {
  const end = share > 0 ? [1, 90, 160] : [178, 24, 43];
  return `#${end.map((value) => Math.round(240 + (value - 240) * Math.abs(share)).toString(16).padStart(2, "0")).join("")}`;
}

function colouringOf(place) {
  if (place < data.colourings.length) {
    const { title, codes, keys, centres } = data.colourings[place];
    return { of: (node) => keys[codes[node]][1], keys, centres, guide: `The colours show each variable's ${title}, as in the legend.` };
  }
  const hidden = data.hidden[place - data.colourings.length], most = Math.max(1, ...hidden.loadings.map(Math.abs));
  const keys = [-1, 0, 1].map((share) => [`${hidden.key}: loading ${((share * most) / 100).toFixed(2)}`, shade(share), "o"]);
  return { of: (node) => shade(hidden.loadings[slot.get(node)] / most), keys, centres: [], hidden };
}

function link(node, parent) {
  element("button", data.names[node], parent).onclick = () => {
    select(node, true);
    panel.querySelector("button")?.focus({ preventScroll: true });
  };
}

function describeHidden({ key, title, loadings }) {
  element("h3", title ? `${key}: ${title}` : key, panel);
  const table = element("table", "", panel), size = (node) => Math.abs(loadings[slot.get(node)]);
  for (const node of [...data.shown].sort((a, b) => size(b) - size(a)).slice(0, 15)) {
    const row = element("tr", "", table);
    link(node, element("td", "", row));
    element("td", (loadings[slot.get(node)] / 100).toFixed(2), row);
  }
}

function describe({ view, edges, colouring, selected }) {
  panel.replaceChildren();
  if (selected === null && colouring.hidden) return describeHidden(colouring.hidden);
  if (selected === null) {
    panel.append(document.getElementById("guide").content.cloneNode(true));
    panel.querySelector("[data-kind=colour]").textContent = colouring.guide;
    return panel.querySelectorAll("[data-kind]").forEach((one) => ["colour", view.kind].includes(one.dataset.kind) || one.remove());
  }
  element("h3", data.names[selected], panel);
  if (data.names[selected] !== data.ids[selected]) element("p", `id: ${data.ids[selected]}`, panel);
  for (const [name, codes, levels] of data.about) if (levels[codes[selected]]) element("p", `${name}: ${levels[codes[selected]]}`, panel);
  if (!slot.has(selected)) element("p", "It is not among the variables on the map.", panel);
  const own = edges.filter(([source, target]) => source === selected || target === selected);
  if (!own.length) return element("p", "It has no edge in this view.", panel);
  const table = element("table", "", panel), head = element("tr", "", table);
  for (const title of ["Neighbour", MEASURES[view.kind], data.fdr ? "q" : ""]) element("th", title, head);
  for (const [source, target, , q, text] of own) {
    const row = element("tr", "", table), way = source === selected ? "to " : "from ";
    link(source === selected ? target : source, element("td", view.kind === "lagged" ? way : "", row));
    element("td", text, row);
    element("td", data.fdr ? q.toExponential(0) : "", row);
  }
}

function select(node, goThere) {
  shown.selected = node;
  if (goThere && slot.has(node)) {
    [camera.x, camera.y] = data.places[slot.get(node)];
    camera.zoom = Math.max(camera.zoom, 26 / data.size.spacing);
  }
  describe(shown);
  draw();
}

function update() {
  const limit = Number((data.fdr * 10 ** Number(slider.value)).toPrecision(2));
  [shown.view, shown.colouring, level.textContent] = [data.views[viewBox.selectedIndex], colouringOf(colourBox.selectedIndex), limit];
  shown.edges = shown.view.edges.filter((edge) => Number(slider.value) === 0 || edge[3] <= limit);
  const count = shown.edges.length, ends = new Set(shown.edges.flatMap((edge) => edge.slice(0, 2))).size;
  status.textContent = `${count} ${shown.view.kind === "lagged" ? "effect" : "edge"}${count === 1 ? "" : "s"}${ends ? ` among ${ends} variables` : ""}`;
  legend.replaceChildren();
  for (const [name, colour, mark] of legendKeys().flat()) {
    const entry = element("span", "", legend), isWhite = colour === "#ffffff";
    if (mark) element("b", `${isWhite ? "□" : SHAPES[mark]?.[0] ?? (mark === "-" ? "━" : "╍")} `, entry).style.color = isWhite ? INK : colour;
    entry.append(name);
  }
  select(shown.selected, false);
}

function remember() {
  const state = new URLSearchParams({ view: viewBox.selectedIndex, colour: colourBox.selectedIndex, q: slider.value });
  if (shown.selected !== null) state.set("variable", data.ids[shown.selected]);
  history.replaceState(null, "", `#${state}`);
}

function restore() {
  const state = new URLSearchParams(location.hash.slice(1)), node = data.ids.indexOf(state.get("variable"));
  if (state.has("view") || !location.hash) { // Else it is a link to a heading, and the view stays.
    for (const box of [viewBox, colourBox]) box.selectedIndex = box.options[state.get(box.id)] ? state.get(box.id) : 0;
    [slider.value, shown.selected] = [state.get("q") ?? 0, node < 0 ? null : node];
  }
  update();
}

function fitAll() {
  const { aspect, margin } = data.size;
  [camera.x, camera.y] = [aspect / 2, 1 / 2];
  camera.zoom = Math.min(canvas.clientWidth / (aspect + 2 * margin), canvas.clientHeight / (1 + 2 * margin));
}

function letGo() {
  search.value = "";
  matches.replaceChildren();
  select(null, false);
}

function move(across, down, factor = 1, x = 0, y = 0) {
  camera.x += (x * (1 - 1 / factor) - across) / camera.zoom;
  camera.y -= (y * (1 - 1 / factor) - down) / camera.zoom;
  camera.zoom *= factor;
  draw();
}

const offset = (event) => [event.offsetX - canvas.clientWidth / 2, event.offsetY - canvas.clientHeight / 2];
canvas.onwheel = (event) => {
  if (!event.ctrlKey && !event.metaKey) return; // The page must still scroll past the map.
  event.preventDefault();
  move(0, 0, event.deltaY < 0 ? 1.25 : 0.8, ...offset(event));
};
canvas.onkeydown = (event) => {
  const steps = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60], "+": [0, 0, 1.5], "=": [0, 0, 1.5], "-": [0, 0, 1 / 1.5] };
  if (!steps[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  move(...steps[event.key]);
};
canvas.onpointerdown = (event) => {
  moved = pointers.size ? Infinity : 0;
  pointers.set(event.pointerId, offset(event));
  canvas.setPointerCapture(event.pointerId);
};
canvas.onpointermove = (event) => {
  if (!pointers.has(event.pointerId)) return;
  const [[x, y], [u, v]] = [pointers.get(event.pointerId), offset(event)], other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
  const apart = (a, b) => Math.max(1, Math.hypot(a - other[0], b - other[1]));
  pointers.set(event.pointerId, [u, v]);
  moved += Math.hypot(u - x, v - y);
  other ? move(0, 0, apart(u, v) / apart(x, y), ...other) : move(u - x, v - y);
};
canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
canvas.onpointerup = (event) => {
  if (!pointers.delete(event.pointerId) || moved >= 4) return;
  const { project } = pageOf(canvas.clientWidth, 0), reach = Math.max(12, data.size.radius * camera.zoom);
  const distances = data.shown.map((_, place) => project(data.places[place])).map(([x, y]) => Math.hypot(x - event.offsetX, y - event.offsetY));
  const least = Math.min(...distances);
  select(least < reach ? data.shown[distances.indexOf(least)] : null, false);
};
search.oninput = () => {
  const wanted = search.value.trim(), lower = wanted.toLowerCase();
  const tests = [(name) => name === wanted, (name) => name.toLowerCase() === lower, (name) => name.toLowerCase().startsWith(lower), (name) => name.toLowerCase().includes(lower)];
  const found = wanted ? [...new Set(tests.flatMap((test) => data.ids.flatMap((id, node) => (test(id) || test(data.names[node]) ? [node] : []))))] : [];
  select(found[0] ?? null, true);
  matches.replaceChildren();
  if (wanted && !found.length) panel.textContent = "No variable has such a name.";
  if (found.length > 1) element("p", `${found.length} matches${found.length > 40 ? ", of which the first 40" : ""}:`, matches);
  if (found.length > 1) for (const node of found.slice(0, 40)) link(node, matches);
};

for (const { title } of data.views) element("option", title, viewBox);
for (const { title } of data.colourings) element("option", title, colourBox);
for (const { key, title } of data.hidden) element("option", title ? `${key}: ${title.slice(0, 30)}` : key, colourBox);
for (const button of document.querySelectorAll("[data-hidden]")) {
  button.hidden = !data.hidden[button.dataset.hidden];
  button.onclick = () => {
    [colourBox.selectedIndex, shown.selected] = [data.colourings.length + Number(button.dataset.hidden), null];
    fitAll();
    update();
    remember();
    document.getElementById("explorer").scrollIntoView();
  };
}
viewBox.onchange = colourBox.onchange = slider.oninput = update;
const actions = { closer: () => move(0, 0, 1.5), farther: () => move(0, 0, 1 / 1.5), all: () => (fitAll(), letGo()), save };
for (const [id, action] of Object.entries(actions)) document.getElementById(id).onclick = action;
for (const kind of ["change", "click", "input"]) document.getElementById("explorer").addEventListener(kind, (event) => (kind === "input" && event.target === slider) || remember());
document.onkeydown = (event) => void (event.key === "Escape" && (letGo(), remember()));
window.onhashchange = window.onpageshow = restore;
let lastWidth = window.innerWidth, closed = [];
window.onresize = () => {
  if (window.innerWidth !== lastWidth) fitAll(); // A phone's address bar comes and goes.
  lastWidth = window.innerWidth;
  draw();
};
window.onbeforeprint = () => (closed = [...document.querySelectorAll("details:not([open], #figure)")]).forEach((one) => (one.open = true));
window.onafterprint = () => closed.forEach((one) => (one.open = false));
viewBox.parentNode.hidden = data.views.length < 2;
slider.parentNode.hidden = !data.fdr;
document.getElementById("explorer").hidden = false;
document.getElementById("figure").open = false;
fitAll();
restore();
