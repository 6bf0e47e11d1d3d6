// The volcano plot, and the bound for the genes chosen in it.
const { heights, firsts, ks, tested, xLabel, yLabel, confidence, caveat } = data.volcano;
const effects = data.volcano.effects.map((value) => (value === null ? NaN : Number(String(value).replace("inf", "Infinity"))));
const canvas = byId("volcano");
const MARGIN = { left: 52, right: 12, top: 14, bottom: 44 };
const [xLow, xHigh] = extent(effects);
const [yLow, yHigh] = extent(heights);
const genesOf = new Map();
data.ids.forEach((id, gene) => (genesOf.get(id) ?? genesOf.set(id, []).get(id)).push(gene));
let view, backdrop, drawing;

function extent(values) {
  let [low, high] = [0, 0];
  for (const value of values.filter(Number.isFinite)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  const room = 0.03 * (high - low) || 1;
  return [low - room, high + room];
}

// Fewer than k false genes exceed threshold k, so all the others above it are true.
function leastTrue() {
  const arrivals = new Int32Array(ks.length + 1);
  chosen.forEach((isChosen, gene) => (arrivals[firsts[gene]] += isChosen));
  let [above, best] = [0, 0];
  ks.forEach((k, place) => (best = Math.max(best, (above += arrivals[place]) - (k - 1))));
  return best;
}

function pastedIds() {
  // An id may hold a space or a comma, so a line is split only if it is no id itself.
  const split = (text, marks) => text.split(marks).map((part) => part.trim()).filter(Boolean);
  const unquoted = (id) => (genesOf.has(id) ? id : id.replace(/^["']|["']$/g, ""));
  const resolve = (marks) => (id) => (genesOf.has(unquoted(id)) ? [unquoted(id)] : split(id, marks));
  const ids = split(byId("list").value, /[\r\n]+/).flatMap(resolve(/[\t,;]+/)).flatMap(resolve(/\s+/));
  return [...new Set(ids.map(unquoted))];
}

const cutOffs = () => ({
  height: byId("height").value === "" ? -Infinity : Number(byId("height").value),
  effect: Math.abs(Number(byId("effect").value)),
  side: Number(byId("side").value),
});

function choose() {
  const ids = pastedIds();
  const { height, effect, side } = cutOffs();
  const unmatched = ids.filter((id) => !genesOf.has(id));
  chosen.fill(0);
  for (const id of ids) for (const gene of genesOf.get(id) ?? []) chosen[gene] = 1;
  for (let gene = 0; gene < tested && !ids.length; gene++) {
    const isLarge = !effect || Math.abs(effects[gene]) >= effect;
    chosen[gene] = heights[gene] >= height && isLarge && (!side || side * effects[gene] > 0);
  }
  byId("unmatched").textContent = unmatched.length
    ? `${thousands(unmatched.length)} of the ${thousands(ids.length)} ids match no gene: ${unmatched.slice(0, 5).join(", ")}`
    : ids.length ? "The list is used, and not the cut-offs." : "";
  for (const name of ["height", "effect"]) byId(`${name}-slider`).value = byId(name).value;
  showBound();
  showTable();
  drawing ??= requestAnimationFrame(draw);
}

function showBound() {
  const [size, least] = [chosen.reduce((sum, isChosen) => sum + isChosen, 0), leastTrue()];
  const share = Math.ceil((1000 * (size - least)) / Math.max(size, 1)) / 10;
  const headline = document.createElement("b");
  headline.textContent = size ? `At least ${thousands(least)} of these ${thousands(size)} are true.` : "No gene is chosen.";
  const detail = size ? `${confidence}, at most ${thousands(size - least)} (${share}%) are false.${caveat}` : "";
  byId("bound").replaceChildren(headline, " ", detail);
}

function ticks(low, high, most) {
  const unit = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = unit * [1, 2, 5, 10].find((factor) => (high - low) / (unit * factor) <= most);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => Number(((first + i) * step).toPrecision(8)));
}

// Axes and all genes in grey are drawn once for each size, so that a drag redraws only the chosen.
function drawBackdrop() {
  const [width, height, scale] = [canvas.clientWidth, canvas.clientHeight, window.devicePixelRatio];
  const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
  const [across, up] = [(right - MARGIN.left) / (xHigh - xLow), (bottom - MARGIN.top) / (yHigh - yLow)];
  view = {
    right, bottom, scale,
    x: (effect) => MARGIN.left + (Math.min(Math.max(effect, xLow), xHigh) - xLow) * across,
    y: (value) => bottom - (Math.min(Math.max(value, yLow), yHigh) - yLow) * up,
    effectAt: (x) => xLow + (x - MARGIN.left) / across,
    heightAt: (y) => yLow + (bottom - y) / up,
  };
  backdrop = document.createElement("canvas");
  for (const target of [canvas, backdrop]) [target.width, target.height] = [width * scale || 1, height * scale || 1];
  const pen = backdrop.getContext("2d");
  pen.scale(scale, scale);
  Object.assign(pen, { font: "13px system-ui, sans-serif", textAlign: "center", textBaseline: "middle", fillStyle: "#333" });
  pen.fillRect(MARGIN.left, MARGIN.top, 1, bottom - MARGIN.top);
  pen.fillRect(MARGIN.left, bottom, right - MARGIN.left, 1);
  for (const tick of ticks(xLow, xHigh, Math.max(width / 80, 2))) {
    pen.fillRect(view.x(tick), bottom, 1, 5);
    pen.fillText(tick, view.x(tick), bottom + 14);
  }
  for (const tick of ticks(yLow, yHigh, 7)) {
    pen.fillRect(MARGIN.left - 4, view.y(tick), 4, 1);
    pen.fillText(tick, MARGIN.left - 18, view.y(tick), 26);
  }
  pen.fillText(xLabel, (MARGIN.left + right) / 2, height - 9, right - MARGIN.left);
  dots(pen, "#c4c4c4", 1.5, () => true);
  pen.fillStyle = "#333";
  pen.rotate(-Math.PI / 2);
  pen.fillText(yLabel, -(MARGIN.top + bottom) / 2, 9);
}

function dots(pen, colour, radius, isShown) {
  const drawn = new Set(); // Many genes share a pixel.
  pen.fillStyle = colour;
  effects.forEach((effect, gene) => {
    if (!isShown(gene) || Number.isNaN(effect)) return;
    const [x, y] = [view.x(effect), view.y(heights[gene])];
    if (drawn.size === drawn.add(Math.round(x) * 4096 + Math.round(y)).size) return;
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.fill();
  });
}

function draw() {
  drawing = undefined;
  if (!backdrop) drawBackdrop();
  const pen = canvas.getContext("2d");
  pen.resetTransform();
  pen.clearRect(0, 0, canvas.width, canvas.height);
  pen.drawImage(backdrop, 0, 0);
  pen.scale(view.scale, view.scale);
  dots(pen, "#0072b2", 2.3, (gene) => chosen[gene]);
  if (byId("list").value.trim()) return;
  const { height, effect, side } = cutOffs();
  pen.setLineDash([5, 4]);
  pen.beginPath();
  pen.moveTo(MARGIN.left, view.y(height));
  pen.lineTo(view.right, view.y(height));
  for (const at of [-effect, effect].filter((at) => effect && side * at >= 0 && xLow < at && at < xHigh)) {
    pen.moveTo(view.x(at), MARGIN.top);
    pen.lineTo(view.x(at), view.bottom);
  }
  pen.stroke();
}

function setCutOffs(values) {
  for (const [name, value] of Object.entries(values)) byId(name).value = Number(value.toPrecision(3));
  byId("list").value = "";
  choose();
}

function nameNearest({ offsetX, offsetY }) {
  let [nearest, least] = [undefined, 8];
  effects.forEach((effect, gene) => {
    const distance = Math.abs(view.x(effect) - offsetX) + Math.abs(view.y(heights[gene]) - offsetY);
    if (distance < least) [nearest, least] = [gene, distance];
  });
  byId("hover").textContent = nearest === undefined ? "" : `${data.ids[nearest]}, rank ${thousands(nearest + 1)}`;
}

function drag(event) {
  if (!view) return;
  if (event.type === "click" || (event.buttons && event.pointerType !== "touch")) {
    setCutOffs({ height: view.heightAt(event.offsetY), effect: Math.abs(view.effectAt(event.offsetX)) });
  } else nameNearest(event);
}

function save() {
  const asText = (id) => (/^'*\s*[=+\-@]/.test(id) ? `'${id}` : id); // or a spreadsheet would run it
  const lines = data.ids.filter((_, gene) => chosen[gene]).map((id) => `${asText(id)}\n`);
  const href = URL.createObjectURL(new Blob(lines, { type: "text/plain" }));
  Object.assign(document.createElement("a"), { href, download: "chosen_genes.txt" }).click();
}

for (const [name, low, high] of [["height", yLow, yHigh], ["effect", 0, Math.max(-xLow, xHigh)]]) {
  const slider = Object.assign(byId(`${name}-slider`), { min: low, max: high });
  slider.addEventListener("input", () => setCutOffs({ [name]: Number(slider.value) }));
}
for (const name of ["height", "effect", "side"]) {
  byId(name).addEventListener("input", () => setCutOffs({}));
}
for (const kind of ["click", "pointermove"]) canvas.addEventListener(kind, drag);
byId("list").addEventListener("input", choose);
byId("save").addEventListener("click", save);
new ResizeObserver(() => {
  backdrop = undefined;
  drawing ??= requestAnimationFrame(draw);
}).observe(canvas);
byId("height").value = Math.floor(data.volcano.start * 1000) / 1000;
byId("effect").value = 0;
choose();
