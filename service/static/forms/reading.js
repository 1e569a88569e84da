// The options that say how to read a file.

import { forThisTab } from "../base/storage.js";
import { field } from "./fields.js";

const AUTOMATIC = ["", "Automatic"];
const READING = [
  {
    name: "layout",
    label: "Layout",
    choices: [
      AUTOMATIC,
      ["wide", "A row per period"],
      ["long", "A row per period and series"],
      ["transposed", "A row per series"],
    ],
  },
  {
    name: "day_first",
    label: "01/02/2024 means",
    choices: [AUTOMATIC, ["true", "1 February"], ["false", "2 January"]],
  },
  { name: "decimal", label: "Decimal mark", choices: [AUTOMATIC, [".", "Point"], [",", "Comma"]] },
  { name: "value", label: "Value to take", placeholder: "Such as Adj Close" },
  { name: "period_column", label: "Column of periods", placeholder: "Name or number" },
  { name: "series_column", label: "Column of names", placeholder: "Name or number" },
  { name: "sheet", label: "Sheet, or file in a zip", placeholder: "Name or number" },
  { name: "table", label: "Table", placeholder: "Number", inputmode: "numeric" },
  { name: "encoding", label: "Encoding", placeholder: "Such as cp1251" },
];

export const readingFields = () => READING.map(field);

/** The one reading option that also applies to a fit's events and its window. */
export const dayFirstField = () => field(READING.find(({ name }) => name === "day_first"));

/** The options with which this tab read a panel. The service does not keep them. */
export const readingOf = (panelId) => forThisTab.get(`reading:${panelId}`) ?? {};
export const keepReading = (panelId, options) => forThisTab.set(`reading:${panelId}`, options);
