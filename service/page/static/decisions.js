// Changeover matrices, the best order of the stops, and stock levels.

import { json, post } from "./api.js";
import { $, action, element } from "./dom.js";
import * as editor from "./editor.js";
import { SIMULATED, shown, shownValue, withUnit } from "./words.js";

const PAIR_TITLE = /^(switch|change)[ _-]?over[ _-]?to[ ._:]/i;
const STOCK_TITLES = ["Queue", "Base stock", "Fill rate", "Mean on hand", "Mean backlog"];

/** The page's own switches stay out of the text, or clearing them would change nothing. */
function modelText(model) {
  const { skip_empty, idle_resets, ...rest } = model;
  return JSON.stringify($("skip-empty").checked ? rest : model, null, 1);
}

const paragraphs = (texts) => texts.map((text) => element("p", {}, text));

/** Answers that belong to another model must not stay on show. */
export function withdraw() {
  findOrder(null);
  findStock(null);
}

/** Writes the changeovers of a reading into the editor: into a table, as a column for each queue. */
export function adoptChangeovers({ model, queues, rows, notes }) {
  if (editor.isTable()) {
    const times = model.queues.map((queue) => queue.switchover_to ?? {});
    const inMinutes = model.time_unit === "s" && times.flatMap(Object.values).every((time) => time % 60 === 0);
    // Times in shifts, days or weeks would change with the working hours.
    const { shift, day = 24, week = 7 * day } = model.hours_per ?? {};
    const hours = { shift, d: day, week }[model.time_unit];
    const unit = inMinutes || hours ? "min" : model.time_unit;
    const amount = (time) => (hours ? Number((60 * hours * time).toPrecision(14)) : time / (inMinutes ? 60 : 1));
    // Three decimals might be taken for thousands, and four cannot.
    const text = (time) => (/\.\d{3}$/.test(amount(time)) ? `${amount(time)}0` : String(amount(time)));
    const cells = (name) => new Map(times.flatMap((own, i) => (Object.hasOwn(own, name) ? [[rows[i], text(own[name])]] : [])));
    editor.replaceColumns(PAIR_TITLE, queues.map((name) => [withUnit(`switchover_to.${name}`, unit), cells(name)]));
  } else editor.setText(modelText(model));
  const doubts = notes.filter((note) => note.includes("changeovers: "));
  $("order").replaceChildren(...paragraphs(["The changeovers now stand in the model.", ...doubts]));
}

/** Without a model, this only withdraws the last answer. */
export const findOrder = action($("order-mistake"), async (current, getReading) => {
  $("order").replaceChildren();
  if (!getReading) return;
  const { model, queues, rows } = getReading();
  $("order").textContent = "Searching…";
  const found = await json(post("order", { model })).finally(() => current() && $("order").replaceChildren());
  if (!current()) return;
  const route = found.stops.map((names) => names.join(" > ")).join(" → ");
  $("order").replaceChildren(...paragraphs([found.message, route, ...found.notes]));
  if (!(found.after < found.before * (1 - 1e-9))) return;
  // Rates that name periods would have to move to other columns, so such a model becomes a text.
  const hasPeriods = model.queues.some((queue) => typeof queue.arrival_rate === "object");
  function onclick() {
    if (editor.isTable() && !hasPeriods) editor.rearrange(rows, found.stops.flat().map((name) => rows[queues.indexOf(name)]));
    else editor.setText(modelText(found.model));
  }
  $("order").append(element("button", { onclick }, "Use this order"));
});

/** Without a model, this only withdraws the last answer. */
export const findStock = action($("stock-mistake"), async (current, getReading) => {
  $("stock").replaceChildren();
  $("stock-status").textContent = "";
  if (!getReading) return;
  const { model, simulated } = getReading();
  const percent = Number($("fill-rate").value.replace(",", ".").replace("%", ""));
  if (!(percent >= 1 && percent < 100)) throw new Error("Give the fill rate as a percentage from 1 to below 100, such as 98.");
  $("stock-status").textContent = "Computing…";
  const levels = await json(post("stock", { model, fill_rate: percent / 100 })).finally(() => current() && ($("stock-status").textContent = ""));
  if (!current()) return;
  const head = element("tr", {}, ...STOCK_TITLES.map((title) => element("th", { scope: "col" }, title)));
  $("stock").replaceChildren(element("thead", {}, head), element("tbody", {}, ...levels.map(stockRow)));
  $("stock-status").textContent = [simulated && SIMULATED, ...levels.map((level) => level.message)].filter(Boolean).join(" ");
});

function stockRow(level) {
  function amount(key, scale = 1, sign = "") {
    if (typeof level[key] !== "number") return shown(level[key]);
    const [value, error] = [scale * level[key], scale * level[`${key}_error`]];
    return error ? `${shownValue({ value, error, method: level.method })}${sign} ± ${shown(error, 1)}` : shown(value, 4) + sign;
  }
  const texts = [level.base_stock, amount("fill_rate", 100, "%"), amount("on_hand"), amount("backlog")];
  return element("tr", {}, element("th", { scope: "row" }, level.queue), ...texts.map((text) => element("td", {}, text)));
}
