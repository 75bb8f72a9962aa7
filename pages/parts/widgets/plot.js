// Draws a chart with Plotly, and redraws it in place when its figure changes. See plot.py.

const GRID = "rgba(128, 132, 140, 0.16)";
const AXIS = { gridcolor: GRID, zerolinecolor: GRID, title: { standoff: 12 } };
// Text takes its colour from plot.css, so one template serves light and dark pages.
const TEMPLATE = {
  layout: {
    paper_bgcolor: "rgba(0, 0, 0, 0)",
    plot_bgcolor: "rgba(0, 0, 0, 0)",
    margin: { pad: 6 },
    xaxis: { ...AXIS, showgrid: false, zeroline: false },
    yaxis: AXIS,
    hoverlabel: { align: "left", namelength: -1 },
  },
  data: { bar: [{ marker: { line: { width: 0 } } }], heatmap: [{ colorbar: { outlinewidth: 0 } }] },
};
const CONFIG = { displayModeBar: false, showTips: false };

async function load(src) {
  await new Promise((onload, onerror) => {
    document.head.append(Object.assign(document.createElement("script"), { src, onload, onerror }));
  });
  return window.Plotly;
}

function library(address) {
  return (window.epicorePlotly ??= load(address).catch((error) => {
    window.epicorePlotly = null;
    throw error;
  }));
}

function makePlot(parent) {
  const plot = Object.assign(document.createElement("div"), { className: "epi-plot", role: "img" });
  parent.append(plot);
  plot.watcher = new ResizeObserver(([{ contentRect }]) => {
    if (!plot.isConnected) {
      plot.watcher.disconnect();
      window.Plotly?.purge(plot);
    } else if (contentRect.width && contentRect.width !== plot.width) {
      // The page's style sheet may arrive after its first chart, so the usual size of type does not depend on it.
      const style = getComputedStyle(plot);
      const size = parseFloat(style.getPropertyValue("--epi-chart-type")) || 12;
      Object.assign(plot, { width: contentRect.width, font: { family: style.fontFamily, size } });
      draw(plot);
    }
  });
  plot.watcher.observe(plot);
  return plot;
}

// Plotly draws twice whenever labels outgrow the margins, so a like chart starts from those that the last one needed.
function keepMargins(plot, data, layout) {
  const likeness = JSON.stringify([plot.width, plot.chartTitle, layout.yaxis.type, data.map((trace) => trace.name)]);
  const size = plot._fullLayout?._size;
  if (size && likeness === plot.likeness) layout.margin = { l: size.l, r: size.r, t: size.t, b: size.b };
  plot.likeness = likeness;
}

// One chart a frame, so that the first shows without waiting for the rest.
let turn = Promise.resolve();
const painted = () => new Promise((done) => (document.hidden ? done() : requestAnimationFrame(() => setTimeout(done))));
const draw = (plot) => (turn = turn.then(() => drawNow(plot)).then(painted));

async function drawNow(plot) {
  try {
    const Plotly = await library(plot.address);
    if (!plot.isConnected || plot.drawn === plot.width + plot.text) return;
    if (!plot.drawn) plot.replaceChildren();
    plot.drawn = plot.width + plot.text;
    const { data, layout } = JSON.parse(plot.text).figure;
    keepMargins(plot, data, layout);
    await Plotly.react(plot, data, { ...layout, font: plot.font, width: plot.width, template: TEMPLATE }, CONFIG);
    plot.clearFollowing?.();
  } catch (error) {
    console.error(error);
    plot.drawn = null;
    plot.textContent = "This chart could not be drawn. Reload the page to try again.";
  }
}

// A picture for a slide: on white whatever the page's theme, and with its title.
async function savePicture(plot) {
  const { data, layout } = JSON.parse(plot.text).figure;
  const text = plot.chartTitle.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  const title = { text, x: 0.01, y: 0.98, yanchor: "top", font: { size: 20 } };
  const paper = { paper_bgcolor: "white", plot_bgcolor: "white", margin: { l: 20, r: 30, t: 100, b: 20 } };
  const font = { family: "Helvetica, Arial, sans-serif", size: 15, color: "#222" };
  const filename = plot.chartTitle.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 60);
  const size = { width: 1100, height: Math.max(560, layout.height + 120), scale: 2 };
  const figure = { data, layout: { ...layout, ...paper, title, font, template: TEMPLATE } };
  await (await library(plot.address)).downloadImage(figure, { format: "png", filename, ...size });
}

window.epicorePictures ??= !addEventListener("click", ({ target }) => {
  const plot = target.closest?.(".epi-picture")?.closest('[class*="st-key-chart-"]')?.querySelector(".epi-plot");
  if (plot) savePicture(plot).catch(console.error);
});

export default function ({ data, parentElement }) {
  const text = new TextDecoder().decode(data);
  const { address, title, description, figure, still } = JSON.parse(text);
  if (!figure) return void library(address).catch(console.error);
  const plot = parentElement.querySelector(".epi-plot") ?? makePlot(parentElement);
  Object.assign(plot, { address, text, chartTitle: title, ariaLabel: description });
  plot.style.height = `${figure.layout.height}px`;
  if (still && !window.Plotly) plot.innerHTML = still; // made by svg.py, which escapes all text
  if (plot.width) draw(plot);
}
