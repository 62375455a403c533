"use strict";
// Names reach the page only through textContent and fillText, so markup in them stays text.
const data = JSON.parse(document.getElementById("data").textContent);
const [canvas, search, viewBox, colourBox, slider, level, status, panel, legend] = [
  "map", "search", "view", "colour", "fdr", "level", "status", "panel", "legend",
].map((id) => document.getElementById(id));
const pen = canvas.getContext("2d");
const PALETTE = ["#0173b2", "#de8f05", "#029e73", "#cc78bc", "#d55e00", "#56b4e9", "#8c613c", "#b5a900", "#5b3f9e", "#1c2128"];
const [GREY, PLUS, MINUS, DIFFERENT] = ["#b9c0c8", "#0173b2", "#c4451c", "#5b3f9e"];
const nodes = Object.keys(data.places).map(Number);
const camera = { x: 0, y: 0, zoom: 1 };
let view, edges, degrees, selected = null, drag = null;

function element(tag, text, parent) {
  const made = parent.appendChild(document.createElement(tag));
  made.textContent = text;
  return made;
}

function onScreen(node) {
  const [x, y] = data.places[node];
  return [(x - camera.x) * camera.zoom + canvas.clientWidth / 2, (y - camera.y) * camera.zoom + canvas.clientHeight / 2];
}

function colourOf(node) {
  const classes = data.classes[colourBox.value.slice(1)];
  if (colourBox.value) return PALETTE[classes.codes[node]] || GREY;
  return view.modules[node] ? PALETTE[(view.modules[node] - 1) % PALETTE.length] : GREY;
}

function draw() {
  const [width, height, ratio] = [canvas.clientWidth, canvas.clientHeight, window.devicePixelRatio];
  [canvas.width, canvas.height] = [width * ratio, height * ratio];
  pen.scale(ratio, ratio);
  const near = new Set(selected in data.places ? [selected] : []);
  const radius = Math.max(1.5, Math.min(6, camera.zoom / 5));
  for (const [source, target, value] of edges) {
    const isOwn = source === selected || target === selected;
    if (isOwn) near.add(source).add(target);
    pen.globalAlpha = isOwn ? 1 : selected === null ? 0.55 : 0.15;
    pen.strokeStyle = view.isDifference ? DIFFERENT : value > 0 ? PLUS : MINUS;
    pen.lineWidth = ((0.5 + 4 * Math.abs(value)) * radius) / 5;
    pen.setLineDash(value < 0 && radius > 3 ? [5, 2] : []);
    pen.beginPath();
    pen.moveTo(...onScreen(source));
    pen.lineTo(...onScreen(target));
    pen.stroke();
  }
  const isVisible = ([x, y]) => x > -9 && y > -9 && x < width + 9 && y < height + 9;
  const shown = nodes.filter((node) => (degrees[node] || node === selected) && isVisible(onScreen(node)));
  for (const node of shown) {
    pen.globalAlpha = selected === null || near.has(node) ? 1 : 0.3;
    pen.fillStyle = colourOf(node);
    pen.beginPath();
    pen.arc(...onScreen(node), radius + 3 * (node === selected), 0, 2 * Math.PI);
    pen.fill();
  }
  // The selection and the hubs are labelled first, and a label that would cover another is left out.
  const worth = (node) => degrees[node] + 1e4 * near.has(node) + 1e5 * (node === selected);
  const boxes = [];
  [pen.font, pen.fillStyle, pen.strokeStyle, pen.lineWidth] = ["11px system-ui, sans-serif", "#1c2128", "white", 3];
  pen.setLineDash([]);
  for (const node of shown.sort((a, b) => worth(b) - worth(a)).slice(0, shown.length > 600 ? 25 + near.size : 600)) {
    const [x, y] = onScreen(node), length = pen.measureText(data.labels[node]).width + 6;
    if (boxes.some(([u, v, w]) => x < u + w && u < x + length && Math.abs(y - v) < 13)) continue;
    boxes.push([x, y, length]);
    pen.globalAlpha = selected === null || near.has(node) ? 1 : 0.35;
    pen.strokeText(data.labels[node], x + radius + 3, y + 4);
    pen.fillText(data.labels[node], x + radius + 3, y + 4);
  }
}

function describe() {
  panel.replaceChildren();
  if (selected === null) return element("p", "Click a variable, or search for one, to see its neighbours.", panel);
  element("h3", data.names[selected], panel);
  for (const [name, { levels, codes }] of Object.entries(data.classes)) {
    if (codes[selected] >= 0) element("p", `${name}: ${levels[codes[selected]]}`, panel);
  }
  const own = edges.filter(([source, target]) => source === selected || target === selected);
  if (!own.length) return element("p", "It has no edge in this view.", panel);
  const table = element("table", "", panel), head = element("tr", "", table);
  const titles = ["Neighbour", view.isDifference ? "In each group" : "Partial correlation", data.fdr ? "q" : ""];
  for (const title of titles) element("th", title, head);
  for (const [source, target, , q, text] of own) {
    const other = source === selected ? target : source, row = element("tr", "", table);
    element("button", data.names[other], element("td", "", row)).onclick = () => select(other, true);
    element("td", text, row);
    element("td", data.fdr ? q.toExponential(0) : "", row);
  }
}

function select(node, goThere) {
  selected = node;
  if (goThere && node in data.places) {
    [camera.x, camera.y] = data.places[node];
    camera.zoom = Math.max(camera.zoom, 70);
  }
  describe();
  draw();
}

function update() {
  view = data.views[viewBox.selectedIndex];
  const limit = data.fdr * 10 ** Number(slider.value);
  level.textContent = Number(limit.toPrecision(2));
  edges = view.edges.filter((edge) => Number(slider.value) === 0 || edge[3] <= limit);
  degrees = new Array(data.names.length).fill(0);
  for (const [source, target] of edges) degrees[source]++, degrees[target]++;
  status.textContent = `${edges.length} edges among ${degrees.filter(Boolean).length} variables`;
  legend.replaceChildren();
  const levels = colourBox.value ? data.classes[colourBox.value.slice(1)].levels : [];
  levels.slice(0, PALETTE.length + 1).forEach((name, code) => {
    const entry = element("span", "", legend);
    element("b", "● ", entry).style.color = PALETTE[code] || GREY;
    entry.append(code < PALETTE.length ? name : "others");
  });
  select(selected, false);
}

function showAll() {
  const [xs, ys] = [0, 1].map((axis) => nodes.map((node) => data.places[node][axis]).sort((a, b) => a - b));
  [camera.x, camera.y] = [(xs[0] + xs.at(-1)) / 2, (ys[0] + ys.at(-1)) / 2];
  const [across, down] = [xs.at(-1) - xs[0] + 1, ys.at(-1) - ys[0] + 1];
  camera.zoom = Math.min(90, (canvas.clientWidth - 110) / across, (canvas.clientHeight - 20) / down);
  draw();
}

function zoom(factor, x = 0, y = 0) {
  camera.x += (x / camera.zoom) * (1 - 1 / factor);
  camera.y += (y / camera.zoom) * (1 - 1 / factor);
  camera.zoom *= factor;
  draw();
}

canvas.onwheel = (event) => {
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
  camera.y -= dy / camera.zoom;
  drag = { x: event.clientX, y: event.clientY, moved: drag.moved + Math.hypot(dx, dy) };
  draw();
};
canvas.onpointerup = (event) => {
  if (drag && drag.moved < 4) {
    const distance = (node) => Math.hypot(onScreen(node)[0] - event.offsetX, onScreen(node)[1] - event.offsetY);
    const hits = nodes.filter((node) => degrees[node] && distance(node) < 12);
    select(hits.sort((a, b) => distance(a) - distance(b))[0] ?? null, false);
  }
  drag = null;
};
search.oninput = () => {
  const wanted = search.value.trim().toLowerCase(), names = data.names.map((name) => name.toLowerCase());
  const found = names.includes(wanted) ? names.indexOf(wanted) : names.findIndex((name) => name.includes(wanted));
  select(wanted && found >= 0 ? found : null, true);
  if (found < 0) panel.firstChild.textContent = "No variable has such a name.";
};
for (const { title } of data.views) element("option", title, viewBox);
for (const name of Object.keys(data.classes)) element("option", name, colourBox).value = `:${name}`;
viewBox.onchange = colourBox.onchange = slider.oninput = update;
document.getElementById("closer").onclick = () => zoom(1.5);
document.getElementById("farther").onclick = () => zoom(1 / 1.5);
document.getElementById("all").onclick = showAll;
window.onresize = draw;
viewBox.parentNode.hidden = data.views.length < 2;
slider.parentNode.hidden = !data.fdr;
document.getElementById("explorer").hidden = false;
document.getElementById("figure").open = false;
update();
showAll();
