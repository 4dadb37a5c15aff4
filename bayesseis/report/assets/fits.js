// A cell's data against their predictions.
const ROWS = ["data", "narrow", "wide", "linear", "low", "high"];

function drawFit({ label, trace, log, misfits, assumed, x: given, xLabel, yLabel, rows }) {
  const values = unpack(rows), count = values.length / ROWS.length;
  const { data, narrow, wide, linear, low, high } = Object.fromEntries(
    ROWS.map((name, row) => [name, [...values.subarray(row * count, (row + 1) * count)]]),
  );
  const x = trace ? data.map((_, i) => given[0] + (i * (given[1] - given[0])) / (count - 1)) : given;
  const ends = (error) => [-1, 1].map((sign) => data.map((value, i) => value + sign * error[i]));
  const trusted = data.filter((value, i) => !log || !(narrow[i] > 0.1 * value));
  const figure = html(byId("fits"), "figure"), caption = html(figure, "figcaption", {}, label + (assumed ? " (errors assumed)" : ""));
  const note = html(caption, "span", { class: "misfit" }, misfits.some(known) ? " misfit" : "");
  for (const [misfit, name] of [[misfits[0], "posterior"], [misfits[1], "linear"]]) {
    if (known(misfit)) html(note, "span", { class: name }, ` ${misfit.toFixed(2)} ${name}`);
  }
  const plot = axes(figure, {
    width: figure.clientWidth, height: 210, log, name: label, xLabel, yLabel, y: extent([...trusted, ...linear, ...low, ...high], 0.08),
    x: trace ? given : log ? [Math.min(...x) / 1.1, Math.max(...x) * 1.1] : extent(x, 0.05),
  });
  const bars = ([under, over], stroke, width) =>
    x.forEach((at, i) => plot.line([at, at], [under[i], over[i]], stroke, { "stroke-width": width }));
  if (trace) {
    for (const [[under, over], fill] of [[ends(wide), "#bbb"], [ends(narrow), "#555"]]) plot.band(x, under, x, over, fill);
  } else {
    bars(ends(wide), "#ddd", 4);
    bars(ends(narrow), "#555", 0.8);
  }
  if (trace || log) {
    plot.band(x, low, x, high, POSTERIOR).setAttribute("opacity", 0.6);
    plot.line(x, linear, LINEAR, { "stroke-dasharray": "4 2" });
  } else {
    bars([low, high], POSTERIOR, 3);
    x.forEach((at, i) => known(linear[i]) && svg(plot.inside, "path", { d: `M${plot.X(at) - 3} ${plot.Y(linear[i])}h6`, stroke: LINEAR }));
  }
  if (trace) plot.line(x, data, "black");
  else x.forEach((at, i) => known(data[i]) && svg(plot.inside, "circle", { cx: plot.X(at), cy: plot.Y(data[i]), r: 1.8 }));
}

function showFits({ cell, figure }) {
  const detail = run.details[cell], fits = byId("fits"), hasFigure = Boolean(detail?.picture);
  fits.replaceChildren();
  byId("key").hidden = !detail?.fits?.length || (figure && hasFigure);
  if (figure && hasFigure) html(fits, "img", { src: `data:image/png;base64,${detail.picture}`, alt: "The cell's figure" });
  else detail?.fits?.forEach(drawFit);
  if (detail?.problem) html(fits, "p", {}, detail.problem);
  else if (hasFigure) html(html(fits, "p"), "a", { href: changed({ cell, figure: !figure }) }, figure ? "Back to the fits" : "The cell's figure");
  else if (detail) html(fits, "p", { class: "hint" }, "To draw this cell for a paper: bayesseis plot DIR --cell NAME");
  else if (["converged", "unconverged", "linear"].includes(run.cells.status[cell])) {
    html(fits, "p", {}, "This page has no room for the fits of so many cells. To draw them: bayesseis plot DIR --cell NAME");
  }
}
