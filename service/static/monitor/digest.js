// The service's few lines on a monitor's last periods, to read or to pass on.

import * as api from "../base/api.js";
import { fill, h } from "../base/dom.js";
import { inPageWords } from "../base/wording.js";
import { field, filledIn, onSubmit } from "../forms/fields.js";
import { later } from "../parts/activity.js";
import { section } from "../parts/blocks.js";

export function digestSection({ id, signal }) {
  const place = h("div");
  const form = h(
    "form.search",
    null,
    field({ name: "since", label: "Since", placeholder: "A date; or the last week" }),
    h("button", null, "Show"),
  );
  async function load() {
    const { text } = await api.part("monitors", id, "digest", { query: filledIn(form), signal });
    const [title, ...lines] = text.split("\n");
    return h(
      "div.card.lines",
      null,
      h("strong", null, title),
      lines.map((line) => h("p", null, inPageWords(line))),
    );
  }
  const show = () => fill(place, later("Loading", load));
  onSubmit(form, show);
  show();
  return section("Digest", place, form);
}
