// The pieces that every view is laid out with.

import { h } from "../base/dom.js";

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

/** The service's own sentences, in which `this` names an option. */
export function prose(text) {
  return text.split(/`([^`]+)`/).map((piece, at) => (at % 2 ? h("code", null, piece) : piece));
}

export function notes(texts) {
  return (
    texts.length > 0 &&
    h(
      "ul.notes",
      null,
      texts.map((text) => h("li", null, prose(text))),
    )
  );
}

/** The reasons to doubt something, or nothing if there are none. */
export function doubts(title, warnings, ...remedies) {
  const items = (warnings ?? []).map(({ code, message }) =>
    h("li", null, prose(message), " ", h("code", null, code)),
  );
  return (
    items.length > 0 &&
    h("div.callout.doubt", { role: "note" }, h("h2", null, title), h("ul", null, items), remedies)
  );
}

export function failure(message) {
  return h("p.callout.failure", { role: "alert" }, prose(message));
}
