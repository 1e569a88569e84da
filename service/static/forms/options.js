// Turns the options that the service declares into fields, their texts into a request, and back.

import { OPTIONS, READING } from "../base/description.js";
import { counted } from "../base/format.js";
import { forThisTab } from "../base/storage.js";
import { checkboxes, field } from "./fields.js";

const takes = (option, form) => option.forms.includes(form);
const isNumber = (text) => text !== "" && Number.isFinite(Number(text));

/** A name may hold a comma, so semicolons win where there are any. */
const items = (text) =>
  text
    .split(text.includes(";") ? ";" : ",")
    .map((item) => item.trim())
    .filter(Boolean);

/** "A=x, B=y" as a mapping. A word alone is for the rest. */
export function pairsFrom(text) {
  const pair = (item) => item.match(/^(.*\S)\s*=\s*(.*)$/)?.slice(1) ?? ["*", item];
  return Object.fromEntries(items(text).map(pair));
}

export const pairsText = (mapping) =>
  Object.entries(mapping)
    .map((pair) => pair.join("="))
    .join("; ");

/** What does not look like the option's type is passed on as typed, for the service to judge. */
export function valueFrom(option, text) {
  const single = (one) => (isNumber(one) && !option.takesLabels ? Number(one) : one);
  if (option.parts) {
    const numbers = text.split(/[\s,;:]+/).filter(Boolean);
    if (numbers.length < 2 || numbers.length > option.parts.length) {
      throw new Error(`${option.name}: give two or three numbers, such as 20, 60.`);
    }
    return Object.fromEntries(numbers.map((one, at) => [option.parts[at], single(one)]));
  }
  if (takes(option, "bool")) return text === "true";
  if (takes(option, "float") && /^[\d.]+ *%$/.test(text)) return parseFloat(text) / 100;
  if (takes(option, "dict") && text.includes("=")) return pairsFrom(text);
  if (takes(option, "list") && (items(text).length > 1 || option.forms.length === 1))
    return items(text).map(single);
  return single(text);
}

export function textFrom(option, value) {
  if (option.parts) return option.parts.map((part) => value[part]).join(", ");
  if (Array.isArray(value)) return value.join("; ") + (value.length < 2 ? ";" : "");
  return typeof value === "object" ? pairsText(value) : String(value);
}

export function optionField(option, more = {}) {
  const { name, label, description: title, choices, usual, placeholder } = option;
  if (choices.length && option.forms.length === 1) {
    if (takes(option, "list")) return checkboxes({ name, label, choices, ...more });
    const isUsual = ([value]) => value === String(usual);
    const first = ["", choices.find(isUsual)?.[1] ?? "Automatic"];
    return field({
      name,
      label,
      title,
      choices: [first, ...choices.filter((one) => !isUsual(one))],
      ...more,
    });
  }
  const isNumeric = option.forms.length === 1 && takes(option, "int");
  const inputmode = isNumeric ? "numeric" : null;
  return field({ name, label, title, inputmode, placeholder: placeholder ?? usual, ...more });
}

/** The part of a request that the options among `texts` give. */
export function optionsFrom(texts) {
  const request = {};
  for (const option of OPTIONS.filter(({ name }) => name in texts)) {
    const [[outer, inner], value] = [option.name.split("."), valueFrom(option, texts[option.name])];
    request[outer] = inner ? { ...request[outer], [inner]: value } : value;
  }
  return request;
}

/** Each option of a fit's request, or of a monitor, that is not at its usual value, with that value. */
function givenIn(request) {
  return OPTIONS.filter(
    ({ name, methods }) => name !== "name" && methods.includes(request.method ?? "monitor"),
  )
    .map((option) => [option, option.name.split(".").reduce((part, key) => part?.[key], request) ?? null])
    .filter(([{ usual }, value]) => value !== null && JSON.stringify(value) !== JSON.stringify(usual))
    .filter(
      ([{ usual }, value]) => usual !== null || typeof value !== "object" || Object.keys(value).length > 0,
    );
}

/** The options that set a fit or a monitor apart from a plain one, such as "First period: 2008". */
export function optionsInShort(request, leftOut = []) {
  const inShort = ([option, value]) => {
    const size = typeof value === "object" ? Object.keys(value).length : 0;
    const text = size > 3 ? counted(size, "entry", "entries") : textFrom(option, value).replace(/;$/, "");
    return `${option.label}: ${Object.fromEntries(option.choices)[text] ?? text}`;
  };
  // The service fills the most factors and the scale into every fit's request.
  return givenIn(request)
    .filter(([{ name, table }, value]) => (!table && value !== false) || name === "center")
    .filter(([{ name }]) => !["max_factors", ...leftOut].includes(name))
    .map(inShort)
    .join(" · ");
}

/** The texts that give the options of a fit's request, or of a monitor, again. */
export function textsOf(request) {
  const given = givenIn(request).filter(([{ table }]) => !table);
  return Object.fromEntries(given.map(([option, value]) => [option.name, textFrom(option, value)]));
}

/** The same for a fit, less the two defaults that the service fills in, which must follow a new window. */
export function textsFrom({ request, result }) {
  const texts = textsOf(request);
  if (!result || request.max_factors === defaultMaxFactors(result)) delete texts.max_factors;
  const applied = request.transform === "auto" ? result?.preparation.transform : request.transform;
  const scalesByDefault = applied === "fred" || (applied === "diff" && request.transform === "auto");
  if (!request.standardize && !scalesByDefault) delete texts.standardize;
  return texts;
}

function defaultMaxFactors({ index, r_squared: rSquared }) {
  const nFitted = rSquared.dense.filter((share) => share !== null).length;
  return Math.max(1, Math.floor(Math.min(index.length, nFitted) / 3));
}

export const readingFields = () => READING.map((option) => optionField(option));

/** The options with which this tab read a panel. The service does not keep them. */
export const readingOf = (panelId) => forThisTab.get(`reading:${panelId}`) ?? {};
export const keepReading = (panelId, options) => forThisTab.set(`reading:${panelId}`, options);
