
// The map's controls. The address holds their state, so Back and a shared link show the same view.
const [map, search, viewBox, colourBox, slider, level, status, panel, matches] = [
  "map", "search", "view", "colour", "fdr", "level", "status", "panel", "matches",
].map((id) => document.getElementById(id));
const MEASURES = { edges: "Partial correlation", differences: "In each group", lagged: "Coefficient" };
const WHOLE = { x: MIDDLE[0], y: MIDDLE[1], zoom: 1 }, ZOOMS = [0.7, 200];
const state = { ...WHOLE, selected: null }, pointers = new Map();
let drawn, moved = 0, isDue = false;

function element(tag, text, parent) {
  const made = parent.appendChild(document.createElement(tag));
  made.textContent = text;
  return made;
}

function draw() {
  const width = map.parentNode.clientWidth;
  const pen = new Pen(width, Math.min(11, (width * style.font) / style.column));
  drawn = drawFigure(pen, [state.view], state);
  pen.fill(map, "px");
  map.style.touchAction = state.zoom > 1 ? "none" : "pan-y"; // The page must scroll past the whole map.
  isDue = false;
}

function saveView() {
  const isWide = document.getElementById("width").value === "180";
  const pen = isWide ? new Pen(style.page, 7) : new Pen(style.column, style.font);
  drawFigure(pen, [state.view], { ...state, least: scaleToName(nodesNear(state.view, state)) });
  const name = ["map", state.view.title, state.colouring.name ?? state.colouring.title];
  if (state.share < 1) name.push(`q ${levelOf(state.view, state.share)}`);
  if (state.selected !== null) name.push(data.ids[state.selected]);
  save(pen.fill(document.createElementNS(SPACE, "svg"), "pt"), name.join(" "));
}

function drawGroups() {
  const svg = document.querySelector("#side svg");
  if (!svg) return;
  const pen = new Pen(svg.parentNode.clientWidth > 650 ? style.page : style.column, style.font);
  drawFigure(pen, data.views.slice(1, data.nGroups + 1), { ...WHOLE, colouring: data.colourings[0], share: 1 });
  pen.fill(svg, "pt");
}

function link(variable, parent) {
  element("button", data.names[variable], parent).onclick = () => {
    select(variable);
    panel.querySelector("button")?.focus({ preventScroll: true });
  };
}

function describeHidden({ caption, title, leaders }) {
  element("h3", title, panel);
  element("p", caption.join(" "), panel);
  const table = element("table", "", panel);
  for (const [variable, loading] of leaders) {
    const row = element("tr", "", table);
    link(variable, element("td", "", row));
    element("td", loading, row);
  }
}

function describeVariable({ view, selected, share }) {
  element("h3", data.names[selected], panel);
  if (data.names[selected] !== data.ids[selected]) element("p", `id: ${data.ids[selected]}`, panel);
  for (const [name, codes, levels] of data.about) {
    if (levels[codes[selected]]) element("p", `${name}: ${levels[codes[selected]]}`, panel);
  }
  if (data.leftOut.includes(selected)) return element("p", "It was left out of the fit.", panel);
  if (!nodeOf.has(selected)) element("p", "It is not among the variables on the map.", panel);
  const own = view.rows.filter((row) => row.slice(0, 2).includes(selected) && passes(view, share, row));
  if (!own.length) return element("p", "It has no edge in this view.", panel);
  const table = element("table", "", panel), head = element("tr", "", table);
  for (const title of ["Neighbour", MEASURES[view.kind], view.level ? "q" : ""]) element("th", title, head);
  for (const [source, target, q, text] of own) {
    const row = element("tr", "", table), way = source === selected ? "to " : "from ";
    link(source === selected ? target : source, element("td", view.kind === "lagged" ? way : "", row));
    element("td", text, row);
    element("td", view.level ? q.toExponential(0) : "", row);
  }
}

function describe() {
  panel.replaceChildren();
  if (state.selected !== null) return describeVariable(state);
  if (state.colouring.leaders) return describeHidden(state.colouring);
  panel.append(document.getElementById("guide").content.cloneNode(true));
  for (const one of panel.querySelectorAll("[data-kind]")) one.hidden = one.dataset.kind !== state.view.kind;
}

// A variable comes to the middle, so close that it and its neighbours have their names.
function select(variable) {
  state.selected = variable;
  if (nodeOf.has(variable) && !layout.isDiagram) {
    if (!drawn) draw();
    [state.x, state.y] = layout.places[nodeOf.get(variable)];
    state.zoom = Math.max(1.5, scaleToName(nodesNear(state.view, state)) / drawn.whole);
  }
  describe();
  draw();
}

function update() {
  state.view = data.views[viewBox.selectedIndex];
  state.colouring = data.colourings[colourBox.selectedIndex];
  state.share = 10 ** Number(slider.value);
  slider.parentNode.hidden = !state.view.level;
  level.textContent = state.share === 1 ? state.view.level : levelOf(state.view, state.share);
  status.textContent = countOf(state.view, state.share)[1];
  select(state.selected);
}

// A new view or colouring is a step for Back. A slider or a search would make too many.
function remember(isStep) {
  const kept = new URLSearchParams({ view: viewBox.selectedIndex, colour: colourBox.selectedIndex, q: slider.value });
  if (state.selected !== null) kept.set("variable", data.ids[state.selected]);
  history[isStep ? "pushState" : "replaceState"](null, "", `#${kept}`);
}

function restore() {
  const kept = new URLSearchParams(location.hash.slice(1)), variable = data.ids.indexOf(kept.get("variable"));
  for (const box of [viewBox, colourBox]) box.selectedIndex = box.options[kept.get(box.id)] ? kept.get(box.id) : 0;
  slider.value = kept.get("q") ?? 0;
  Object.assign(state, WHOLE, { selected: variable < 0 ? null : variable });
  update();
}

function showAll() {
  search.value = "";
  matches.replaceChildren();
  Object.assign(state, WHOLE);
  select(null);
  remember();
}

// Moves by so many pixels, and zooms about a point that is given from the frame's middle.
function move(across, down, factor = 1, [x, y] = [0, 0]) {
  const unit = (state.zoom * drawn.frame[2]) / layout.extent[0];
  factor = Math.min(Math.max(state.zoom * factor, ZOOMS[0]), ZOOMS[1]) / state.zoom;
  state.x += (x * (1 - 1 / factor) - across) / unit;
  state.y += (y * (1 - 1 / factor) - down) / unit;
  state.zoom *= factor;
  if (!isDue) requestAnimationFrame(draw);
  isDue = true;
}

function placeOf(event) {
  const box = map.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}

function fromMiddle([x, y]) {
  const [left, top, width, height] = drawn.frame;
  return [x - left - width / 2, y - top - height / 2];
}

map.onwheel = (event) => {
  if (!event.ctrlKey && !event.metaKey) return; // The page must still scroll past the map.
  event.preventDefault();
  // A pinch sends many small steps, and a mouse few large ones.
  move(0, 0, Math.exp(-Math.min(Math.max(event.deltaY, -25), 25) / 100), fromMiddle(placeOf(event)));
};
map.onkeydown = (event) => {
  const steps = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };
  const step = { ...steps, "+": [0, 0, 1.5], "=": [0, 0, 1.5], "-": [0, 0, 1 / 1.5] }[event.key];
  if (!step || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  move(...step);
};
map.onpointerdown = (event) => {
  moved = pointers.size ? Infinity : 0;
  pointers.set(event.pointerId, placeOf(event));
  map.setPointerCapture(event.pointerId);
};
map.onpointermove = (event) => {
  if (!pointers.has(event.pointerId)) return;
  const [[x, y], [u, v]] = [pointers.get(event.pointerId), placeOf(event)];
  const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
  const apart = (a, b) => Math.max(20, Math.hypot(a - other[0], b - other[1]));
  pointers.set(event.pointerId, [u, v]);
  moved += Math.hypot(u - x, v - y);
  if (other) move(0, 0, apart(u, v) / apart(x, y), fromMiddle(other));
  else move(u - x, v - y);
};
map.onpointercancel = (event) => pointers.delete(event.pointerId);
map.onpointerup = (event) => {
  if (!pointers.delete(event.pointerId) || moved >= 4) return;
  const [u, v] = placeOf(event), reach = layout.isDiagram ? layout.radius * drawn.unit : 12;
  const distances = layout.shown.map((_, node) => Math.hypot(drawn.places[node][0] - u, drawn.places[node][1] - v));
  const least = Math.min(...distances);
  select(least < reach ? layout.shown[distances.indexOf(least)] : null);
  remember();
};

search.oninput = () => {
  const wanted = search.value.trim(), lower = wanted.toLowerCase();
  const tests = [
    (name) => name === wanted,
    (name) => name.toLowerCase() === lower,
    (name) => name.toLowerCase().startsWith(lower),
    (name) => name.toLowerCase().includes(lower),
  ];
  const passing = (test) => [...data.ids.keys()].filter((k) => test(data.ids[k]) || test(data.names[k]));
  const found = wanted ? [...new Set(tests.flatMap(passing))] : [];
  select(found[0] ?? null);
  remember();
  matches.replaceChildren();
  if (wanted && !found.length) panel.textContent = "No variable has such a name.";
  if (found.length < 2) return;
  element("p", `${found.length} matches${found.length > 40 ? ", of which the first 40" : ""}:`, matches);
  for (const variable of found.slice(0, 40)) link(variable, matches);
};

for (const { title } of data.views) element("option", title, viewBox);
for (const { title } of data.colourings) element("option", title, colourBox);
for (const button of document.querySelectorAll("[data-hidden]")) {
  const place = data.colourings.findIndex((one) => one.name === button.dataset.hidden);
  button.hidden = place < 0;
  button.onclick = () => {
    colourBox.selectedIndex = place;
    Object.assign(state, WHOLE, { selected: null });
    update();
    remember(true);
    document.getElementById("explorer").scrollIntoView();
  };
}
viewBox.onchange = colourBox.onchange = () => (update(), remember(true));
slider.oninput = update;
slider.onchange = panel.onclick = matches.onclick = () => remember();
const actions = { closer: () => move(0, 0, 1.5), farther: () => move(0, 0, 1 / 1.5), all: showAll, save: saveView };
for (const id in actions) document.getElementById(id).onclick = actions[id];
document.onkeydown = (event) => void (event.key === "Escape" && showAll());
window.onpopstate = window.onpageshow = restore;
let lastWidth = window.innerWidth;
window.onresize = () => {
  if (window.innerWidth === lastWidth) return; // A phone's address bar comes and goes.
  lastWidth = window.innerWidth;
  draw();
  drawGroups();
};

viewBox.parentNode.hidden = data.views.length < 2;
for (const one of document.querySelectorAll("#explorer, #side")) one.hidden = false;
document.getElementById("figure").remove();
restore();
drawGroups();
