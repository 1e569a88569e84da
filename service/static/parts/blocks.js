// The pieces that every view is laid out with.

import { h } from "../base/dom.js";
import { inPageWords } from "../base/wording.js";

/** A view's title, under a word that says what kind of thing it is. */
export function heading(kind, title, ...more) {
  return h("header.heading", null, kind && h("p.kind", null, kind), h("h1", null, title), more);
}

export const section = (title, ...content) =>
  h("section", { "aria-label": title }, h("h2", null, title), content);
export const remark = (...content) => h("p.remark", null, content);
export const link = (href, ...content) => h("a", { href }, content);
export const linkButton = (href, label) => h("a.button", { href }, label);
export const badge = (text, tone) => h(`span.badge.${tone}`, null, text);

/** Labelled figures side by side. One whose value is null is left out. */
export function facts(values) {
  const given = Object.entries(values).filter(([, value]) => (value ?? false) !== false);
  return h(
    "dl.facts",
    null,
    given.map(([name, value]) => h("div", null, h("dt", null, name), h("dd", null, value))),
  );
}

export const button = (label, onclick, look = "button") => h(look, { type: "button", onclick }, label);

/** A row of buttons, or nothing if there are none. */
export function actions(...buttons) {
  const row = h("p.actions", null, buttons);
  return row.childElementCount > 0 && row;
}

export function notes(texts) {
  const items = texts.map((text) => h("li", null, inPageWords(text)));
  return items.length > 0 && h("ul.notes", null, items);
}

/** The reasons to doubt something, or nothing if there are none. The `remedies` are buttons. */
export function doubts(title, warnings, ...remedies) {
  const items = (warnings ?? []).map(({ code, message }) =>
    h("li", { "data-code": code }, inPageWords(message)),
  );
  return (
    items.length > 0 &&
    h("div.callout.doubt", { role: "note" }, h("h2", null, title), h("ul", null, items), actions(remedies))
  );
}

export function failure(message, ...remedies) {
  return h("div.callout.failure", null, h("p", { role: "alert" }, inPageWords(message)), actions(remedies));
}
