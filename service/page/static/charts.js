// Lines and heat maps of records, drawn by Plotly.

// Okabe and Ito's colours, which the colour-blind can tell apart, with a darker yellow.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#8a7f00"];
const DASHES = ["solid", "dash", "dot", "dashdot"];
const CONFIG = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]] };

export const colour = (i) => COLOURS[i % COLOURS.length];

/** Plotly reads tags in any text. */
const literal = (text) => (typeof text === "string" ? text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`) : text);

const isFlagged = (record) => !record.converged && record.value !== null;

function draw(node, traces, x, y) {
  const axis = ({ title, ...more }) => ({ title: { text: literal(title), standoff: 8 }, automargin: true, zeroline: false, exponentformat: "power", ...more });
  const legend = { orientation: "h", yref: "container", y: 0, yanchor: "bottom" };
  const margin = { l: 10, r: 10, t: 24, b: 10 };
  const font = { family: "system-ui, sans-serif", size: 13 };
  return Plotly.react(node, traces, { xaxis: axis(x), yaxis: axis(y), showlegend: true, legend, margin, font }, CONFIG);
}

/** Marks for the records that have no value or a doubtful one. `place` gives their x and y. */
function marks(records, place) {
  const kinds = [
    ["misses its tolerance", "circle-open", "#000", isFlagged],
    ["unstable", "x-thin-open", "#666", (record) => record.status === "unstable"],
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
    y: records.map((record) => record.value),
    mode: records.length > 30 ? "lines" : "lines+markers",
    line: { color: colour(i), dash: DASHES[Math.floor(i / COLOURS.length) % DASHES.length], shape },
    hoverlabel: { namelength: -1 },
    showlegend: legend,
  }));
  const records = [...groups.values()].flat();
  const foot = records.reduce((least, { value }) => (value > 0 && value < least ? value : least), Infinity);
  traces.push(...marks(records, (record) => [record[key], record.value ?? foot]));
  return draw(node, traces, x, y);
}

export function drawMap(node, records, { key: across, ...x }, { key: up, ...y }, title) {
  const column = (key) => records.map((record) => literal(record[key]));
  const colorbar = { title: { text: literal(title), side: "right" }, thickness: 14, exponentformat: "power" };
  const map = { type: "heatmap", name: "", x: column(across), y: column(up), z: column("value"), colorscale: "Viridis", colorbar, hoverongaps: false };
  return draw(node, [map, ...marks(records, (record) => [record[across], record[up]])], { ...x, showgrid: false }, { ...y, showgrid: false });
}
