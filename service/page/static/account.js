// How the model is to be read, and how it was.

import { $, element, list } from "./dom.js";

const SPANS = ["shift", "day", "week"];
const fields = () => [...$("reading-options").querySelectorAll("input, select")];

/** The user's choices, as parameters of POST /read. */
export function options() {
  const hours = SPANS.map((span) => [span, $(`hours-${span}`).value.trim().replace(",", ".")]).filter(([, value]) => value);
  return [...($("unit").value ? [["unit", $("unit").value]] : []), ...hours.map((pair) => ["hours_per", pair.join("=")])];
}

/** The choices last as long as the model does: until the tab is closed. */
export function onChange(listener) {
  for (const field of fields()) {
    field.value = sessionStorage[field.id] ?? "";
    field.oninput = () => {
      sessionStorage[field.id] = field.value;
      listener();
    };
  }
}

export function show({ notes = [], account = [] }) {
  list($("notes"), notes);
  $("account").hidden = !account.length;
  $("listings").replaceChildren(...account.flatMap((listing) => [element("h3", {}, listing.heading), draw(listing)]));
}

function draw({ heading, header, rows }) {
  if (!header.length) return element("ul", {}, ...rows.map(([text]) => element("li", {}, text)));
  const line = (tag, texts) => element("tr", {}, ...texts.map((text) => element(tag, {}, text)));
  const table = element("table", {}, line("th", header), ...rows.map((row) => line("td", row)));
  return element("div", { className: "scroll", tabIndex: 0, role: "group", ariaLabel: heading }, table);
}
