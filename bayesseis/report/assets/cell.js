// One cell: its numbers, its profile and its Moho.
const LAYERS = { p_isotropic: "none", p_one_layer: "one", p_plunging: "one that plunges", p_two_layers: "two" };

function listFacts(cell) {
  const value = (column, digits) => shown(valueOf(column, cell), digits), has = (column) => known(valueOf(column, cell));
  const estimate = (name, digits, units) => [
    has(`${name}_median`) && `${value(`${name}_median`, digits)}${units} (${value(`${name}_q05`, digits)} to ${value(`${name}_q95`, digits)})`,
    has(`${name}_linear`) && `linear ${value(`${name}_linear`, digits)}${units}`,
    valueOf(`${name}_masked`, cell) > 0 && "not constrained by the data",
  ];
  const facts = {
    Place: [`lat ${valueOf("lat", cell)}, lon ${valueOf("lon", cell)}`],
    Status: [run.cells.status[cell], has("rhat_max") && `R-hat ${value("rhat_max", 3)}, ${value("ess_min", 0)} effective draws`, run.cells.reason[cell]],
    Data: [run.details[cell]?.data],
    Moho: estimate("moho", 1, " km"),
    "Vp/Vs": estimate("vpvs", 2, ""),
    ...Object.fromEntries(Object.entries(run.facts[cell] ?? {}).map(([name, text]) => [name[0].toUpperCase() + name.slice(1), [text]])),
    "Fast axis": estimate("phi", 0, "°"),
    Delay: estimate("dt", 2, " s"),
    "Anisotropic layers": Object.entries(LAYERS).map(([column, name]) => has(column) && `${name} ${Math.round(100 * valueOf(column, cell))} %`),
    "Worst misfit": [has("posterior_misfit") && `${value("posterior_misfit", 2)} times the errors`, has("linear_misfit") && `linear ${value("linear_misfit", 2)}`],
    Warnings: [run.cells.warnings[cell]],
  };
  byId("facts").replaceChildren();
  for (const [name, parts] of Object.entries(facts).filter(([, parts]) => parts.some(Boolean))) {
    html(byId("facts"), "dt", {}, name);
    html(byId("facts"), "dd", {}, parts.filter(Boolean).join("; "));
  }
  const { z, level } = departures[cell];
  if (!known(z)) return;
  const there = { cell, quantity: "vs", mode: "difference", level, zoom: zooms.find((bottom) => bottom > 1.5 * run.depth[level]) ?? 0 };
  html(byId("facts"), "dt", {}, "Linear model");
  const words = html(byId("facts"), "dd", {}, `departs most, by ${z.toFixed(1)} standard deviations, at `);
  html(words, "a", { href: changed(there), id: "departure" }, depthText(run.depth[level]));
}

function drawProfile(cell, depth, zoom) {
  const [low, median, high, linear] = ["q05", "q50", "q95", "linear"].map((name) => profileOf(name, cell));
  byId("profile").replaceChildren();
  if (![...median, ...linear].some(known)) return;
  const deepest = run.depth.findLast((_, level) => known(median[level]) || known(linear[level]));
  const hasMoho = known(valueOf("moho_median", cell)) || known(valueOf("moho_linear", cell));
  const bottom = zoom || (hasMoho && !(depth > 90) ? Math.min(deepest, Math.max(100, (valueOf("moho_q95", cell) || 0) + 25)) : deepest);
  const unit = bottom <= run.metresTo ? "m" : "km", scaled = (values) => [...values].map((value) => value * (unit === "m" ? 1000 : 1));
  const inView = (values) => values.filter((vs, level) => vs > 0 && run.depth[level] <= bottom);
  const speeds = [median, linear].flatMap(inView), bounds = [...speeds, ...[low, high].flatMap(inView)];
  const withMoho = hasMoho && !(valueOf("moho_q05", cell) > bottom), width = byId("profile").clientWidth;
  const x = scaled(hasMoho && !zoom ? [Math.min(2.8, ...speeds) - 0.1, 5] : extent(bounds, 0.1)), y = scaled([bottom, 0]), levels = scaled(run.depth);
  const frame = { height: 380, y, xLabel: `Vs (${unit}/s)`, yLabel: `depth (${unit})` };
  const plot = axes(byId("profile"), { ...frame, x, width: Math.floor((withMoho ? 0.72 : 1) * width) });
  const own = (values) => scaled(values).filter((_, level) => run.depth[level] <= deepest);
  plot.band(own(low), own(run.depth), own(high), own(run.depth), POSTERIOR);
  plot.line(scaled(median), levels, POSTERIOR, { "stroke-width": 1.8 });
  plot.line(scaled(linear), levels, LINEAR, { "stroke-width": 1.4 });
  plot.line(x, scaled([depth, depth]), "#777", { "stroke-dasharray": "2 3" });
  if (!withMoho) return;

  const { range, counts } = run.details[cell]?.moho ?? { range: [], counts: [] }, step = (range[1] - range[0]) / counts.length;
  const moho = axes(byId("profile"), { width: Math.floor(0.28 * width), height: 380, x: [0, 1.1 * Math.max(1, ...counts)], y, xLabel: "Moho", xText: null, yText: null });
  const edges = counts.flatMap((_, i) => [range[0] + i * step, range[0] + (i + 1) * step]);
  moho.band(counts.flatMap((count) => [count, count]), edges, [0, 0], range, POSTERIOR).setAttribute("opacity", 0.9);
  moho.line([0, 1.1 * Math.max(1, ...counts)], Array(2).fill(valueOf("moho_linear", cell)), LINEAR, { "stroke-width": 1.4 });
}

function showCell(view) {
  byId("name").textContent = run.cells.cell[view.cell];
  listFacts(view.cell);
  drawProfile(view.cell, view.quantity === "vs" ? run.depth[view.level] : NaN, view.zoom);
  showFits(view);
}
