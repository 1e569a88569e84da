// Shows the view that the address names. Addresses follow the #, so they work under any proxy's path.

import { fill, focusOn } from "./dom.js";

const main = document.querySelector("main");

/** The address of a view, as in `address("panels/pnl_1", {like: "fit_2"})`. */
export function address(path, query = {}) {
  return `#/${path}${queryString(query)}`;
}

export function queryString(query) {
  const given = Object.entries(query).filter(([, value]) => (value ?? "") !== "");
  return given.length ? `?${new URLSearchParams(given)}` : "";
}

/** Opens a view. With `replace`, Back skips the current one. */
export function go(to, { replace = false } = {}) {
  if (replace) location.replace(to);
  else location.assign(to);
}

/** Changes the address to match what the current view now shows, without drawing it again. */
export function amendAddress(to) {
  history.replaceState(history.state, "", to);
}

/** What was remembered for this step of the history. It outlives a reload, and Back finds it again. */
export const recalled = (name) => history.state?.[name];
export const remember = (name, value) => history.replaceState({ ...history.state, [name]: value }, "");

function match(views) {
  const [path, query] = location.hash.replace(/^#\/?/, "").split(/\?(.*)/s);
  const [kind, id, ...rest] = path.replace(/\/$/, "").split("/");
  const pattern = [kind, /^\w+$/.test(id ?? "") ? ":id" : id, ...rest].filter(Boolean).join("/");
  const view = Object.hasOwn(views, pattern) ? views[pattern] : null;
  return { view, kind, id, query: Object.fromEntries(new URLSearchParams(query)) };
}

function markNavigation(kind) {
  for (const link of document.querySelectorAll(".top nav a")) {
    link.ariaCurrent = link.hash === address(kind) ? "page" : null;
  }
}

/**
 * A view takes `{kind, id, query, signal, refresh}` and resolves to its elements, among them one h1.
 * After a `refresh`, the focus goes to an element with `data-news`, if there is one.
 * `signal` is aborted when the view is left. `failureView` also gets the `error` that a view threw.
 */
export function startRouter(views, unknownView, failureView) {
  let current = null;

  async function show({ isArrival, takesFocus = true }) {
    current?.abort();
    const { signal } = (current = new AbortController());
    const { view, ...place } = match(views);
    const visit = { ...place, signal, refresh: () => signal.aborted || refresh() };
    // A dialog can outlive the drawing that opened it, as when a fit ends meanwhile.
    visit.refreshItem = () => match(views).id === place.id && refresh();
    const top = isArrival ? (recalled("top") ?? 0) : scrollY;
    main.inert = true; // the view that is being left must not take another click
    let content;
    try {
      content = await (view ?? unknownView)(visit);
    } catch (error) {
      if (!signal.aborted) content = failureView({ ...visit, error });
    }
    if (signal.aborted) return;
    fill(main, content).inert = false;
    markNavigation(place.kind);
    const heading = main.querySelector("h1");
    document.title = `${heading.textContent} · Sparse APCA`;
    scrollTo(0, top);
    const news = !isArrival && main.querySelector("[data-news]");
    if (takesFocus) focusOn(news || heading, { preventScroll: !news });
  }

  const refresh = () => show({ isArrival: false });
  history.scrollRestoration = "manual"; // the browser would restore it before the view has arrived
  addEventListener("scrollend", () => main.inert || remember("top", scrollY));
  addEventListener("hashchange", () => show({ isArrival: true }));
  show({ isArrival: true, takesFocus: false });
  return { refresh };
}
