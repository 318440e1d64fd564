// Where a model comes from, and what follows each edit.

import * as account from "./account.js";
import { call, json } from "./api.js";
import * as capacity from "./capacity.js";
import { $, action, ask, element, offer } from "./dom.js";
import * as decisions from "./decisions.js";
import * as editor from "./editor.js";
import * as results from "./results.js";
import * as sweeps from "./sweeps.js";
import { parameterWords } from "./words.js";

const PAUSE_MILLISECONDS = 300; // in typing, after which the model is read

let reading = null; // the server's, of what the editor holds
let opened = null; // the file in the editor until it is edited: a workbook has more than its cells
let opening = Promise.resolve(); // a change of unit must not overtake a file that is being read
let settled = Promise.resolve();

function withdraw() {
  results.update(null);
  capacity.find(null);
  decisions.withdraw();
  sweeps.withdraw();
}

function follow() {
  capacity.find(null);
  results.update(reading);
  if (!reading?.model) return;
  capacity.update(reading);
  const pairs = reading.parameters.map((path) => [path, parameterWords(path, reading.model.time_unit, reading.model.rate_unit)]);
  for (const select of document.querySelectorAll(".parameters")) offer(select, pairs);
}

/** The server's reading of a file, or else of what the editor holds. A `matrix` is a sheet's name or a file. */
function send(source, matrix) {
  const name = source ? source.name : editor.isTable() && "model.csv";
  const query = new URLSearchParams([...(name ? [["name", name]] : []), ...account.options()]);
  let body = source ?? editor.content();
  if (matrix instanceof Blob) {
    const form = new FormData();
    form.append("model", new Blob([body]));
    form.append("changeovers", matrix);
    body = form;
  } else if (matrix) query.append("changeovers", matrix);
  return json(call(`read?${query}`, { method: "POST", body })).catch((error) => ({ mistake: { detail: error.message } }));
}

/** A matrix becomes part of the model in the editor, so that it is edited and saved with it. */
const useMatrix = action($("order-mistake"), async (current, matrix) => {
  await settled;
  const answer = await send(opened, matrix);
  if (!current()) return;
  if (!answer.model) throw new Error(answer.mistake.detail);
  decisions.adoptChangeovers(answer);
});

/** Reads a new `file`, or without one what the editor holds after a pause. */
const read = action($("mistake"), async (current, file) => {
  if (!file) await new Promise((resolve) => setTimeout(resolve, PAUSE_MILLISECONDS));
  if (!current()) return;
  const answer = await send(file ?? opened);
  if (!current()) return;
  if (file && !answer.table && answer.text == null) throw new Error(answer.mistake.detail);
  reading = answer;
  if (file) {
    opened = file;
    editor.show(reading);
    results.clear();
    decisions.withdraw();
    sweeps.withdraw();
  }
  editor.showMistake(reading.mistake);
  account.show(reading);
  const offerSheet = (sheet) => element("button", { onclick: () => useMatrix(sheet) }, `Use the changeovers of sheet “${sheet}”`);
  $("matrices").replaceChildren(...(reading.matrices ?? []).map(offerSheet));
  follow();
  sessionStorage.model = editor.content();
});

const load = (file) => (settled = read(file));

async function loadExample(name) {
  await load(await (await fetch(`static/examples/${name}`)).blob());
}

/** For a form that asks something of the model. An unstable one will do. */
const whenRead = (work) => async (event) => {
  event.preventDefault();
  await settled;
  work(() => {
    if (!reading?.model) throw new Error("Mend the model first.");
    return reading;
  });
};

editor.onEdit(() => {
  opened = null;
  withdraw();
  load();
});
account.onChange(async () => {
  await opening;
  withdraw();
  load();
});
$("save").onclick = async () => {
  await settled;
  editor.save(reading?.table?.guarded ?? []);
};
$("examples").onclick = (event) => event.target.value && loadExample(event.target.value);
$("upload").onclick = () => $("file").click();
$("file").onchange = async () => {
  const [file] = $("file").files;
  const copy = async () => new File([await file.arrayBuffer()], file.name); // the file may change
  await (opening = copy().then(load));
  $("file").value = "";
};
$("paste").onclick = async () => {
  $("pasted").value = "";
  if (await ask($("paste-dialog"))) load(new Blob([$("pasted").value]));
};
$("open-matrix").onclick = () => $("matrix-file").click();
$("matrix-file").onchange = async () => {
  await useMatrix($("matrix-file").files[0]);
  $("matrix-file").value = "";
};
$("measure").onchange = follow;
$("late").onchange = () => results.update(reading);
$("order-form").onsubmit = whenRead(decisions.findOrder);
$("stock-form").onsubmit = whenRead(decisions.findStock);
$("capacity-form").onsubmit = whenRead(capacity.find);
$("sweep-form").onsubmit = whenRead(sweeps.run);

await (sessionStorage.model ? load(new Blob([sessionStorage.model])) : loadExample("production_line.csv"));
sweeps.refresh();
