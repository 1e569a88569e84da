// Builds elements. Strings only ever become text nodes, so no name from a file can become markup.

const isPresent = (child) => child !== null && child !== undefined && child !== false && child !== "";
const present = (children) => children.flat(Infinity).filter(isPresent);

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value === true) element.setAttribute(name, "");
    else if (isPresent(value)) element.setAttribute(name, value);
  }
  element.append(...present(children));
  return element;
}

/** An element, as in `h("a.button", {href}, "Open")`. Null and false are left out, and `on…` adds a listener. */
export function h(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = build(document.createElement(tag), attributes, children);
  element.classList.add(...classes);
  return element;
}

export function svg(tag, attributes, ...children) {
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Replaces what `element` holds. */
export function fill(element, ...children) {
  element.replaceChildren(...present(children));
  return element;
}

let nIds = 0;
export const newId = () => `e${++nIds}`;

export function focusOn(element, options) {
  if (element.tabIndex < 0) element.tabIndex = -1;
  element.focus(options);
}
