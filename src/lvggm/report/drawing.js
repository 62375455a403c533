"use strict";
// Draws the map, on the canvas or as SVG. Names reach either only as text, so markup in them stays text.
const data = JSON.parse(document.getElementById("data").textContent);
const [PLUS, MINUS, DIFFERENT, INK, GREY, DARK_GREY] = ["#0173b2", "#c4451c", "#5b3f9e", "#1c2128", "#d3d8dd", "#8a8f98"];
const SHAPES = { o: ["●", 0, 0], s: ["■", 4, 0.785], "^": ["▲", 3, -1.571], D: ["◆", 4, 0], v: ["▼", 3, 1.571] };
const FONT = "Helvetica, Arial, sans-serif";
const slot = new Map(data.shown.map((node, place) => [node, place]));
const byWorth = [...data.shown].sort((a, b) => data.worth[slot.get(b)] - data.worth[slot.get(a)]);
const ruler = document.createElement("canvas").getContext("2d");

function widthOf(text, size, isBold) {
  ruler.font = `${isBold ? "bold " : ""}100px ${FONT}`;
  return (1.05 * ruler.measureText(text).width * size) / 100;
}

function corners([x, y], radius, mark) {
  const [, count, turn] = SHAPES[mark];
  return Array.from({ length: count }, (_, k) => turn + (2 * Math.PI * k) / count).map((angle) => [x + 1.25 * radius * Math.cos(angle), y + 1.25 * radius * Math.sin(angle)]);
}

function canvasPen(context) {
  const trace = (points) => (context.beginPath(), points.forEach((point) => context.lineTo(...point)));
  return {
    line(points, colour, width, alpha, isDashed) {
      Object.assign(context, { strokeStyle: colour, lineWidth: width, globalAlpha: alpha }).setLineDash(isDashed ? [6, 3] : []);
      trace(points);
      context.stroke();
    },
    dot(at, radius, colour, mark, alpha) {
      Object.assign(context, { fillStyle: colour, strokeStyle: DARK_GREY, lineWidth: 0.6, globalAlpha: alpha }).setLineDash([]);
      trace(corners(at, radius, mark));
      mark === "o" ? context.arc(...at, radius, 0, 2 * Math.PI) : context.closePath();
      context.fill();
      if (radius > 3) context.stroke();
    },
    box(box) {
      Object.assign(context, { fillStyle: "white", globalAlpha: 0.9 }).fillRect(...box);
    },
    text([x, y], text, size, colour, isBold, align = "center") {
      Object.assign(context, { font: `${isBold ? "bold " : ""}${size}px ${FONT}`, fillStyle: colour, textAlign: align, globalAlpha: 1 }).fillText(text, x, y + 0.35 * size);
    },
  };
}

function svgPen() {
  const space = new DOMParser().parseFromString(`<svg xmlns="${["http:", "", "www.w3.org/2000/svg"].join("/")}"/>`, "image/svg+xml");
  const root = space.documentElement, listed = (points) => points.map((point) => point.map((one) => one.toFixed(1))).join(" ");
  function add(tag, attributes) {
    const made = root.appendChild(space.createElementNS(root.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, typeof value === "number" ? +value.toFixed(2) : value);
    return made;
  }
  add("rect", { width: "100%", height: "100%", fill: "white" });
  return {
    root,
    line: (points, stroke, width, opacity, isDashed) => add("polyline", { points: listed(points), fill: "none", stroke, "stroke-width": width, opacity, "stroke-dasharray": isDashed ? "2.5 1.2" : "none" }),
    dot([cx, cy], r, fill, mark, opacity) {
      const style = { fill, opacity, stroke: r > 1.5 ? DARK_GREY : "none", "stroke-width": 0.3 };
      mark === "o" ? add("circle", { cx, cy, r, ...style }) : add("polygon", { points: listed(corners([cx, cy], r, mark)), ...style });
    },
    box: ([x, y, width, height]) => add("rect", { x, y, width, height, fill: "white", opacity: 0.9 }),
    text([x, y], text, size, fill, isBold, align) {
      const style = { "font-size": size, fill, "font-weight": isBold ? "bold" : "normal", "text-anchor": align ? "start" : "middle" };
      add("text", { x, y: y + 0.35 * size, ...style }).textContent = text.replace(/[\x00-\x1f]/g, " ");
    },
  };
}

// Returns a shaft and a head. It bends, so that the opposite effect lies elsewhere.
function arrow([x, y], [u, v], radius) {
  const steps = Array.from({ length: 17 }, (_, k) => k / 16), way = Math.atan2(v - y, u - x);
  const from = ([a, b], angle, length) => [a + length * Math.cos(angle), b + length * Math.sin(angle)];
  const [[a, b], [c, d]] = [from([x, y], way + 0.35, radius), from([u, v], way - 0.35, -1.1 * radius)];
  const shaft = steps.map((t) => (x === u && y === v
    ? from([x, y - 1.25 * radius], 0.7 - 4.6 * t, 0.6 * radius)
    : [a + (c - a) * t - (d - b) * 0.3 * t * (1 - t), b + (d - b) * t + (c - a) * 0.3 * t * (1 - t)]));
  const [before, tip] = shaft.slice(-2), back = Math.atan2(before[1] - tip[1], before[0] - tip[0]);
  return [shaft, [0.45, null, -0.45].map((turn) => (turn ? from(tip, back + turn, Math.max(0.45 * radius, 3)) : tip))];
}

// `page` has the width, the height, the font's size, and how to project a place. Returns the labels' boxes.
function drawMap(pen, page, { view, edges, colouring, selected }) {
  const { font, project } = page, at = (node) => project(data.places[slot.get(node)]), boxes = [];
  const radius = data.size.radius * page.zoom || Math.max(font / 11, Math.min(0.55 * font, 0.28 * data.size.spacing * page.zoom));
  const isVisible = ([x, y]) => x > -radius && y > -radius && x < page.width + radius && y < page.height + radius;
  const near = new Set(slot.has(selected) ? [selected] : []);
  for (const pair of data.spokes) pen.line(pair.map((place) => project(data.places[place])), GREY, font / 12, 1);
  for (const [source, target, value] of edges.filter(([a, b]) => slot.has(a) && slot.has(b)).reverse()) {
    const ends = [at(source), at(target)], isOwn = source === selected || target === selected;
    if (isOwn) near.add(source).add(target);
    // Long edges fade, or they would hide the neighbourhoods that they cross.
    const usual = data.marks.length ? 0.85 : Math.max(0.12, Math.min(0.8, (9 * radius) / Math.hypot(ends[0][0] - ends[1][0], ends[0][1] - ends[1][1])));
    const width = (0.3 + 2.4 * Math.min(Math.abs(value), 1)) * Math.min(radius / (data.marks.length ? 5 : 3), font / 4);
    const colour = view.kind === "differences" ? DIFFERENT : value > 0 ? PLUS : MINUS;
    (view.kind === "lagged" ? arrow(...ends, radius) : [ends]).forEach((path, isHead) => pen.line(path, colour, width, selected === null ? usual : isOwn ? 1 : 0.08, value < 0 && !isHead));
  }
  const visible = byWorth.filter((node) => isVisible(at(node))), dots = visible.map(at);
  for (const node of visible) {
    const mark = Object.keys(SHAPES)[(data.tables?.[node] ?? 0) % 5], isLit = selected === null || near.has(node);
    if (data.marks.length) pen.dot(at(node), radius, "#ffffff", mark, 1);
    pen.dot(at(node), radius + (font / 4) * (node === selected), colouring.of(node), mark, isLit ? 1 : 0.35);
  }
  data.marks.forEach((mark, place) => {
    const centre = project(data.places[place]), size = Math.max(font, Math.min(1.5 * font, page.zoom / 25)), isHidden = place >= data.shown.length;
    if (!isVisible(centre)) return;
    if (isHidden) pen.dot(centre, radius, "#ffffff", "s", 1);
    const [red, green, blue] = (isHidden ? "#ffffff" : colouring.of(place)).match(/\w\w/g).map((part) => parseInt(part, 16));
    const isDark = 0.3 * red + 0.6 * green + 0.1 * blue < 135 && (selected === null || near.has(place)), width = widthOf(mark, size);
    pen.text(centre, mark, size, isDark ? "#ffffff" : INK);
    boxes.push([centre[0] - width / 2, centre[1] - size / 2, width, size]);
  });
  if (data.marks.length) return boxes;

  // Writes at the step from a point that covers no label and the fewest dots, if those are few enough.
  function write(text, [x, y], steps, most, colour = "#30363d", suits = () => true) {
    const isBold = steps.length > 4 && colour !== "#30363d", [width, height] = [widthOf(text, font, isBold) + 2, 1.25 * font];
    let best = null;
    for (const [across, down] of steps) {
      const left = x + across * (width / 2 + radius + 1) - width / 2, top = y + down * (height / 2 + radius + 1) - height / 2;
      if (left < 0 || top < 0 || left + width > page.width || top + height > page.height) continue;
      if (boxes.some(([u, v, w, h]) => left < u + w && u < left + width && top < v + h && v < top + height)) continue;
      const covered = dots.filter(([u, v]) => u > left - radius && u < left + width + radius && v > top - radius && v < top + height + radius).length;
      if (covered <= most && suits(left + width / 2, top + height / 2)) [best, most] = [[left, top, width, height], covered - 1];
      if (most < 0) break;
    }
    if (!best) return;
    boxes.push(best);
    pen.box(best);
    pen.text([best[0] + width / 2, best[1] + height / 2], text, font, colour, isBold);
  }
  const sides = [[1, 0], [-1, 0], [0, -1], [0, 1]], rings = [0, 1, 2, 3].flatMap((far) => [[0, -far], [0, far], [1, -far], [-1, -far], [1, far], [-1, far]]);
  for (const node of near) write(data.labels[node], at(node), [...sides, ...rings.slice(6)], 99);
  colouring.centres.forEach((centre, code) => {
    const [text, colour] = colouring.keys[code], isOwn = visible.map((node) => colouring.of(node) === colour);
    // On another class's dots it would seem to name those.
    const suits = (x, y) => dots.map(([u, v], k) => [Math.hypot(u - x, v - y), isOwn[k]]).sort((a, b) => a[0] - b[0]).slice(0, 5).filter((one) => one[1]).length > 2;
    if (centre && isVisible(project(centre))) write(text, project(centre), rings, Math.max(visible.length / 60, isOwn.filter(Boolean).length / 5), colour, suits);
  });
  for (const node of visible.slice(0, visible.length > 1500 ? 40 : 300)) if (!near.has(node)) write(data.labels[node], at(node), sides, 0);
  return boxes;
}

// Writes the keys from `top` down, in as many columns as fit, and returns where they end.
function drawLegend(pen, { width, font }, keys, top) {
  const widest = Math.max(1, ...keys.map(([text, , mark]) => widthOf(text, font) + (mark ? 2.6 : 0.6) * font));
  const columns = Math.max(1, Math.floor((width - 4) / widest)), rows = Math.ceil(keys.length / columns);
  keys.forEach(([text, colour, mark], place) => {
    const x = 4 + (Math.floor(place / rows) * width) / columns, y = top + ((place % rows) + 0.8) * 1.35 * font;
    if (mark[0] === "-") pen.line([[x, y], [x + 1.5 * font, y]], colour, 1, 1, mark === "--");
    else if (mark) pen.dot([x + 0.75 * font, y], 0.4 * font, colour, mark, 1);
    pen.text([x + (mark ? 2 * font : 0), y], text, font, INK, false, "left");
  });
  return top + (rows && rows + 0.5) * 1.35 * font;
}

