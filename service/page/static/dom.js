// Elements are built from nodes and never from markup, so users' text stays text.

export const $ = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** Gives `select` these [value, text] pairs, and keeps its choice if that is among them. */
export function offer(select, pairs, wanted = select.value) {
  select.replaceChildren(...pairs.map(([value, text]) => new Option(text, value)));
  if (pairs.some(([value]) => String(value) === wanted)) select.value = wanted;
  return select;
}

export const list = (node, texts) => node.replaceChildren(...texts.map((text) => element("li", {}, text)));

export function download(name, ...parts) {
  const href = URL.createObjectURL(new Blob(parts));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Resolves to whether the dialog was confirmed. */
export function ask(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "use")));
}

/**
 * A function that runs `work` and shows its failure in `place`. Answers may overtake each other,
 * so `work` is given a function that tells whether it is still the latest call.
 */
export function action(place, work) {
  let latest;
  return async (...values) => {
    const own = (latest = {});
    const current = () => own === latest;
    try {
      place.textContent = "";
      await work(current, ...values);
    } catch (error) {
      if (current()) place.textContent = error.message;
    }
  };
}
