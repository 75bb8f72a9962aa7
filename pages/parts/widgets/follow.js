// Draws a curve over a chart while a slider is dragged, from runs that the server made beforehand. See follow.py.

const LINGER_MS = 4000; // a handle that comes back to where it was causes no redraw, so the curve leaves by itself
const classOf = (key) => `st-key-${key.trim().replace(/[^a-zA-Z0-9_-]/g, "-")}`;
const page = (window.epicoreFollow ??= { parts: new Map(), held: false });

function decoded(text) {
  return new Float32Array(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
}

function clear(plot) {
  plot.querySelectorAll(".epi-follow").forEach((path) => path.remove());
  plot.querySelectorAll(".epi-dimmed").forEach((trace) => trace.classList.remove("epi-dimmed"));
}

function clearLater(plot) {
  clearTimeout(plot.lingering);
  plot.lingering = setTimeout(() => (page.held ? clearLater(plot) : clear(plot)), LINGER_MS);
}

// The curve's heights at `place`, which runs from 0 to 1 along the handle's reach.
function heightsAt(frames, place) {
  const { places, x } = frames;
  const values = (frames.values ??= decoded(frames.heights));
  const below = Math.min(places.findLastIndex((each) => each <= place), places.length - 2);
  const share = (place - places[below]) / (places[below + 1] - places[below]);
  return x.map((_, at) => {
    const [a, b] = [values[below * x.length + at], values[(below + 1) * x.length + at]];
    if (!share) return a;
    // Epidemics grow by factors, so the log scale is the one on which two runs are nearly parallel.
    return a > 0 && b > 0 ? a * (b / a) ** share : a + share * (b - a);
  });
}

function lineOutline(xs, ys) {
  const pen = (at) => (Number.isFinite(ys[at - 1]) ? "L" : "M");
  return ys.map((y, at) => (Number.isFinite(y) ? `${pen(at)}${xs[at]},${y}` : "")).join("");
}

function barsOutline(bars, ys, { xaxis, yaxis }) {
  const base = yaxis.d2p(0);
  const outline = (y, at) => `M${xaxis.c2p(bars[at].p0)},${base}V${y}H${xaxis.c2p(bars[at].p1)}V${base}`;
  return ys.map((y, at) => (Number.isFinite(y) && bars[at] ? outline(y, at) : "")).join("");
}

function draw(frames, place) {
  const plot = document.querySelector(`.${classOf(`chart-${frames.chart}`)} .js-plotly-plot`);
  const layer = plot?.querySelector(".scatterlayer, .barlayer");
  if (!layer) return;
  const { xaxis, yaxis } = plot._fullLayout;
  const ys = heightsAt(frames, place).map((height) => Math.max(Math.min(yaxis.d2p(height), 1e5), -1e5));
  const bars = plot.calcdata.find(([{ trace }]) => trace.type === "bar" && trace.name === frames.name);
  const outline = bars ? barsOutline(bars, ys, plot._fullLayout) : lineOutline(frames.x.map((x) => xaxis.d2p(x)), ys);
  let path = [...plot.querySelectorAll(".epi-follow")].find((each) => each.dataset.name === frames.name);
  if (!path) {
    path = layer.parentNode.appendChild(document.createElementNS(layer.namespaceURI, "path"));
    Object.assign(path.dataset, { name: frames.name });
    path.classList.add("epi-follow");
  }
  path.setAttribute("d", outline);
  path.style.stroke = frames.colour;
  for (const trace of layer.querySelectorAll(".trace")) {
    const { name, fill } = trace.__data__[0].trace;
    if (name === frames.name || (fill === "toself" && name.startsWith(frames.name))) trace.classList.add("epi-dimmed");
  }
  plot.clearFollowing = () => clear(plot);
  clearLater(plot);
}

function moved(handle) {
  const [value, least, most] = [handle.value, handle.min, handle.max].map(Number);
  const place = Math.min(Math.max((value - least) / (most - least), 0), 1);
  for (const frames of [...page.parts.values()].flat()) {
    const slider = handle.closest(`.${classOf(frames.slider)}`);
    if (slider?.querySelectorAll("input[type=range]")[frames.handle] === handle) draw(frames, place);
  }
}

// The handle's own attributes change alike for a mouse, a finger and a key. The server moves it too, but without focus.
function watch() {
  addEventListener("pointerdown", () => (page.held = true), true);
  for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => (page.held = false), true);
  page.watcher = new MutationObserver((changes) => {
    // Both handles of a range are written anew when one moves.
    const altered = changes.filter(({ target, oldValue }) => target.getAttribute("value") !== oldValue);
    for (const handle of new Set(altered.map((change) => change.target))) {
      if (handle.type === "range" && (page.held || handle === document.activeElement)) moved(handle);
    }
  });
  page.watcher.observe(document.body, { subtree: true, attributeFilter: ["value"], attributeOldValue: true });
}

export default function ({ data }) {
  const { key, frames } = JSON.parse(new TextDecoder().decode(data));
  page.parts.set(key, frames);
  if (!page.watcher) watch();
}
