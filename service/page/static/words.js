// What the page calls measures, statistics and parameters.

const MEASURES = { sojourn_time: "lead time" };
const POINTS = { quantile: "probability", isf: "probability", moment: "order" };

export const isCount = (measure) => measure.startsWith("queue_length");
export const measureWords = (measure) => MEASURES[measure] ?? measure.replaceAll("_", " ");
export const withUnit = (text, unit) => (unit ? `${text} (${unit})` : text);
export const shown = (value, digits = 5) => (typeof value === "number" ? String(Number(value.toPrecision(digits))) : (value ?? "–"));
export const shownError = (error) => (Number.isFinite(error) ? `± ${error.toExponential(1)}` : "unknown");

export const SIMULATED = "Simulated: each error is the half-width of a 99% interval.";

/** A simulated value has no digits below the first of its error. */
export function shownValue({ value, error, method }) {
  if (method !== "simulation" || !(value > 0 && error > 0 && Number.isFinite(error))) return shown(value);
  return shown(value, Math.min(5, Math.max(1, Math.floor(Math.log10(value)) - Math.floor(Math.log10(error)) + 1)));
}

/** The error of a result as it is shown: its own, and that of the rounding. */
export const roundedError = (record) => (typeof record.error === "number" ? record.error + (Math.abs(record.value - shownValue(record)) || 0) : NaN);

export function statisticWords(measure, stat, timeUnit) {
  const [words, t] = [measureWords(measure), isCount(measure) ? "n" : "t"];
  const probability = { sf: `P(${words} > ${t})`, cdf: `P(${words} ≤ ${t})`, pmf: `P(${words} = ${t})` }[stat];
  const isTime = !isCount(measure) && ["mean", "median", "std", "quantile", "isf"].includes(stat);
  const name = { std: "standard deviation", var: "variance", pdf: "density" }[stat] ?? stat.replace("_", " ");
  return probability ?? withUnit(`${name} ${["mean", "median"].includes(stat) ? "" : "of the "}${words}`, isTime && timeUnit);
}

export const pointWords = (measure, stat, timeUnit) => POINTS[stat] ?? (isCount(measure) ? "n" : withUnit("t", timeUnit));

export const isRate = (path) => path.endsWith(".arrival_rate");

/** `rateUnit` is the unit of time in which demand was typed. */
export function parameterWords(path, timeUnit, rateUnit = timeUnit) {
  if (path === "rate_factor") return "factor on all demand";
  const [, queue, key] = path.match(/^(.+)\.(arrival_rate|service\.mean|switchover\.mean|setup\.mean)$/s) ?? [];
  if (!key) return path;
  const owner = queue === "*" ? "every queue" : queue;
  if (key === "arrival_rate") return withUnit(`demand of ${owner}`, rateUnit && `per ${rateUnit}`);
  if (key === "setup.mean") return withUnit(`set-up time before ${owner}`, timeUnit);
  return withUnit(`${key === "service.mean" ? "service" : "set-up"} time of ${owner}`, timeUnit);
}
