// The routes of the public API that the page uses. `kind` is "panels", "fits" or "monitors".

import { call } from "./http.js";

const PAUSE_MS = 250;
const PAUSE_AFTER_FAULT_MS = 2000;

const item = (kind, id) => `v1/${kind}/${encodeURIComponent(id)}`;

export const list = (kind, query, signal) => call(`v1/${kind}`, { query, signal });
export const get = (kind, id, signal) => call(item(kind, id), { signal });
export const remove = (kind, id) => call(item(kind, id), { method: "DELETE" });
export const cancelFit = (id) => call(`${item("fits", id)}/cancel`, { method: "POST" });

/** Something under an item's address, such as its "report". The options are those of `call`. */
export const part = (kind, id, name, options) => call(`${item(kind, id)}/${name}`, options);

export function uploadPanel(file, options, signal) {
  const query = { name: [...file.name].slice(0, 200).join(""), ...options };
  return call("v1/panels", { method: "POST", body: file, query, signal });
}

/** Starts a fit or a monitor. `tables` has the files of groups and events, by name. */
export function create(kind, request, tables = {}, query = {}) {
  const body = new FormData();
  body.append("request", JSON.stringify(request));
  for (const [name, file] of Object.entries(tables)) body.append(name, file);
  return call(`v1/${kind}`, { method: "POST", body, query });
}

export async function example(name, signal) {
  return new File([await call(`examples/${name}`, { as: "file", signal })], name);
}

/** Asks for an item until `isDone(item)`. `onNews` gets each other answer, or null while the service is away. */
export async function follow(kind, id, { isDone, onNews, signal }) {
  for (;;) {
    const found = await call(item(kind, id), { headers: { Prefer: "wait=1" }, signal }).catch((error) => {
      if (!error.mayPass) throw error;
      return null;
    });
    if (found && isDone(found)) return found;
    onNews(found);
    await new Promise((resume) => setTimeout(resume, found ? PAUSE_MS : PAUSE_AFTER_FAULT_MS));
  }
}
