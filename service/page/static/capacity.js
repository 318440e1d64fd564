// The question of how far the model can grow, and its answer.

import { json, post } from "./api.js";
import { $, action, element } from "./dom.js";
import { isCount, isRate, measureWords, parameterWords, roundedError, shown, shownError, withUnit } from "./words.js";

/** Follows the model's queues and unit. Limits that were typed stay with their queues. */
export function update({ model, queues }) {
  const [measure, typed] = [$("measure").value, ownLimits()];
  const unit = !isCount(measure) && model.time_unit;
  $("limit-label").textContent = withUnit(`of the ${measureWords(measure)} within`, unit);
  const fields = queues.map((name) => element("label", {}, name, element("input", { name, size: 8, value: typed.get(name) ?? "" })));
  if (String(queues) !== String(limitFields().map((field) => field.name))) $("limits").replaceChildren(...fields);
}

function unitOf(parameter, { time_unit, rate_unit = time_unit }) {
  if (!time_unit || !parameter.includes(".")) return "";
  return isRate(parameter) ? ` per ${rate_unit}` : ` ${time_unit}`;
}

const limitFields = () => [...$("limits").querySelectorAll("input")];
const ownLimits = () => new Map(limitFields().filter((field) => field.value.trim()).map((field) => [field.name, field.value]));

/** Without a model, this only withdraws the last answer. */
export const find = action($("capacity-mistake"), async (current, getReading) => {
  $("answer").replaceChildren();
  if (!getReading) return;
  const { model, queues, rate_scale } = getReading();
  const [own, limit] = [ownLimits(), $("limit").value.trim()];
  if (!limit && !own.size) throw new Error("Give a limit.");
  const at_most = own.size ? Object.fromEntries([...(limit ? queues.map((name) => [name, limit]) : []), ...own]) : limit;
  const request = { model, at_most, measure: $("measure").value, quantile: $("level").value || null, vary: $("vary").value };
  $("answer").textContent = "Searching…";
  const found = await json(post("capacity", request)).finally(() => current() && $("answer").replaceChildren());
  if (!current()) return;
  const words = parameterWords(found.parameter);
  if (["up_to", "between"].includes(found.outcome)) {
    const scale = isRate(found.parameter) ? rate_scale : 1;
    const typed = { value: scale * found.value, error: scale * found.error };
    const unit = unitOf(found.parameter, model);
    const value = element("strong", { className: found.converged ? "" : "flagged" }, shown(typed.value), found.converged ? "" : "*");
    $("answer").append(element("p", {}, value, ` ${shownError(roundedError(typed))}${unit}, at a load of ${shown(100 * found.load, 4)}%`));
  }
  const message = found.message.replaceAll(`of ${request.measure} `, `of the ${measureWords(request.measure)} `);
  $("answer").append(element("p", {}, message.replaceAll(found.parameter, () => `the ${words}`)));
});
