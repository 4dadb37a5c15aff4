// The controls. Each changes the address, and the page is drawn from that.
const radios = [...document.getElementsByName("view")];
let map, drawnAt = "";

function draw(hash = location.hash) {
  const view = viewFrom(hash), modes = modesOf(view.quantity, view.level), size = `${byId("map").clientWidth} ${innerWidth}`;
  if (size !== drawnAt) map = drawMap();
  drawnAt = size;
  for (const radio of radios) Object.assign(radio, { disabled: !modes.includes(radio.value), checked: radio.value === view.mode });
  Object.assign(byId("depth"), { value: view.level, disabled: view.quantity !== "vs" });
  byId("depth").setAttribute("aria-valuetext", (byId("level").textContent = run.depth.length ? depthText(run.depth[view.level]) : ""));
  byId("quantity").value = view.quantity;
  byId("find").value = view.cell;
  byId("zoom").value = view.zoom;
  byId("mask").checked = view.mask;
  paintMap(map, view);
  showCell(view);
}

// Steps of the slider and of the arrow keys replace the last address, or Back would retrace each.
function go(change, replacing = false) {
  if (changed(change) !== location.hash) history[replacing ? "replaceState" : "pushState"](null, "", changed(change));
  draw();
}

for (const quantity of mappable) html(byId("quantity"), "option", { value: quantity }, QUANTITIES[quantity].label);
for (const cell of cells) html(byId("find"), "option", { value: cell }, run.cells.cell[cell]);
for (const depth of zooms) html(byId("zoom"), "option", { value: depth }, `top ${depthText(depth)}`);
byId("depth").max = Math.max(0, run.depth.length - 1);

const on = (id, kind, act) => byId(id).addEventListener(kind, (event) => act(event.target, event));
on("quantity", "change", ({ value }) => go({ quantity: value }));
on("views", "change", ({ value }) => go({ mode: value }));
on("mask", "change", ({ checked }) => go({ mask: checked }));
on("find", "change", ({ value }) => go({ cell: +value }));
on("zoom", "change", ({ value }) => go({ zoom: +value }));
on("depth", "input", ({ value }) => draw(changed({ level: +value }))); // browsers limit how often the address may change
on("depth", "change", ({ value }) => go({ level: +value }, true));
on("map", "keydown", (_, event) => {
  const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] }[event.key];
  if (!way || event.altKey || event.metaKey) return;
  event.preventDefault();
  go({ cell: neighbourOf(viewFrom(location.hash).cell, ...way) }, true);
});
document.addEventListener("click", (event) => {
  const target = event.target.closest("[data-cell]");
  if (!target) return;
  go({ cell: +target.dataset.cell });
  byId("numbers").scrollIntoView({ block: "nearest" });
});
for (const kind of ["hashchange", "pageshow", "resize"]) addEventListener(kind, () => draw());
draw();
