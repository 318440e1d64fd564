// Each queue's percentiles and tail.

import { downloadCsv, json, post } from "./api.js";
import { drawLines, isFlagged, pen } from "./charts.js";
import { $, action, element, list } from "./dom.js";
import { SIMULATED, isCount, pointWords, roundedError, shown, shownError, shownValue, statisticWords } from "./words.js";

const LEVELS = [0.5, 0.9, 0.95, 0.99];
const TITLES = ["Queue", "Mean", "50%", "90%", "95%", "99%"];
const BORDERS = { solid: "solid", dash: "dashed", dot: "dotted" }; // the table is the plot's legend
// More digits than the table shows. The plot has fewer, and ends at a probability of 1e-3.
const TABLE = { rtol: 1e-6, atol: 1e-14 };
const PLOT = { rtol: 1e-3, atol: 1e-6 };
// A simulation takes its own 1% for the table. These keep its other runs about as short as that one.
const SIMULATED_PLOT = { rtol: 0.2, atol: 5e-4 };
const SIMULATED_SHARE = { rtol: 0.02, atol: 1e-3 };
const SIMULATED_COUNT = { rtol: 0.01, atol: 1 };
const STEPS = 60;
const HEAVY = 15; // an exponential tail's plot ends at 3 times its 90th percentile

let requests = []; // those behind what is on show
let turn = Promise.resolve();

function markStale() {
  $("numbers").classList.add("stale");
  $("results-csv").disabled = true;
  $("remark").textContent = "";
}

/** Results that belong to another model must not stay on show. */
export function clear() {
  $("summary").replaceChildren();
  list($("flags"), []);
  $("tails").hidden = true;
  $("remark").textContent = "";
}

/** The server cannot take back a request, so each waits for the last, and only the latest is sent. */
function solve(request, current, route = "solve") {
  const answer = turn.then(() => current() && json(post(route, request)));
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
  const [{ model, simulated }, measure] = [reading, $("measure").value];
  const unit = isCount(measure) ? "Numbers of customers." : model.time_unit ? `Times in ${model.time_unit}.` : "";
  const facts = `Load ${shown(100 * reading.load, 4)}%. ${unit}${simulated ? ` ${SIMULATED}` : ""}`;
  $("status").textContent = `${facts} Computing…`;
  try {
    const [summary, records] = [tableRequests(reading, measure), []];
    for (const request of summary) records.push(...((await solve(request, current)) || []));
    if (!current()) return;
    drawTable(records);
    const sf = points(records, measure);
    const tails = { model, outputs: [{ measure, sf }], ...(simulated ? SIMULATED_PLOT : PLOT) };
    const curves = await solve(tails, current);
    if (!current()) return;
    const x = { key: "at", type: sf[0] ? "log" : "linear", title: pointWords(measure, "sf", model.time_unit), shape: isCount(measure) ? "hv" : "linear" };
    const y = { title: statisticWords(measure, "sf") + (simulated ? ", simulated" : ""), type: "log", range: [-3, 0.05], dtick: 1, tickformat: "~%" };
    $("tails").hidden = false;
    await drawLines($("tails"), Map.groupBy(curves, (record) => record.queue), x, y, false);
    requests = [...summary, tails];
    $("tails").classList.remove("stale");
    $("results-csv").disabled = false;
    const remark = simulated ? null : await solve({ model }, current, "empty-setups");
    if (current()) $("remark").textContent = remark?.message.replace(/use skip_empty.*/, "tick “Skip empty queues”.") ?? "";
  } catch (error) {
    if (current()) $("tails").hidden = true;
    if (current() && $("numbers").classList.contains("stale")) clear();
    throw error;
  } finally {
    if (current()) $("status").textContent = facts;
  }
});

/** For the mean and the percentiles, and for the share that is late if a limit was typed. */
function tableRequests({ model, simulated }, measure) {
  const request = (output, tolerance) => ({ model, outputs: [{ measure, ...output }], ...(simulated ? tolerance : TABLE) });
  const [mean, percentiles, late] = [{ stats: ["mean"] }, { quantile: LEVELS }, $("late").value.trim()];
  // A simulation cannot tell on which side of a step the percentile of a count lies, if it is near one.
  const apart = simulated && isCount(measure);
  const summary = apart ? [request(mean), request(percentiles, SIMULATED_COUNT)] : [request({ ...mean, ...percentiles })];
  return late && !isCount(measure) ? [...summary, request({ sf: [late] }, SIMULATED_SHARE)] : summary;
}

/** Up to well beyond the largest percentile: from 0, or for a heavy tail in growing steps. */
function points(records, measure) {
  const largest = (level) => Math.max(0, ...records.filter((record) => record.stat === "quantile" && record.at === level).map((record) => record.value).filter(Number.isFinite));
  const end = 1.5 * largest(0.99) || 1;
  if (!isCount(measure) && largest(0.9) > 0 && end > HEAVY * largest(0.9)) {
    return Array.from({ length: STEPS + 1 }, (_, i) => Number(shown(end * 1e4 ** (i / STEPS - 1), 3)));
  }
  const step = isCount(measure) ? Math.ceil(end / STEPS) : Number((end / STEPS).toPrecision(2));
  return Array.from({ length: Math.ceil(end / step) + 1 }, (_, i) => Number(shown(i * step, 6)));
}

/** With its error, where that would show. */
function percentage({ value, error }) {
  if (value === null) return shown(value);
  if (!(error > 5e-5 * value && error > 1e-6)) return `${shown(value > error ? 100 * value : 0, 3)}%`;
  return `${shown(100 * value, 3)}% ± ${shown(100 * error, 1)}`;
}

function drawTable(records) {
  const rows = [...Map.groupBy(records, (record) => record.queue)].map(([queue, own], i) => {
    const swatch = element("span", { className: "swatch" });
    swatch.style.borderTop = `3px ${BORDERS[pen(i).dash]} ${pen(i).color}`;
    const cells = own.map((record) => {
      const flagged = isFlagged(record);
      const properties = { title: shownError(roundedError(record)), className: flagged ? "flagged" : "" };
      return element("td", properties, record.stat === "sf" ? percentage(record) : shownValue(record), flagged ? "*" : "");
    });
    const error = Math.max(...own.slice(0, TITLES.length - 1).map(roundedError));
    cells.splice(TITLES.length - 1, 0, element("td", { className: "error" }, shownError(error)));
    return element("tr", {}, element("th", { scope: "row", title: queue }, swatch, queue), ...cells);
  });
  const titles = [...TITLES, "Error", ...(records.some((record) => record.stat === "sf") ? ["Late"] : [])];
  const head = element("tr", {}, ...titles.map((title) => element("th", { scope: "col" }, title)));
  $("summary").replaceChildren(element("thead", {}, head), element("tbody", {}, ...rows));
  const remarks = records.filter((record) => !record.converged).map(({ queue, value, message }) => (value === null ? message : `* ${queue}: ${message}`));
  list($("flags"), [...new Set(remarks)]);
  $("numbers").classList.remove("stale");
  $("tails").classList.add("stale");
}

$("results-csv").onclick = action($("results-mistake"), () => {
  return downloadCsv("results.csv", requests.map((request) => post("solve?format=csv", request)));
});
