// The model as the user edits it: a grid of cells, or the text of a file.

import { $, download, element } from "./dom.js";

let table = null; // { rows, first_row, separator }, as POST /read gives it
let changed = () => {};

export function onEdit(listener) {
  changed = listener;
}

export const isTable = () => Boolean(table);

export function show(reading) {
  table = reading.table;
  $("sheet").hidden = !table;
  $("text").hidden = Boolean(table);
  $("text").value = reading.text ?? "";
  if (table) drawGrid();
}

/** The model as a file. Empty lines above a table keep its rows' numbers in messages. */
export function content() {
  if (!table) return $("text").value;
  return `sep=${table.separator}\n${"\n".repeat(table.first_row - 1)}${csv(table.rows)}`;
}

function csv(rows) {
  const quoted = (cell) => (/["\t;|,\n]/.test(cell) || cell.includes(table.separator) ? `"${cell.replaceAll('"', '""')}"` : cell);
  return rows.map((row) => `${row.map(quoted).join(table.separator)}\n`).join("");
}

/** Says what is wrong, below the cell's row if it has one. */
export function showMistake(mistake) {
  for (const field of $("model").querySelectorAll("[aria-invalid]")) {
    field.ariaInvalid = null;
    field.removeAttribute("aria-describedby");
  }
  $("cell-mistake")?.closest("tr").remove();
  const row = table && mistake?.row && $("grid").tBodies[0].rows[mistake.row - table.first_row];
  $("mistake").textContent = mistake && !row ? mistake.detail : "";
  if (!row) return;
  const fields = [...row.querySelectorAll("textarea")];
  for (const field of mistake.column ? fields.slice(mistake.column - 1, mistake.column) : fields) {
    field.ariaInvalid = "true";
    field.setAttribute("aria-describedby", "cell-mistake");
  }
  const message = element("p", { id: "cell-mistake", className: "mistake", role: "alert" }, mistake.detail);
  if (mistake.detail.includes("before or after its row")) message.append(...["before", "after"].map(whenButton));
  row.after(element("tr", {}, element("td", { colSpan: row.cells.length }, message)));
}

/** Answers the question of when a set-up comes, by saying it in the titles of its columns. */
function whenButton(when) {
  const retitled = (title) => title.replace(/(set[-_ ]?up|change[-_ ]?over)([-_ ]time)?(?![-_ ](before|after|to)|[-_ ]time)/i, `Set-up ${when}`);
  const onclick = () => reshape(() => (table.rows[0] = table.rows[0].map(retitled)), 0, 0);
  return element("button", { onclick }, `It comes ${when} its row`);
}

/** The rows of the first of these numbers change places, so that they stand in the second order. */
export function rearrange(numbers, wanted) {
  const rows = wanted.map((number) => table.rows[number - table.first_row]);
  reshape(() => numbers.forEach((number, i) => (table.rows[number - table.first_row] = rows[i])));
}

/** Puts `columns`, each a title with its cells by row number, in place of those whose titles are `outdated`. */
export function replaceColumns(outdated, columns) {
  const kept = table.rows[0].map((title) => !outdated.test(title));
  const added = (r) => columns.map(([title, cells]) => (r ? (cells.get(table.first_row + r) ?? "") : title));
  reshape(() => (table.rows = table.rows.map((row, r) => [...row.filter((_, c) => kept[c]), ...added(r)])));
}

export function setText(text) {
  show({ table: null, text });
  changed();
}

const letters = (c) => (c < 26 ? "" : letters(Math.floor(c / 26) - 1)) + String.fromCharCode(65 + (c % 26));
const field = (r, c) => $(`cell-${r}-${c}`);

function drawGrid() {
  const head = table.rows[0].map((_, c) => element("th", { scope: "col" }, letters(c)));
  $("grid").replaceChildren(
    element("thead", {}, element("tr", {}, element("td"), ...head)),
    element("tbody", {}, ...table.rows.map(drawRow)),
  );
}

function drawRow(row, r) {
  const number = table.first_row + r;
  const cells = row.map((value, c) => {
    const ariaLabel = r ? `${table.rows[0][c]}, row ${number}` : `Title of column ${letters(c)}`;
    const box = element("textarea", { id: `cell-${r}-${c}`, value, ariaLabel, rows: 1, cols: 8, spellcheck: false });
    box.oninput = () => {
      row[c] = box.value;
      changed();
    };
    box.onkeydown = (event) => move(event, r, c);
    box.onpaste = (event) => pasteBlock(event, r, c);
    return element("td", {}, box);
  });
  const remove = element("button", { ariaLabel: `Remove row ${number}`, title: "Remove this row" }, "×");
  remove.onclick = () => reshape(() => table.rows.splice(r, 1), r - 1, 0);
  const last = element("td", {}, ...(r && table.rows.length > 2 ? [shiftButton(r, -1), shiftButton(r, 1), remove] : []));
  return element("tr", {}, element("th", { scope: "row" }, number), ...cells, last);
}

/** Moves a row up or down, which changes the order of the visits. The focus goes with it. */
function shiftButton(r, step) {
  const [way, arrow] = step < 0 ? ["up", "↑"] : ["down", "↓"];
  const [own, other] = [table.first_row + r, table.first_row + r + step];
  const disabled = r + step < 1 || r + step >= table.rows.length;
  const button = element("button", { id: `${way}-${r}`, ariaLabel: `Move row ${own} ${way}`, title: `Move this row ${way}`, disabled }, arrow);
  button.onclick = () => {
    rearrange([own, other], [other, own]);
    const next = $(`${way}-${r + step}`);
    (next.disabled ? field(r + step, 0) : next).focus();
  };
  return button;
}

function move(event, r, c) {
  const step = { ArrowUp: -1, ArrowDown: 1, Enter: event.shiftKey ? -1 : 1 }[event.key];
  if (!step || event.isComposing) return;
  event.preventDefault();
  field(r + step, c)?.focus();
  field(r + step, c)?.select();
}

/** Cells from a spreadsheet fill the grid from this one on. */
function pasteBlock(event, r, c) {
  const text = event.clipboardData.getData("text").replace(/\r?\n$/, "");
  if (!/[\t\n]/.test(text)) return;
  event.preventDefault();
  const block = text.split(/\r?\n/).map((line) => line.split("\t"));
  reshape(() => block.forEach((cells, i) => cells.forEach((cell, j) => ((table.rows[r + i] ??= [])[c + j] = cell))), r, c);
}

function reshape(change, r, c) {
  change();
  const length = Math.max(...table.rows.map((row) => row.length));
  table.rows = table.rows.map((row) => Array.from({ length }, (_, i) => row[i] ?? ""));
  drawGrid();
  field(r, c)?.focus();
  changed();
}

$("text").oninput = () => changed();
$("add-row").onclick = () => reshape(() => table.rows.push([]), table.rows.length, 0);
$("add-column").onclick = () => reshape(() => table.rows[0].push(""), 0, table.rows[0].length);

/** `guarded` lists, each after its column, the names that a spreadsheet would not keep as text. */
export function save(guarded) {
  if (!table) return download(`model.${/^\s*\{/.test(content()) ? "json" : "toml"}`, content());
  const names = new Set(guarded.map(String));
  const isFormula = (cell) => /^\s*([=@＝＋－＠]|[-+](?![\d.,]*$))/.test(cell);
  const harmless = (cell, c) => (isFormula(cell) || names.has(String([c + 1, cell.trim()])) ? `'${cell.trim()}` : cell);
  const rows = table.rows.map((row) => row.map(harmless));
  download(table.separator === "\t" ? "model.tsv" : "model.csv", "\ufeff", csv(rows));
}
