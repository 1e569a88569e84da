// Tables. On a narrow screen each row becomes a card, unless the table is a grid of numbers.

import { h } from "../base/dom.js";

/** A column is `{title, cell(item), kind}`. Its `kind` is a class, such as "number". */
export function rowsOf(columns, items) {
  return items.map((item) =>
    h(
      "tr",
      null,
      columns.map(({ title, cell, kind }, at) =>
        h(at ? "td" : "th", { scope: at ? null : "row", class: kind, "data-title": title }, cell(item)),
      ),
    ),
  );
}

export function table(label, columns, items, { isGrid = false } = {}) {
  const titles = columns.map(({ title, kind }) => h("th", { scope: "col", class: kind }, title));
  const element = h(
    isGrid ? "table" : "table.cards",
    { "aria-label": label },
    h("thead", null, h("tr", null, titles)),
    h("tbody", null, rowsOf(columns, items)),
  );
  // A grid may scroll sideways, which a keyboard can only do once it has the focus.
  return isGrid ? h("div.scrolls", { tabindex: 0, role: "group", "aria-label": label }, element) : element;
}
