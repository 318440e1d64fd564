// Lines and heat maps of records, drawn by Plotly.

import { element } from "./dom.js";
import { shown } from "./words.js";

// Okabe and Ito's colours, which the colour-blind can tell apart, with a darker yellow.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#8a7f00"];
const DASHES = ["solid", "dash", "dot"];
const MOST_BELOW = 6; // entries of a legend
const [WIDE_PIXELS, CHART_PIXELS, ENTRY_PIXELS] = [700, 380, 20];
const CONFIG = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]] };

/** The look of the i-th line. */
export const pen = (i) => ({ color: COLOURS[i % COLOURS.length], dash: DASHES[Math.floor(i / COLOURS.length) % DASHES.length] });

/** The least and the largest of the numbers among `values`. */
export const span = (values) => values.filter(Number.isFinite).reduce(([least, most], value) => [Math.min(least, value), Math.max(most, value)], [Infinity, -Infinity]);

/** Plotly reads tags in any text. */
const literal = (text) => (typeof text === "string" ? text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`) : text);

export const isFlagged = (record) => !record.converged && record.value !== null;

const finite = ({ value }) => (Number.isFinite(value) ? value : null);

let plotly; // it is large, so the rest of the page does not wait for it

async function draw(node, traces, x, y) {
  await (plotly ??= new Promise((onload, onerror) => document.head.append(element("script", { src: "static/plotly/plotly.min.js", onload, onerror }))));
  const axis = ({ title, ...more }) => ({ title: { text: literal(title), standoff: 8 }, automargin: true, zeroline: false, ticklabelstandoff: 4, exponentformat: "power", ...more });
  // A long legend stands beside a wide chart. Below a narrow one it gets room of its own.
  const entries = traces.filter((trace) => trace.showlegend !== false && trace.type !== "heatmap").length;
  const isLong = entries > MOST_BELOW;
  const isWide = node.clientWidth >= WIDE_PIXELS;
  const legend = isLong && isWide ? { orientation: "v" } : { orientation: "h", yref: "container", y: 0, yanchor: "bottom" };
  node.style.height = isLong && !isWide ? `${CHART_PIXELS + ENTRY_PIXELS * entries}px` : "";
  const margin = { l: 10, r: 10, t: 24, b: 10 };
  const font = { family: "system-ui, sans-serif", size: 13 };
  return Plotly.react(node, traces, { xaxis: axis(x), yaxis: axis(y), showlegend: true, legend, margin, font }, CONFIG);
}

/** Marks for the records that have no value or a doubtful one. `place` gives their x and y. */
function marks(records, place) {
  const kinds = [
    ["misses its tolerance", "circle-open", "#000", isFlagged],
    ["unstable", "x-thin-open", "#666", (record) => record.status === "unstable"],
    ["infinite", "triangle-up", "#666", (record) => record.value === "Infinity"],
    ["failed", "cross-thin-open", "#b3261e", (record) => record.status === "failed"],
  ];
  return kinds.flatMap(([name, symbol, color, applies]) => {
    const points = records.filter(applies).map(place);
    const [x, y] = [0, 1].map((i) => points.map((point) => literal(point[i])));
    return points.length ? [{ name, x, y, mode: "markers", marker: { symbol, color, size: 9 }, hoverinfo: "x+name", cliponaxis: false }] : [];
  });
}

/** `groups` maps each line's name to its records. `x.key` names the field along the axis. */
export function drawLines(node, groups, { key, shape = "linear", ...x }, y, legend = true) {
  const traces = [...groups].map(([name, records], i) => ({
    name: literal(String(name)),
    x: records.map((record) => literal(record[key])),
    y: records.map(finite),
    mode: records.length > 30 ? "lines" : "lines+markers",
    line: { ...pen(i), shape },
    hoverlabel: { namelength: -1 },
    showlegend: legend,
  }));
  const records = [...groups.values()].flat();
  const [foot, top] = span(records.map(({ value }) => value).filter((value) => value > 0));
  traces.push(...marks(records, (record) => [record[key], record.value === "Infinity" ? top : (record.value ?? foot)]));
  return draw(node, traces, x, y);
}

export function drawMap(node, records, { key: across, ...x }, { key: up, ...y }, { title, type }) {
  const column = (key) => records.map((record) => literal(record[key]));
  const colorbar = { title: { text: literal(title), side: "right" }, thickness: 14, exponentformat: "power" };
  const map = { type: "heatmap", name: "", x: column(across), y: column(up), z: records.map(finite), colorscale: "Viridis", colorbar, hoverongaps: false };
  if (type === "log") {
    // Plotly has no logarithmic colours, so it is given logarithms, and labels of our own.
    Object.assign(map, { text: map.z, hoverinfo: "x+y+text", z: map.z.map((value) => (value > 0 ? Math.log10(value) : null)) });
    const [least, most] = span(map.z);
    colorbar.tickvals = [0, 1, 2, 3, 4].map((i) => least + (i * (most - least)) / 4);
    colorbar.ticktext = colorbar.tickvals.map((power) => shown(10 ** power, 3));
  }
  return draw(node, [map, ...marks(records, (record) => [record[across], record[up]])], { ...x, showgrid: false }, { ...y, showgrid: false });
}
