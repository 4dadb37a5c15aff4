// The map, and the colours of its cells.
const QUANTITIES = {
  vs: { label: "Vs", units: "km/s", digits: 2, colours: "velocity" },
  moho: { label: "Moho depth", units: "km", digits: 1, colours: "amount" },
  vpvs: { label: "Vp/Vs", units: "", digits: 2, colours: "amount" },
  dt: { label: "Splitting delay", units: "s", digits: 2, colours: "amount" },
  misfit: { label: "Misfit", units: "times the errors", digits: 2, colours: "uncertainty" },
  departure: { label: "Largest departure of the linear model", units: "standard deviations", digits: 1, colours: "uncertainty" },
};
const cells = run.cells.cell.map((_, index) => index);
const depthText = (km) => (km < 1 || run.depth.at(-1) <= run.metresTo ? `${+(1000 * km).toFixed(6)} m` : `${km} km`);

// Of each cell: where its linear Vs is most standard deviations from the median.
const departures = cells.map((cell) => {
  const [linear, median, sd] = ["linear", "q50", "sd"].map((name) => profileOf(name, cell));
  let found = { size: NaN };
  sd.forEach((spread, level) => {
    const z = spread > 1e-3 && linear[level] > 0 ? (linear[level] - median[level]) / spread : NaN;
    if (known(z) && !(Math.abs(z) <= found.size)) found = { size: Math.abs(z), z, level };
  });
  return found;
});

// Over the cells: the posterior's median and spread, the linear model, and where the data say little.
function fieldOf(quantity, level) {
  const column = (name) => cells.map((cell) => valueOf(name, cell));
  if (quantity === "misfit") {
    return { median: column("posterior_misfit"), sd: column(""), linear: column("linear_misfit"), masked: [] };
  }
  if (quantity === "departure") return { median: departures.map(({ size }) => size), sd: column(""), linear: column(""), masked: [] };
  if (quantity !== "vs") {
    const [median, sd, linear, masked] = ["median", "sd", "linear", "masked"].map((key) => column(`${quantity}_${key}`));
    return { median, sd, linear, masked: quantity === "dt" ? column("p_isotropic") : masked };
  }
  const slice = (name) => cells.map((cell) => profiles[name][cell * run.depth.length + level] ?? NaN);
  const rock = (name) => slice(name).map((vs) => vs || NaN);
  return { median: rock("q50"), sd: slice("sd"), linear: rock("linear"), masked: slice("masked") };
}

function viewOf(field, mode) {
  if (mode !== "difference") return field[mode === "uncertainty" ? "sd" : mode];
  return cells.map((cell) => (field.linear[cell] - field.median[cell]) / (field.sd[cell] > 1e-3 ? field.sd[cell] : NaN));
}

function limitsOf(values, fromZero) {
  const sorted = values.filter(known).sort((a, b) => a - b), skip = Math.floor(sorted.length / 100);
  if (!sorted.length) return [0, 1];
  const low = fromZero ? 0 : sorted[skip], high = sorted[sorted.length - 1 - skip];
  const step = roundStep(high - low || Math.abs(high) / 10 || 1, 10);
  return [step * Math.floor(low / step), step * (Math.floor(high / step) + 1)];
}

function drawMap() {
  const [west, east, south, north] = run.bounds, aspect = (north - south) / ((east - west) * run.squeeze);
  const width = Math.min(byId("map").clientWidth - 70, Math.max(300, Math.min(600, 0.6 * innerHeight)) / aspect);
  byId("map").replaceChildren();
  const degrees = (angle, sides) => `${+Math.abs(angle).toFixed(4)}°${angle % 180 ? sides[+(angle > 0)] : ""}`;
  const { inside, X, Y } = axes(byId("map"), {
    width: width + 70, height: width * aspect + 46, name: "Map of the cells", x: [west, east], y: [south, north],
    xText: (lon) => degrees(lon - 360 * Math.round(lon / 360), "WE"), yText: (lat) => degrees(lat, "SN"),
  });
  const hatching = svg(inside, "pattern", { id: "none", width: 6, height: 6, patternUnits: "userSpaceOnUse" });
  svg(hatching, "path", { d: "M0 0h6v6H0z", fill: "white" });
  svg(hatching, "path", { d: "M0 6L6 0", stroke: "#888" });
  const squares = svg(inside, "g", { "shape-rendering": "crispEdges" });
  const path = run.outlines.map((line) => "M" + line.map((value, i) => (i % 2 ? Y : X)(value)).join(" ")).join("");
  svg(inside, "path", { d: path, fill: "none", stroke: "#444", "stroke-width": 0.6, class: "over" });
  const dots = svg(inside, "g", { stroke: "black", "stroke-width": 0.7 }), over = svg(inside, "g", { class: "over" });
  const radius = Math.max(4, Math.min(11, 60 / Math.sqrt(run.cells.station.filter(Boolean).length))), half = run.spacing / 2;
  const marks = cells.map((cell) => {
    const x = run.cells.x[cell], y = run.cells.lat[cell], box = { x: X(x - half), y: Y(y + half) };
    const mark = run.cells.station[cell]
      ? svg(dots, "circle", { cx: X(x), cy: Y(y), r: radius })
      : svg(squares, "rect", { ...box, width: X(x + half) - box.x, height: Y(y - half) - box.y });
    mark.dataset.cell = cell;
    svg(mark, "title");
    if (run.cells.status[cell] === "unconverged") svg(over, "circle", { cx: X(x), cy: Y(y), r: 2, stroke: "white", "stroke-width": 0.7 });
    return mark;
  });
  const bars = svg(over, "path", { stroke: "black", "stroke-width": 1.5 }), chosen = svg(over, "g");
  return { marks, bars, chosen, X, Y };
}

// The nearest cell that lies in a direction, east and north; or else the same one.
function neighbourOf(cell, east, north) {
  const costs = cells.map((other) => {
    const x = (run.cells.x[other] - run.cells.x[cell]) * run.squeeze, y = run.cells.lat[other] - run.cells.lat[cell];
    return x * east + y * north > 1e-6 ? x * east + y * north + 3 * Math.abs(x * north - y * east) : Infinity;
  });
  return cells.reduce((best, other) => (costs[other] < costs[best] ? other : best), cell);
}

function paintMap(map, { cell: chosen, quantity, mode, level, mask }) {
  const about = QUANTITIES[quantity], field = fieldOf(quantity, level), values = viewOf(field, mode), isDifference = mode === "difference";
  const kind = mode === "uncertainty" || isDifference ? mode : about.colours, palette = run.colours[kind];
  const [low, high] = isDifference ? [-4, 4] : limitsOf(mode === "uncertainty" ? values : [...field.median, ...field.linear], kind === "uncertainty");
  const digits = isDifference ? 1 : about.digits + (mode === "uncertainty"), units = isDifference ? "standard deviations" : about.units;
  const valueText = (cell) => (known(values[cell]) ? `${values[cell].toFixed(digits)} ${units}`.trim() : "no result");
  map.marks.forEach((mark, cell) => {
    const shade = Math.max(0, Math.min(palette.length - 1, Math.floor((palette.length * (values[cell] - low)) / (high - low))));
    const grey = mask && mode === "median" && field.masked[cell] > 0.5;
    mark.setAttribute("fill", !known(values[cell]) ? "url(#none)" : grey ? "#d4d4d4" : palette[shade]);
    mark.firstChild.textContent = `${run.cells.cell[cell]}: ${valueText(cell)}`;
  });
  map.bars.setAttribute("d", quantity === "dt" ? cells.map((cell) => fastAxis(map, cell, mode)).join("") : "");
  outlineCell(map, chosen);

  const modes = { median: "posterior median", uncertainty: run.sampled ? "standard deviation" : "linearised error", linear: "linear model", difference: "linear minus median" };
  const name = about.label + (quantity === "vs" ? ` at ${depthText(run.depth[level])}` : "") + (quantity === "departure" ? "" : `, ${modes[mode]}`);
  drawScale(palette, low, high, [values.some((value) => value < low), values.some((value) => value > high)]);
  byId("legend").textContent = name + (units && ` (${units})`);
  byId("readout").textContent = `${run.cells.cell[chosen]}: ${valueText(chosen)}`;
}

function fastAxis(map, cell, mode) {
  const angle = (valueOf(mode === "linear" ? "phi_linear" : "phi_median", cell) * Math.PI) / 180;
  if (!known(angle) || valueOf("p_isotropic", cell) > 0.5) return "";
  const reach = 0.48 * (map.Y(0) - map.Y(run.reach)), dx = reach * Math.sin(angle), dy = -reach * Math.cos(angle);
  return `M${map.X(run.cells.x[cell]) - dx} ${map.Y(run.cells.lat[cell]) - dy}l${2 * dx} ${2 * dy}`;
}

// An arrow marks an end that some value passes.
function drawScale(palette, low, high, passed) {
  byId("scale").replaceChildren();
  const length = Math.min(400, byId("scale").clientWidth - 48), width = length / palette.length;
  const root = svg(byId("scale"), "svg", { width: length + 48, height: 32, "aria-hidden": "true" });
  palette.forEach((fill, i) => svg(root, "rect", { x: 24 + i * width, width: width + 0.5, height: 14, fill }));
  if (passed[0]) svg(root, "path", { d: "M24 0v14l-14 -7z", fill: palette[0], class: "beyond" });
  if (passed[1]) svg(root, "path", { d: `M${24 + length} 0v14l14 -7z`, fill: palette.at(-1), class: "beyond" });
  for (const tick of ticks([low, high])) {
    const sign = passed[0] && tick === low ? "≤" : passed[1] && tick === high ? "≥" : "";
    svg(root, "text", { x: 24 + (length * (tick - low)) / (high - low), y: 28, "text-anchor": "middle" }, sign + tick);
  }
}

function outlineCell(map, cell) {
  const outline = map.marks[cell].cloneNode();
  outline.removeAttribute("data-cell");
  map.chosen.replaceChildren();
  append(map.chosen, outline, { fill: "none", stroke: "black", "stroke-width": 3 });
}
