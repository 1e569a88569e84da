// The routes of the public API that the page uses. `kind` is "panels", "fits" or "monitors".

import { call } from "./http.js";

const NAMES_CHECKED = 200;
const PAUSE_MS = 250;
const PAUSE_AFTER_FAULT_MS = 2000;

const item = (kind, id) => `v1/${kind}/${encodeURIComponent(id)}`;

export const list = (kind, query, signal) => call(`v1/${kind}`, { query, signal });
export const get = (kind, id, signal) => call(item(kind, id), { signal });
export const remove = (kind, id) => call(item(kind, id), { method: "DELETE" });
export const change = (kind, id, fields) =>
  call(item(kind, id), {
    method: "PATCH",
    body: JSON.stringify(fields),
    headers: { "Content-Type": "application/json" },
  });
export const cancelFit = (id) => call(`${item("fits", id)}/cancel`, { method: "POST" });

/** Something under an item's address, such as its "report". The options are those of `call`. */
export const part = (kind, id, name, options) => call(`${item(kind, id)}/${name}`, options);

/** A monitor's period, or the `rest` under its address. */
export const onPeriod = (id, period, rest, options) =>
  part("monitors", id, `periods/${encodeURIComponent(period)}${rest}`, options);

/** An item, or null if it is gone or there is no `id`. */
export async function find(kind, id, signal) {
  if (!id) return null;
  return get(kind, id, signal).catch((error) => {
    if (error.status !== 404) throw error;
    return null;
  });
}

/** The `name`, with a number if the caller has used it already. */
export async function freeName(kind, name) {
  const { items } = await list(kind, { view: "summary", limit: NAMES_CHECKED });
  const taken = new Set(items.map((one) => (one.request ?? one).name));
  let free = name;
  for (let number = 2; taken.has(free); number += 1) free = `${name} (${number})`;
  return free;
}

export function uploadPanel(file, options, signal) {
  const query = { name: [...file.name].slice(0, 200).join(""), ...options };
  return call("v1/panels", { method: "POST", body: file, query, signal });
}

/** Starts a fit or a monitor. `tables` has the files of its tables, by name. */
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
