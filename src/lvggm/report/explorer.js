"use strict";
// Names reach the page only through textContent and fillText, so markup in them stays text.
const data = JSON.parse(document.getElementById("data").textContent);
const [canvas, search, viewBox, colourBox, slider, level, status, panel, legend] = [
  "map", "search", "view", "colour", "fdr", "level", "status", "panel", "legend",
].map((id) => document.getElementById(id));
const pen = canvas.getContext("2d");
const [PALETTE, GREY] = [data.palette.slice(0, -1), data.palette.at(-1)];
const [PLUS, MINUS, DIFFERENT, INK] = ["#0173b2", "#c4451c", "#5b3f9e", "#1c2128"];
const SHAPES = [["●", 0, 0], ["■", 4, 0.785], ["▲", 3, -1.571], ["◆", 4, 0], ["▼", 3, 1.571]];
const slot = new Map(data.shown.map((node, place) => [node, place]));
const byWorth = [...data.shown].sort((a, b) => data.worth[slot.get(b)] - data.worth[slot.get(a)]);
const camera = { x: 0, y: 0, zoom: 1 };
let view, edges, colourOf, selected = null, drag = null;
let boxes = []; // Of the labels on the canvas: left, top, width and height.

function element(tag, text, parent) {
  const made = parent.appendChild(document.createElement(tag));
  made.textContent = text;
  return made;
}

function project([x, y]) {
  return [(x - camera.x) * camera.zoom + canvas.clientWidth / 2, (camera.y - y) * camera.zoom + canvas.clientHeight / 2];
}

const onScreen = (node) => project(data.places[slot.get(node)]);
const isVisible = ([x, y]) => x > -9 && y > -9 && x < canvas.clientWidth + 9 && y < canvas.clientHeight + 9;
const hueOf = (module) => (module ? PALETTE[(module - 1) % PALETTE.length] : GREY);

function shade(share) {
  const end = share > 0 ? [1, 90, 160] : [178, 24, 43];
  return `rgb(${end.map((value) => 236 + (value - 236) * Math.abs(share))})`;
}

// Returns each variable's colour, and the legend's entries.
function colouring() {
  const [kind, key] = [colourBox.value[0], colourBox.value.slice(1)];
  if (kind === "#") {
    const { loadings } = data.hidden[key], most = Math.max(1, ...loadings.map(Math.abs));
    const entries = [-1, 0, 1].map((share) => [shade(share), `loading ${((share * most) / 100).toFixed(2)}`]);
    return [(node) => shade(loadings[slot.get(node)] / most), entries];
  }
  if (kind === ":") {
    const { levels, codes } = data.classes[key];
    const entries = levels.slice(0, PALETTE.length + 1).map((name, code) => (PALETTE[code] ? [PALETTE[code], name] : [GREY, "others"]));
    return [(node) => PALETTE[codes[node]] || GREY, entries];
  }
  return [(node) => hueOf(data.modules[node]), []];
}

function drawEdge([source, target, value], radius) {
  const [[x, y], [u, v]] = [onScreen(source), onScreen(target)], length = Math.hypot(u - x, v - y);
  // Long edges fade, or they would hide the neighbourhoods that they cross.
  const usual = edges.length < 100 ? 0.7 : Math.max(0.1, Math.min(0.7, (8 * radius) / length));
  pen.globalAlpha = selected === null ? usual : source === selected || target === selected ? 1 : 0.08;
  pen.strokeStyle = pen.fillStyle = view.title === "Differences" ? DIFFERENT : value > 0 ? PLUS : MINUS;
  pen.lineWidth = ((0.6 + 4 * Math.min(Math.abs(value), 1)) * radius) / 5;
  pen.setLineDash(value < 0 ? [5, 2] : []);
  pen.beginPath();
  pen.moveTo(x, y);
  pen.lineTo(u, v);
  pen.stroke();
  if (view.title !== "Lagged") return;
  const [dx, dy] = [(u - x) / length, (v - y) / length], [tipX, tipY] = [u - dx * radius, v - dy * radius];
  pen.beginPath();
  pen.moveTo(tipX, tipY);
  for (const side of [-4, 4]) pen.lineTo(tipX - 11 * dx - side * dy, tipY - 11 * dy + side * dx);
  pen.fill();
}

function drawDot(node, radius) {
  const [x, y] = onScreen(node), [, corners, turn] = SHAPES[(data.tables?.[node] ?? 0) % SHAPES.length];
  pen.fillStyle = colourOf(node);
  pen.beginPath();
  if (!corners) pen.arc(x, y, radius, 0, 2 * Math.PI);
  for (let corner = 0; corner < corners; corner++) {
    const angle = turn + (2 * Math.PI * corner) / corners;
    pen.lineTo(x + 1.25 * radius * Math.cos(angle), y + 1.25 * radius * Math.sin(angle));
  }
  pen.fill();
}

// Writes at the step from a point that covers no label and the fewest dots, if those are few enough.
function write(text, [x, y], steps, radius, dots, most) {
  const [width, height] = [pen.measureText(text).width + 4, 14];
  let best = null;
  for (const [across, down] of steps) {
    const left = x + across * (width / 2 + radius + 1) - width / 2, top = y + down * (height / 2 + radius + 1) - height / 2;
    if (left < 0 || top < 0 || left + width > canvas.clientWidth || top + height > canvas.clientHeight) continue;
    if (boxes.some(([u, v, w, h]) => left < u + w && u < left + width && top < v + h && v < top + height)) continue;
    const covered = dots.filter(([u, v]) => u > left - radius && u < left + width + radius && v > top - radius && v < top + height + radius).length;
    if (covered <= most) [best, most] = [[left, top, width, height], covered - 1];
    if (most < 0) break;
  }
  if (!best) return;
  boxes.push(best);
  pen.strokeText(text, best[0] + 2, best[1] + 11);
  pen.fillText(text, best[0] + 2, best[1] + 11);
}

function drawLabels(visible, near, radius) {
  const dots = visible.map(onScreen), sides = [[1, 0], [-1, 0], [0, -1], [0, 1]];
  const rings = [1, 2, 3, 4].flatMap((far) => [[0, -far], [0, far], [1, 1 - far], [-1, 1 - far], [1, far], [-1, far]]);
  const plain = () => ([pen.font, pen.fillStyle] = ["11px system-ui, sans-serif", INK]);
  [boxes, pen.strokeStyle, pen.lineWidth, pen.lineJoin, pen.globalAlpha] = [[], "white", 3, "round", 1];
  pen.setLineDash([]);
  plain();
  for (const node of near) write(data.labels[node], onScreen(node), [...sides, ...rings], radius + 3 * (node === selected), dots, 99);
  if (selected !== null) pen.globalAlpha = 0.45;
  pen.font = "bold 12px system-ui, sans-serif";
  const titles = data.titles.filter(([, , ...place]) => isVisible(project(place)));
  for (const [module, title, ...place] of titles.slice(0, (canvas.clientWidth * canvas.clientHeight) / 18000)) {
    pen.fillStyle = colourBox.value ? INK : hueOf(module);
    write(title, project(place), rings, radius, dots, Math.max(visible.length / 60, visible.filter((node) => data.modules[node] === module).length / 5));
  }
  plain();
  for (const node of visible.slice(0, visible.length > 1500 ? 40 : 300)) {
    if (!near.has(node)) write(data.labels[node], onScreen(node), sides, radius, dots, 0);
  }
}

function draw() {
  const ratio = window.devicePixelRatio, radius = Math.max(1, Math.min(6, 0.29 * data.size[2] * camera.zoom));
  [canvas.width, canvas.height] = [canvas.clientWidth * ratio, canvas.clientHeight * ratio];
  pen.scale(ratio, ratio);
  const near = new Set(slot.has(selected) ? [selected] : []);
  for (const edge of edges.filter(([source, target]) => slot.has(source) && slot.has(target))) {
    if (edge[0] === selected || edge[1] === selected) near.add(edge[0]).add(edge[1]);
    drawEdge(edge, radius);
  }
  const visible = byWorth.filter((node) => isVisible(onScreen(node)));
  for (const node of visible) {
    pen.globalAlpha = selected === null || near.has(node) ? 1 : 0.35;
    drawDot(node, radius + 3 * (node === selected));
  }
  drawLabels(visible, near, radius);
}

function link(node, parent) {
  element("button", data.names[node], parent).onclick = () => select(node, true);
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

function describe() {
  panel.replaceChildren();
  if (selected === null && colourBox.value[0] === "#") return describeHidden(data.hidden[colourBox.value.slice(1)]);
  if (selected === null) return panel.append(document.getElementById("guide").content.cloneNode(true));
  element("h3", data.names[selected], panel);
  if (data.names[selected] !== data.ids[selected]) element("p", `id: ${data.ids[selected]}`, panel);
  if (data.modules[selected]) element("p", `module: ${data.modules[selected]}`, panel);
  for (const [name, { levels, codes }] of Object.entries(data.classes)) {
    if (codes[selected] >= 0) element("p", `${name}: ${levels[codes[selected]]}`, panel);
  }
  if (!slot.has(selected)) element("p", "It is not among the variables on the map.", panel);
  const own = edges.filter(([source, target]) => source === selected || target === selected);
  if (!own.length) return element("p", "It has no edge in this view.", panel);
  const table = element("table", "", panel), head = element("tr", "", table);
  for (const title of ["Neighbour", view.measure, data.fdr ? "q" : ""]) element("th", title, head);
  for (const [source, target, , q, text] of own) {
    const row = element("tr", "", table), way = source === selected ? "to " : "from ";
    link(source === selected ? target : source, element("td", view.title === "Lagged" ? way : "", row));
    element("td", text, row);
    element("td", data.fdr ? q.toExponential(0) : "", row);
  }
}

function select(node, goThere) {
  selected = node;
  if (goThere && slot.has(node)) {
    [camera.x, camera.y] = data.places[slot.get(node)];
    camera.zoom = Math.max(camera.zoom, 26 / data.size[2]);
  }
  describe();
  draw();
}

function update() {
  view = data.views[viewBox.selectedIndex];
  const limit = data.fdr * 10 ** Number(slider.value), [colour, entries] = colouring();
  [colourOf, level.textContent] = [colour, Number(limit.toPrecision(2))];
  edges = view.edges.filter((edge) => Number(slider.value) === 0 || edge[3] <= limit);
  const ends = new Set(edges.flatMap((edge) => edge.slice(0, 2))).size;
  status.textContent = `${edges.length} edge${edges.length === 1 ? "" : "s"}${ends ? ` among ${ends} variables` : ""}`;
  legend.replaceChildren();
  const tables = data.tableNames.map((name, code) => [INK, name, SHAPES[code % SHAPES.length][0]]);
  for (const [hue, name, mark = "●"] of [...entries, ...tables]) {
    const entry = element("span", "", legend);
    element("b", `${mark} `, entry).style.color = hue;
    entry.append(name);
  }
  select(selected, false);
}

function showAll() {
  const [width, height, spacing] = data.size, margin = Math.max(0.1, 1.5 * spacing);
  [camera.x, camera.y] = [width / 2, height / 2];
  camera.zoom = Math.min(canvas.clientWidth / (width + margin), canvas.clientHeight / (height + margin));
  draw();
}

function zoom(factor, x = 0, y = 0) {
  camera.x += (x / camera.zoom) * (1 - 1 / factor);
  camera.y -= (y / camera.zoom) * (1 - 1 / factor);
  camera.zoom *= factor;
  draw();
}

canvas.onwheel = (event) => {
  if (!event.ctrlKey && !event.metaKey) return; // The page must still scroll past the map.
  event.preventDefault();
  zoom(event.deltaY < 0 ? 1.25 : 0.8, event.offsetX - canvas.clientWidth / 2, event.offsetY - canvas.clientHeight / 2);
};
canvas.onpointerdown = (event) => {
  drag = { x: event.clientX, y: event.clientY, moved: 0 };
  canvas.setPointerCapture(event.pointerId);
};
canvas.onpointermove = (event) => {
  if (!drag) return;
  const [dx, dy] = [event.clientX - drag.x, event.clientY - drag.y];
  camera.x -= dx / camera.zoom;
  camera.y += dy / camera.zoom;
  drag = { x: event.clientX, y: event.clientY, moved: drag.moved + Math.hypot(dx, dy) };
  draw();
};
canvas.onpointercancel = () => (drag = null);
canvas.onpointerup = (event) => {
  if (drag && drag.moved < 4) {
    const distance = (node) => Math.hypot(onScreen(node)[0] - event.offsetX, onScreen(node)[1] - event.offsetY);
    const hits = data.shown.filter((node) => distance(node) < 12);
    select(hits.sort((a, b) => distance(a) - distance(b))[0] ?? null, false);
  }
  drag = null;
};
search.oninput = () => {
  const wanted = search.value.trim().toLowerCase();
  const find = (test) => data.ids.findIndex((id, node) => test(id.toLowerCase()) || test(data.names[node].toLowerCase()));
  const exact = find((name) => name === wanted), found = exact < 0 ? find((name) => name.includes(wanted)) : exact;
  select(wanted && found >= 0 ? found : null, true);
  if (found < 0) panel.textContent = "No variable has such a name.";
};
for (const { title } of data.views) element("option", title, viewBox);
for (const name of Object.keys(data.classes)) element("option", name, colourBox).value = `:${name}`;
data.hidden.forEach(({ key, title }, place) => {
  element("option", title ? `${key}: ${title.slice(0, 30)}` : key, colourBox).value = `#${place}`;
});
for (const button of document.querySelectorAll("[data-hidden]")) {
  button.hidden = !data.hidden[button.dataset.hidden];
  button.onclick = () => {
    [colourBox.value, selected] = [`#${button.dataset.hidden}`, null];
    update();
    showAll();
    document.getElementById("explorer").scrollIntoView();
  };
}
viewBox.onchange = colourBox.onchange = slider.oninput = update;
document.getElementById("closer").onclick = () => zoom(1.5);
document.getElementById("farther").onclick = () => zoom(1 / 1.5);
document.getElementById("all").onclick = showAll;
let lastWidth = window.innerWidth;
window.onresize = () => {
  if (window.innerWidth === lastWidth) return draw(); // A phone's address bar comes and goes.
  lastWidth = window.innerWidth;
  showAll();
};
viewBox.parentNode.hidden = data.views.length < 2;
slider.parentNode.hidden = !data.fdr;
document.getElementById("explorer").hidden = false;
document.getElementById("figure").open = false;
update();
showAll();
