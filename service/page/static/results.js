// Each queue's percentiles and tail.

import { downloadCsv, json, post } from "./api.js";
import { drawLines, isFlagged, pen } from "./charts.js";
import { $, action, element, list } from "./dom.js";
import { isCount, pointWords, roundedError, shown, shownError, statisticWords } from "./words.js";

const LEVELS = [0.5, 0.9, 0.95, 0.99];
const TITLES = ["Queue", "Mean", "50%", "90%", "95%", "99%", "Error"];
const BORDERS = { solid: "solid", dash: "dashed", dot: "dotted" }; // the table is the plot's legend
// More digits than the table shows. The plot has fewer, and ends at a probability of 1e-3.
const TABLE = { rtol: 1e-6, atol: 1e-14 };
const PLOT = { rtol: 1e-3, atol: 1e-6 };
const STEPS = 60;
const HEAVY = 15; // an exponential tail's plot ends at 3 times its 90th percentile

let requests = []; // those behind what is on show
let turn = Promise.resolve();

function markStale() {
  $("numbers").classList.add("stale");
  $("results-csv").disabled = true;
}

/** Results that belong to another model must not stay on show. */
export function clear() {
  $("summary").replaceChildren();
  list($("flags"), []);
  $("tails").hidden = true;
}

/** The server cannot take back a request, so each waits for the last, and only the latest is sent. */
function solve(request, current) {
  const answer = turn.then(() => current() && json(post("solve", request)));
  turn = answer.catch(() => {});
  return answer;
}

export const update = action($("results-mistake"), async (current, reading) => {
  markStale();
  if (!reading || reading.mistake) {
    if (reading) clear();
    $("status").textContent = reading ? "No results until the model is mended." : "Computing…";
    return;
  }
  const [{ model }, measure] = [reading, $("measure").value];
  const unit = isCount(measure) ? "Numbers of customers." : model.time_unit ? `Times in ${model.time_unit}.` : "";
  const facts = `Load ${shown(100 * reading.load, 4)}%. ${unit}`;
  $("status").textContent = `${facts} Computing…`;
  try {
    const summary = { model, outputs: [{ measure, stats: ["mean"], quantile: LEVELS }], ...TABLE };
    const records = await solve(summary, current);
    if (!current()) return;
    drawTable(records);
    const sf = points(records, measure);
    const tails = { model, outputs: [{ measure, sf }], ...PLOT };
    const curves = await solve(tails, current);
    if (!current()) return;
    const x = { key: "at", type: sf[0] ? "log" : "linear", title: pointWords(measure, "sf", model.time_unit), shape: isCount(measure) ? "hv" : "linear" };
    const y = { title: statisticWords(measure, "sf"), type: "log", range: [-3, 0.05], dtick: 1, tickformat: "~%" };
    $("tails").hidden = false;
    await drawLines($("tails"), Map.groupBy(curves, (record) => record.queue), x, y, false);
    requests = [summary, tails];
    $("tails").classList.remove("stale");
    $("results-csv").disabled = false;
  } catch (error) {
    if (current()) $("tails").hidden = true;
    if (current() && $("numbers").classList.contains("stale")) clear();
    throw error;
  } finally {
    if (current()) $("status").textContent = facts;
  }
});

/** Up to well beyond the largest percentile: from 0, or for a heavy tail in growing steps. */
function points(records, measure) {
  const largest = (level) => Math.max(0, ...records.filter((record) => record.at === level).map((record) => record.value).filter(Number.isFinite));
  const end = 1.5 * largest(0.99) || 1;
  if (!isCount(measure) && largest(0.9) > 0 && end > HEAVY * largest(0.9)) {
    return Array.from({ length: STEPS + 1 }, (_, i) => Number(shown(end * 1e4 ** (i / STEPS - 1), 3)));
  }
  const step = isCount(measure) ? Math.ceil(end / STEPS) : Number((end / STEPS).toPrecision(2));
  return Array.from({ length: Math.ceil(end / step) + 1 }, (_, i) => Number(shown(i * step, 6)));
}

function drawTable(records) {
  const rows = [...Map.groupBy(records, (record) => record.queue)].map(([queue, own], i) => {
    const swatch = element("span", { className: "swatch" });
    swatch.style.borderTop = `3px ${BORDERS[pen(i).dash]} ${pen(i).color}`;
    const cells = own.map((record) => {
      const flagged = isFlagged(record);
      return element("td", { title: shownError(roundedError(record)), className: flagged ? "flagged" : "" }, shown(record.value), flagged ? "*" : "");
    });
    const error = Math.max(...own.map(roundedError));
    return element("tr", {}, element("th", { scope: "row", title: queue }, swatch, queue), ...cells, element("td", {}, shownError(error)));
  });
  const head = element("tr", {}, ...TITLES.map((title) => element("th", { scope: "col" }, title)));
  $("summary").replaceChildren(element("thead", {}, head), element("tbody", {}, ...rows));
  const remarks = records.filter((record) => !record.converged).map(({ queue, value, message }) => (value === null ? message : `* ${queue}: ${message}`));
  list($("flags"), [...new Set(remarks)]);
  $("numbers").classList.remove("stale");
  $("tails").classList.add("stale");
}

$("results-csv").onclick = action($("results-mistake"), () => {
  const [summary, tails] = requests;
  return downloadCsv("results.csv", [post("solve?format=csv", summary), post("solve?format=csv", tails)]);
});
