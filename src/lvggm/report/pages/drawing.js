
// Draws the layout as SVG, as maps/figure.py does. Nothing is placed here: a drawing only chooses a
// scale. Names reach the drawing as text, so markup in them stays text.
const data = JSON.parse(document.getElementById("data").textContent);
const { layout, style } = data;
const [WHITE, GREY, DARK_GREY, INK] = ["#ffffff", "#d3d8dd", "#8a8f98", "#1c2128"];
const SPACE = document.getElementById("map").namespaceURI;
const MIDDLE = layout.extent.map((size) => size / 2 - layout.margin);
const nodeOf = new Map(layout.shown.map((variable, node) => [variable, node]));

// Collects shapes of one font's size. `height` is where the next line of text goes.
class Pen {
  constructor(width, font) {
    Object.assign(this, { width, font, height: 0, shapes: document.createDocumentFragment() });
  }

  add(tag, attributes) {
    const shape = this.shapes.appendChild(document.createElementNS(SPACE, tag));
    for (const name in attributes) {
      const value = attributes[name];
      const points = Array.isArray(value) && value.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`);
      shape.setAttribute(name, points ? points.join(" ") : value.toFixed ? +value.toFixed(2) : value);
    }
    return shape;
  }

  line(points, stroke, width, opacity, isDashed) {
    const line = this.add("polyline", { points, fill: "none", stroke, "stroke-width": width, opacity });
    if (isDashed) line.setAttribute("stroke-dasharray", `${0.4 * this.font} ${0.2 * this.font}`);
  }

  dot([cx, cy], r, fill, marker, stroke, extra = {}) {
    const paint = { fill, stroke, "stroke-width": this.font / 20, ...extra };
    if (marker === "o") return this.add("circle", { cx, cy, r, ...paint });
    const points = style.corners[marker].map(([x, y]) => [cx + r * x, cy + r * y]);
    return this.add("polygon", { points, ...paint });
  }

  text([x, y], text, size, fill, anchor, extra = {}) {
    const place = { x, y: y + 0.35 * size, "text-anchor": ["start", "middle", "end"][anchor + 1] };
    const shape = this.add("text", { ...place, "font-size": size, fill, ...extra });
    shape.textContent = text.replace(/[\x00-\x1f]/g, " ");
  }

  write(lines, left = 0, extra = {}) {
    for (const line of lines) {
      this.text([left + 4, this.height + 0.8 * style.leading * this.font], line, this.font, INK, -1, extra);
      this.height += style.leading * this.font;
    }
  }

  legend(keys, thinness = 1) {
    const { font, width } = this;
    const columns = Math.max(1, Math.floor(width / font / Math.max(1, ...keys.map((key) => key[4]))));
    const rows = Math.ceil(keys.length / columns);
    keys.forEach(([text, colour, mark, thickness], place) => {
      const x = 4 + (Math.floor(place / rows) * width) / columns;
      const y = this.height + ((place % rows) + 0.8) * style.leading * font;
      const size = thickness * font * (colour === DARK_GREY ? thinness : 1);
      if (mark[0] === "-") this.line([[x, y], [x + 1.5 * font, y]], colour, size, 1, mark === "--");
      else if (mark) this.dot([x + 0.75 * font, y], 0.4 * font, colour, mark, DARK_GREY);
      this.text([x + (mark ? 2 * font : 0), y], text, font, INK, -1, { class: "key" });
    });
    this.height += (rows + 0.4) * style.leading * font;
  }

  // Hides what a zoomed map draws beyond its frame.
  cover(y, height) {
    this.add("rect", { y, width: this.width, height, fill: "white" });
  }

  fill(svg, unit) {
    const [width, height] = [this.width.toFixed(1), this.height.toFixed(1)];
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    svg.setAttribute("font-family", "Helvetica, Arial, sans-serif");
    svg.setAttribute("width", width + unit);
    svg.setAttribute("height", height + unit);
    svg.replaceChildren(this.shapes);
    return svg;
  }
}

// `share` is that of the view's own level to which the q-values are held.
const levelOf = (view, share) => view.level && Number((view.level * share).toPrecision(2));
const passes = (view, share, row) => !view.level || share === 1 || row[2] <= levelOf(view, share);

function countOf(view, share) {
  const count = share === 1 ? view.total : view.rows.filter((row) => passes(view, share, row)).length;
  const level = view.level ? ` with q ≤ ${share === 1 ? view.level : levelOf(view, share)}` : "";
  return [count, `${count.toLocaleString("en")} ${view.noun}${count === 1 ? "" : "s"}${level}`];
}

// Returns the selected variable's node and its neighbours'.
function nodesNear(view, { selected, share }) {
  const own = view.rows.filter((row) => (row[0] === selected || row[1] === selected) && passes(view, share, row));
  const variables = [selected, ...own.flatMap((row) => row.slice(0, 2))];
  return new Set(variables.filter((one) => nodeOf.has(one)).map((one) => nodeOf.get(one)));
}

// Returns the least scale at which all of these nodes have their names.
function scaleToName(nodes) {
  return layout.isDiagram ? 0 : Math.max(0, ...[...nodes].map((node) => 1.001 * layout.labels[node][2]));
}

// Draws one view in the `frame` (left, top, width, height). Returns each node's place.
function drawView(pen, frame, view, state, scale, thinness) {
  const [left, top, width, height] = frame, { font } = pen, unit = scale * font;
  const at = ([x, y]) => [left + width / 2 + (x - state.x) * unit, top + height / 2 + (y - state.y) * unit];
  const places = layout.places.map(at), chosen = nodeOf.get(state.selected);
  const near = chosen === undefined ? null : nodesNear(view, state);
  const radius = layout.isDiagram ? unit * layout.radius : style.fullDot * thinness * font;
  const beyond = ([x, y]) => (x < left - radius) | ((x > left + width + radius) << 1) | ((y < top - radius) << 2) | ((y > top + height + radius) << 3);

  for (const pair of layout.spokes) pen.line(pair.map((node) => places[node]), GREY, 0.08 * font, 1);
  const isOwn = (stroke) => stroke[1] === chosen || stroke[2] === chosen;
  const strokes = view.strokes.filter(([row]) => passes(view, state.share, view.rows[row]));
  for (const stroke of strokes.filter((one, place) => place < style.mostStrokes || isOwn(one)).reverse()) {
    const [, source, target, colour, thickness, isDashed, usual, shaft, head] = stroke;
    if (beyond(places[source]) & beyond(places[target])) continue;
    const opacity = near ? (isOwn(stroke) ? 1 : 0.1) : usual;
    const path = shaft ? shaft.map(at) : [places[source], places[target]];
    pen.line(path, colour, thickness * thinness * font, opacity, isDashed);
    if (head) pen.add("polygon", { points: head.map(at), fill: colour, opacity });
  }

  const { palette, codes } = state.colouring;
  const paintOf = (node) => palette[codes[node]] ?? [WHITE, INK], isLit = (node) => !near || near.has(node);
  places.forEach((place, node) => {
    if (beyond(place)) return;
    const extra = node === chosen ? { stroke: INK, "stroke-width": font / 6 } : isLit(node) ? {} : { opacity: 0.3 };
    if (extra.opacity && layout.isDiagram) pen.dot(place, radius, WHITE, layout.markers[node], "none");
    pen.dot(place, radius, paintOf(node)[0], layout.markers[node], thinness > 0.5 ? DARK_GREY : "none", extra);
  });
  for (const [node, text, start, stop, fits, across, down, anchor, room] of layout.labels) {
    if (scale < start || scale >= stop || beyond(places[node])) continue;
    const size = font * Math.min(Math.max(scale / fits, 1), style.largestLabel);
    const ink = layout.isDiagram && isLit(node) ? paintOf(node)[1] : isLit(node) ? INK : DARK_GREY;
    const halo = layout.isDiagram ? {} : { stroke: WHITE, "stroke-width": font / 4, "paint-order": "stroke" };
    const place = [places[node][0] + across * font, places[node][1] + down * font];
    // A name that the frame cuts could be read as another.
    const [x, y] = [place[0] - (anchor * room * size) / 2 - left - width / 2, place[1] - top - height / 2];
    if (2 * Math.abs(x) + room * size > width + 1 || 2 * Math.abs(y) + size > height + 1) continue;
    pen.text(place, text, size, ink, anchor, { "data-node": node, ...halo });
  }
  return places;
}

// Draws the views side by side, with their legend. `state` has the centre x and y, the zoom, the
// colouring, the share of the level and the selected variable. Returns the last view's geometry.
function drawFigure(pen, views, state) {
  const { font, width } = pen;
  const columns = Math.max(1, Math.min(views.length, Math.floor((1.02 * width * style.font) / font / style.column)));
  const above = (1.5 + Math.max(...views.map((one) => one.heading.length))) * style.leading * font;
  const [across, whole] = [width / columns, width / columns / layout.extent[0] / font];
  const down = whole * layout.extent[1] * font, scale = Math.max(whole * state.zoom, state.least ?? 0);
  const thinness = Math.min((layout.radius * scale) / style.fullDot, 1);
  let frame, places;
  pen.cover(0, "100%");
  views.forEach((view, place) => {
    const [left, top] = [(place % columns) * across, Math.floor(place / columns) * (above + down)];
    frame = [left, top + above, across, down];
    places = drawView(pen, frame, view, state, scale, thinness);
    if (views.length === 1) pen.cover(0, above);
    else pen.add("rect", { x: left + 0.5, y: top + 0.5, width: across - 1, height: above + down - 1, fill: "none", stroke: DARK_GREY, "stroke-width": 0.3 });
    const [count, text] = countOf(view, state.share), most = style.mostStrokes;
    pen.height = top;
    pen.write(view.heading, left, { "font-weight": "bold" });
    pen.write([text + (count > most ? `; the ${most.toLocaleString("en")} strongest are drawn` : "")], left);
    pen.height = top + above + down;
  });
  pen.cover(pen.height, "100%");
  const fullest = views.reduce((best, one) => (one.keys.length > best.keys.length ? one : best));
  const parts = [fullest, state.colouring, layout, { caption: [], keys: scale < layout.named ? layout.standIns : [] }];
  if (nodeOf.has(state.selected)) parts.push({ caption: ["The ringed variable and its neighbours are in full colour"], keys: [] });
  for (const { caption, keys } of parts.filter((one) => one.caption.length || one.keys.length)) {
    pen.write(caption);
    pen.legend(keys, thinness);
  }
  return { frame, places, whole, unit: scale * font };
}
