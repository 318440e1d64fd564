// Running a sweep of the model, and drawing any sweep of the store.

import { call, downloadCsv, json, pages, post } from "./api.js";
import { drawLines, drawMap, span } from "./charts.js";
import { $, action, element, offer } from "./dom.js";
import { isRate, parameterWords, pointWords, shown, statisticWords } from "./words.js";

const POINTS = 21;
const USUAL_LEVEL = "0.95"; // chosen at first, wherever it is on offer
const MOST_RECORDS = 500_000;
const MOST_LINES = 40;
const WIDE = 30; // values that span more than this factor start on a logarithmic scale
const TOLERANCE = { rtol: 1e-6, atol: 1e-14 };
const SIMULATED_TOLERANCE = { rtol: 0.03 }; // a tenth of the time that 1% would take
const POLL_MILLISECONDS = 400;

let sweeps = [];
let edition = 0; // counts the changes of the model
const own = new Map(); // for each sweep that was run here, the unit in which its demand was typed
const chosen = () => sweeps.find((sweep) => sweep.name === $("sweep").value);
const say = (text) => ($("sweep-status").textContent = text);

async function listSweeps(wanted) {
  sweeps = (await json(call("store/sweeps"))).filter((sweep) => sweep.parameters.length);
  const names = sweeps.map(({ name, points }) => [name, `${name} (${points} points)`]);
  const pairs = [["", sweeps.length ? "Choose…" : "None yet"], ...names];
  if (wanted || String(pairs.map(([, text]) => text)) !== String([...$("sweep").options].map((option) => option.text))) offer($("sweep"), pairs, wanted);
}

export const refresh = action($("sweep-mistake"), () => listSweeps());

/** The model has changed, so a sweep of the earlier one is closed. It stays in the store. */
export function withdraw() {
  edition += 1;
  if (!own.has($("sweep").value)) return;
  $("sweep").value = "";
  open();
}

export const run = action($("sweep-mistake"), async (current, getReading) => {
  const [{ model, rate_scale, simulated }, parameter, begun] = [getReading(), $("swept").value, edition];
  const perTypedUnit = (text) => (isRate(parameter) && model.rate_unit && Number.isFinite(Number(text)) ? `${text.trim()}/${model.rate_unit}` : text);
  const grid = { [parameter]: { start: perTypedUnit($("from").value), stop: perTypedUnit($("to").value), num: POINTS } };
  const outputs = [{ measure: $("measure").value, quantile: [0.5, 0.95, 0.99], stats: ["mean"] }];
  const name = `${$("swept").selectedOptions[0].text}, ${new Date().toLocaleString("sv").replaceAll(":", ".")}`;
  let status = await json(post("sweeps", { name, model, grid, outputs, ...(simulated ? SIMULATED_TOLERANCE : TOLERANCE) }));
  while (["queued", "running"].includes(status.state) && current()) {
    say(`The sweep is ${status.state}: ${status.computed + status.cached + status.unstable + status.failed} of ${status.total} points.`);
    await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
    status = await json(call(`sweeps/${status.id}`));
  }
  if (!current()) return;
  say("");
  if (status.state !== "done") throw new Error(status.message || `The sweep was ${status.state}.`);
  own.set(status.name, { unit: model.rate_unit, scale: rate_scale });
  if (begun !== edition) return listSweeps();
  await listSweeps(status.name);
  await open(`${outputs[0].measure} quantile`);
});

const open = action($("sweep-mistake"), async (current, statistic) => {
  const sweep = chosen();
  $("statistic").parentNode.hidden = $("sweep-csv").hidden = !sweep;
  $("sweep-chart").hidden = true;
  if (!sweep) return $("choices").replaceChildren();
  offer($("statistic"), sweep.statistics.map(([measure, stat]) => [`${measure} ${stat}`, statisticWords(measure, stat)]), statistic);
  const [measure, stat] = $("statistic").value.split(" ");
  say("Loading…");
  let records = [];
  try {
    for await (const page of pages({ sweep: sweep.name, measure, stat })) {
      const total = Number(page.headers.get("X-Total-Count"));
      if (total > MOST_RECORDS) throw new Error(`These are ${total} values, and the page draws ${MOST_RECORDS}: use qinvert query --plot.`);
      records = records.concat(await page.json());
    }
  } finally {
    say("");
  }
  if (!current()) return;
  const typed = own.get(sweep.name) ?? { scale: 1 };
  for (const key of sweep.parameters.filter(isRate)) for (const record of records) record[key] *= typed.scale;
  const titles = { queue: "queue", at: pointWords(measure, stat, sweep.time_unit) };
  const dimensions = [...sweep.parameters, "queue", "at"].map((key) => {
    const values = [...new Set(records.map((record) => record[key]))];
    if (typeof values[0] === "number") values.sort((a, b) => a - b);
    return { key, values, title: titles[key] ?? parameterWords(key, sweep.time_unit, typed.unit) };
  });
  const isSimulated = records.some((record) => record.message?.includes("simulated"));
  draw(records, dimensions, statisticWords(measure, stat, sweep.time_unit) + (isSimulated ? ", simulated" : ""), stat === "sf");
});

/** One dimension goes across, a second gives the lines or the map's rows, and the rest are fixed. */
function draw(records, dimensions, title, isTail) {
  const [focused, labels] = [document.activeElement.id, []];
  function choose(id, text, pairs) {
    const select = offer(element("select", { id }), pairs, $(id)?.value ?? USUAL_LEVEL);
    select.onchange = () => draw(records, dimensions, title, isTail);
    labels.push(element("label", { hidden: pairs.length < 2 }, text, select));
    return select.selectedIndex;
  }
  const varying = dimensions.filter(({ values }, i) => values.length > 1 || i === 0);
  const x = varying[choose("across", "Across", varying.map(({ key, title }) => [key, title]))];
  const views = varying.filter((other) => other !== x).flatMap((by) => [
    ...(by.key === "queue" || by.key === "at" ? [] : [{ by, map: true, text: `heat map over ${by.title}` }]),
    ...(by.values.length > MOST_LINES ? [] : [{ by, text: `a line for each ${by.title}` }]),
  ]);
  const { by, map } = views[choose("view", "Draw", views.map(({ text }) => [text, text]))] ?? {};
  let rows = records;
  for (const { key, values, title } of dimensions.filter((other) => other !== x && other !== by && other.values[0] != null)) {
    const value = values[choose(`fixed-${key}`, title, values.map((value) => [value, shown(value, 10)]))];
    labels.at(-1).hidden = false;
    rows = rows.filter((record) => record[key] === value);
  }
  const [least, most] = span(rows.map((record) => record.value));
  const suitable = isTail || (least > 0 && most > WIDE * least) ? "log" : "linear";
  const type = [suitable, "linear", "log"][choose("scale", "Scale", [["", "automatic"], ["linear", "linear"], ["log", "logarithmic"]])];
  $("choices").replaceChildren(...labels);
  $(focused)?.focus();

  if (axis(x).type !== "category") rows = rows.toSorted((a, b) => a[x.key] - b[x.key]);
  $("sweep-chart").hidden = false;
  if (map) return drawMap($("sweep-chart"), rows, axis(x), axis(by), { title, type });
  const name = (record) => (!by || by.key === "queue" ? record.queue : `${by.title} = ${shown(record[by.key], 10)}`);
  const y = { title, type, rangemode: "tozero", ...(type === "log" && ticks(least, most)) };
  return drawLines($("sweep-chart"), Map.groupBy(rows, name), axis(x), y);
}

/** A grid whose steps grow gets a logarithmic axis. */
function axis({ key, title, values }) {
  if (typeof values[0] !== "number") return { key, title, type: "category" };
  const grows = values[0] > 0 && values.at(-1) - values.at(-2) > 4 * (values[1] - values[0]) && values.at(-1) > WIDE * values[0];
  return { key, title, type: "linear", ...(grows && { type: "log", ...ticks(values[0], values.at(-1)) }) };
}

/** Of a logarithmic axis: 1, 2 and 5 in full where there is room, or else powers of ten. */
const ticks = (least, most) => (most < 1e4 * least ? { dtick: "D2", tickformat: "~g" } : {});

$("sweep").onfocus = refresh;
$("sweep").onchange = $("statistic").onchange = () => open();
$("sweep-csv").onclick = action($("sweep-mistake"), () => downloadCsv("sweep.csv", pages({ sweep: chosen().name, format: "csv" })));
