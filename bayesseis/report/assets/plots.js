// Elements, axes and marks. Text from the run enters the page through textContent alone.
"use strict";
const run = JSON.parse(document.getElementById("data").textContent);
const POSTERIOR = "#0072B2", LINEAR = "#D55E00";
const byId = (id) => document.getElementById(id);
const known = Number.isFinite;
const valueOf = (column, cell) => run.cells[column]?.[cell] ?? NaN;
const shown = (value, digits) => (known(value) ? value.toFixed(digits) : "–");

function unpack({ step, data }) {
  const bytes = atob(data), values = new Float32Array(bytes.length / 2);
  for (let i = 0; i < values.length; i++) {
    const whole = ((bytes.charCodeAt(2 * i) | (bytes.charCodeAt(2 * i + 1) << 8)) << 16) >> 16;
    values[i] = whole === -32768 ? NaN : whole * step;
  }
  return values;
}

const profiles = Object.fromEntries(Object.entries(run.vs).map(([name, packed]) => [name, unpack(packed)]));
const profileOf = (name, cell) => [...profiles[name].subarray(cell * run.depth.length, (cell + 1) * run.depth.length)];

function append(parent, element, attributes, text) {
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}
const html = (parent, tag, attributes = {}, text) => append(parent, document.createElement(tag), attributes, text);
const svg = (parent, tag, attributes = {}, text) =>
  append(parent, document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, text);

function roundStep(span, count) {
  const power = 10 ** Math.floor(Math.log10(span / count));
  return power * [1, 2, 5, 10].find((factor) => span / (power * factor) <= count * 1.001);
}

function ticks([from, to], log, count = 6) {
  const low = Math.min(from, to), high = Math.max(from, to), step = roundStep(high - low, count), found = [];
  if (log && high > 4 * low) return [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500].filter((t) => low <= t && t <= high);
  for (let k = Math.ceil(low / step - 1e-6); k <= high / step + 1e-6; k++) found.push(+(k * step).toPrecision(10));
  return found;
}

function extent(values, margin) {
  const finite = values.filter(known), low = Math.min(...finite), high = Math.max(...finite);
  const pad = margin * (high - low || Math.abs(high) || 1);
  return finite.length ? [low - pad, high + pad] : [0, 1];
}

// A frame with ticks, at its size in pixels so that its text is never shrunk.
// Returns its clipped inside, the two scales, and ways to draw in them.
function axes(parent, { width, height, x, y, log = false, name = "", xLabel = "", yLabel = "", xText = String, yText = String }) {
  const left = yText ? 54 : 8, top = 8, w = width - left - 16, h = height - top - 38, warp = log ? Math.log : Number;
  const root = svg(parent, "svg", { width, height, role: "img", "aria-label": name || xLabel });
  const X = (value) => +((w * (warp(value) - warp(x[0]))) / (warp(x[1]) - warp(x[0]))).toFixed(2);
  const Y = (value) => +((h * (y[1] - value)) / (y[1] - y[0])).toFixed(2);
  const inside = svg(root, "svg", { x: left, y: top, width: w, height: h });
  svg(root, "rect", { x: left, y: top, width: w, height: h, fill: "none", stroke: "#444" });
  for (const tick of xText ? ticks(x, log, Math.min(6, w / 45)) : []) {
    svg(root, "path", { d: `M${left + X(tick)} ${top + h}v4`, stroke: "#444" });
    svg(root, "text", { x: left + X(tick), y: top + h + 17, "text-anchor": "middle" }, xText(tick));
  }
  for (const tick of yText ? ticks(y) : []) {
    svg(root, "path", { d: `M${left} ${top + Y(tick)}h-4`, stroke: "#444" });
    svg(root, "text", { x: left - 7, y: top + Y(tick) + 4, "text-anchor": "end" }, yText(tick));
  }
  svg(root, "text", { x: left + w / 2, y: height - 4, "text-anchor": "middle" }, xLabel);
  svg(root, "text", { transform: `translate(12 ${top + h / 2}) rotate(-90)`, "text-anchor": "middle" }, yLabel);
  const points = (xs, ys) => xs.flatMap((v, i) => (known(v) && known(ys[i]) ? [`${X(v)},${Y(ys[i])}`] : [])).join(" ");
  const line = (xs, ys, stroke, more = {}) => svg(inside, "polyline", { points: points(xs, ys), fill: "none", stroke, ...more });
  const band = (xs, ys, otherXs, otherYs, fill) => {
    const outline = points([...xs, ...[...otherXs].reverse()], [...ys, ...[...otherYs].reverse()]);
    return svg(inside, "polygon", { points: outline, fill, opacity: 0.35 });
  };
  return { inside, X, Y, line, band };
}
