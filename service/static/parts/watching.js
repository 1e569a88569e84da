// Keeps a list's cells true while their items are under way. It redraws them in place, so the focus stays.

import { fill, h } from "../base/dom.js";

const WATCH_MS = 3000;

const isUnderWay = ({ status, n_pending: nPending }) =>
  ["queued", "running", "building"].includes(status) || nPending > 0;

/** Returns a wrapper for a column's `cell`. `loadNewest()` resolves to `{items}`. */
export function watcher(loadNewest, signal) {
  let watched = [];
  const timer = setInterval(async () => {
    if (!watched.length || document.hidden) return;
    const { items } = await loadNewest().catch(() => ({ items: [] })); // the next round tries again
    watched = watched.filter(({ id, redraw }) => {
      const item = items.find((one) => one.id === id);
      if (item) redraw(item);
      return !item || isUnderWay(item);
    });
  }, WATCH_MS);
  signal.addEventListener("abort", () => clearInterval(timer));
  return (cell) => (item) => {
    const element = h("span", null, cell(item));
    if (isUnderWay(item)) watched.push({ id: item.id, redraw: (newer) => fill(element, cell(newer)) });
    return element;
  };
}
