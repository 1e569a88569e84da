// The volatility that a monitor expects in the next period, beside the usual one.

import { h } from "../base/dom.js";
import { section } from "../parts/blocks.js";
import { pagedTable, pagesOf } from "../parts/paging.js";

const ROWS_LISTED = 8;

const ratio = ({ volatility, usual }) => (usual ? volatility / usual : 0);

export async function outlookSection({ after, factors, series }) {
  const tableOf = (title, nameOf, items) =>
    pagedTable(
      `Outlook by ${title.toLowerCase()}`,
      [
        { title, cell: nameOf },
        { title: "Expected", kind: "number", cell: (item) => item.shown?.volatility },
        { title: "Usual", kind: "number", cell: (item) => item.shown?.usual },
        { title: "Ratio", kind: "number", cell: (item) => ratio(item) > 0 && `${ratio(item).toFixed(2)}×` },
      ],
      pagesOf(
        items.toSorted((one, other) => ratio(other) - ratio(one)),
        ROWS_LISTED,
      ),
      null,
      { isGrid: true },
    );
  return section(
    "Outlook",
    h(
      "p",
      null,
      `The volatility to expect in the period after ${after}. Those furthest above their usual level come first.`,
    ),
    h(
      "div.columns.wide",
      null,
      await tableOf("Factor", ({ label, factor }) => label ?? `Factor ${factor}`, factors),
      await tableOf("Series", (item) => item.series, series),
    ),
  );
}
