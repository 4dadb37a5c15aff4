// What is shown. It is kept in the address, so that Back, reloading and links all work.
const firstLevel = Math.max(0, run.depth.findIndex((depth) => depth >= Math.min(20, run.depth.at(-1) / 5)));
const mappable = Object.keys(QUANTITIES).filter((quantity) => {
  const { median, linear } = fieldOf(quantity, firstLevel);
  return [...median, ...linear].some(known);
});
if (!mappable.length) mappable.push("moho");
const zooms = [0.01, 0.1, 0.5, 2, 10, 50].filter((depth) => depth > run.depth[1] && depth < run.depth.at(-1));
const modesOf = (quantity, level) =>
  ["median", "linear", "uncertainty", "difference"].filter((mode) => viewOf(fieldOf(quantity, level), mode).some(known));

// Whatever an address lacks, or has wrong, takes its default.
function viewFrom(hash) {
  const given = new URLSearchParams(hash.slice(1)), cell = run.cells.cell.indexOf(given.get("cell"));
  const quantity = mappable.includes(given.get("show")) ? given.get("show") : mappable[0], depth = parseFloat(given.get("depth"));
  const misses = run.depth.map((each) => Math.abs(each - depth));
  const level = known(depth) && misses.length ? misses.indexOf(Math.min(...misses)) : firstLevel, modes = modesOf(quantity, level);
  return {
    cell: cell < 0 ? run.order.find((each) => run.details[each]) ?? 0 : cell,
    quantity,
    level,
    mode: modes.includes(given.get("view")) ? given.get("view") : modes[0] ?? "median",
    mask: given.get("mask") !== "0",
    zoom: zooms.includes(+given.get("zoom")) ? +given.get("zoom") : 0,
    figure: given.has("figure"),
  };
}

function addressOf({ cell, quantity, level, mode, mask, zoom, figure }) {
  const parts = { cell: run.cells.cell[cell], show: quantity, view: mode, depth: run.depth[level] ?? 0 };
  return `#${new URLSearchParams({ ...parts, ...(!mask && { mask: 0 }), ...(zoom && { zoom }), ...(figure && { figure: 1 }) })}`;
}

const changed = (change) => addressOf({ ...viewFrom(location.hash), figure: false, ...change });
