// How the model is to be read, and how it was.

import { $, element, list } from "./dom.js";

const SPANS = ["shift", "day", "week"];
const fields = () => [...document.querySelectorAll(":is(#reading-options, #setup-options) :is(input, select)")];

/** The user's choices, as parameters of POST /read. */
export function options() {
  const hours = SPANS.map((span) => [span, $(`hours-${span}`).value.trim().replace(",", ".")]).filter(([, value]) => value);
  const switches = $("skip-empty").checked ? [["skip_empty", true], ["idle_resets", $("idle-resets").checked]] : [];
  return [...($("unit").value ? [["unit", $("unit").value]] : []), ...hours.map((pair) => ["hours_per", pair.join("=")]), ...switches];
}

/** The choices last as long as the model does: until the tab is closed. */
export function onChange(listener) {
  const followSkipping = () => ($("idle-resets").disabled = !$("skip-empty").checked);
  for (const field of fields()) {
    const isSwitch = field.type === "checkbox";
    field[isSwitch ? "checked" : "value"] = sessionStorage[field.id] ?? "";
    field.oninput = () => {
      sessionStorage[field.id] = isSwitch && !field.checked ? "" : field.value;
      followSkipping();
      listener();
    };
  }
  followSkipping();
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
