// Calls of the server's routes, with the token where one is needed.

import { $, ask, download } from "./dom.js";

let asking; // requests that are refused together share one dialog

async function askForToken(refused) {
  $("token-mistake").textContent = refused ? "The server did not accept that token." : "";
  $("token").value = "";
  const given = await ask($("token-dialog"));
  asking = null;
  if (!given) throw new Error("The server needs its token. Try again to enter it.");
  sessionStorage.token = $("token").value;
}

export async function call(path, options = {}) {
  const token = sessionStorage.token;
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const response = await fetch(path, { ...options, headers }).catch(() => {
    throw new Error("The server does not answer. Is qinvert serve still running?");
  });
  if (response.status === 401) {
    if (token === sessionStorage.token) await (asking ??= askForToken(token));
    return call(path, options);
  }
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Error(problem.detail ?? `The server answered with status ${response.status}.`);
}

export const post = (path, body) => call(path, { method: "POST", body: JSON.stringify(body) });

export const json = async (response) => (await response).json();

/** The pages of a query, one by one. */
export async function* pages(filters) {
  let query = `?${new URLSearchParams({ ...filters, limit: 50_000 })}`;
  while (query) {
    const response = await call(`query${query}`);
    yield response;
    query = response.headers.get("Link")?.match(/\?[^>]*/)[0];
  }
}

/** Joins replies in CSV into one file. The mark in front tells spreadsheets that it is UTF-8. */
export async function downloadCsv(name, responses) {
  const texts = [];
  for await (const response of responses) {
    const text = await response.text();
    texts.push(texts.length ? text.slice(text.indexOf("\n") + 1) : text);
  }
  download(name, "\ufeff", ...texts);
}
