// A table that grows a page at a time, and is as long again after a reload or Back.

import { focusOn, h } from "../base/dom.js";
import { recalled, remember } from "../base/router.js";
import { activity } from "./activity.js";
import { rowsOf, table } from "./table.js";

export const PAGE_SIZE = 20;

/**
 * `load(cursor)` resolves to `{items, next_cursor}`. `empty` is shown if there is nothing at all.
 * The `options` are those of `table`.
 */
export async function pagedTable(label, columns, load, empty, options) {
  const element = table(label, columns, [], options);
  const body = element.querySelector("tbody");
  const loading = activity();
  const more = h("button", { type: "button", onclick: () => loading.run("Loading", showMore) }, "Show more");
  let cursor = null,
    nPages = 0;

  async function addPage() {
    let rows;
    do {
      // a filtered page can be empty although later ones are not
      const page = await load(cursor);
      [rows, cursor] = [rowsOf(columns, page.items), page.next_cursor ?? null];
    } while (!rows.length && cursor !== null);
    body.append(...rows);
    more.hidden = cursor === null;
    nPages += 1;
    return rows;
  }

  async function showMore() {
    const [first] = await addPage();
    remember(label, nPages);
    focusOn(first ?? element, { preventScroll: true });
  }

  do await addPage();
  while (cursor !== null && nPages < (recalled(label) ?? 1));
  return body.rows.length ? h("div", null, element, more, loading.element) : empty;
}

/** A `load` for items that are all at hand. */
export function pagesOf(items, size = PAGE_SIZE) {
  return (cursor) => {
    const end = (cursor ?? 0) + size;
    return { items: items.slice(end - size, end), next_cursor: end < items.length ? end : null };
  };
}
