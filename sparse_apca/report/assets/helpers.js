// The report's data, and what the other scripts share. Texts only ever become text nodes.
const report = JSON.parse(document.getElementById("data").textContent);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value != null) node.setAttribute(name, value);
  }
  for (const child of children.flat(2)) if (child || child === 0) node.append(child);
  return node;
}
const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const thousands = (count) => count.toLocaleString("en");
// Moves come as text, from schema/units.py. A bar needs the number back.
const numberIn = (text) => parseFloat(text.replaceAll(",", ""));

const groupOf = (series) => report.groups?.names[report.groups.of[series]] ?? "";
const linkTo = (text, click) => html("button", { type: "button", class: "link", click }, text);
const remark = (...texts) => html("p", { class: "remark" }, texts);

// A cell with a bar that grows from its middle: to the left for a fall, to the right for a rise.
function barCell(value, largest) {
  const width = (50 * Math.abs(value)) / (largest || 1);
  const style = `width: ${width}%; margin-left: ${value < 0 ? 50 - width : 50}%`;
  return html("td", { class: "bar", "aria-hidden": "true" }, html("span", { style }));
}
const numberCell = (...texts) => html("td", { class: "number" }, texts);
const largestOf = (values) => values.reduce((largest, value) => Math.max(largest, Math.abs(value)), 0);

// The first heading names the rows, the others are numbers, and an empty one stands over the bars.
function smallTable(label, headings, rows) {
  const heading = (text, at) => (text ? html("th", { scope: "col", class: at ? "number" : null }, text) : html("td"));
  return html("table", { "aria-label": label },
    html("thead", {}, html("tr", {}, headings.map(heading))),
    html("tbody", {}, rows.map(([name, ...cells]) => html("tr", {}, html("th", { scope: "row" }, name), cells))));
}
