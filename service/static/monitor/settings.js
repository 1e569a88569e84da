// The settings of a monitor that can change for its later periods.

import * as api from "../base/api.js";
import { optionNamed } from "../base/description.js";
import { h } from "../base/dom.js";
import { fillIn, filledIn, markFields, onSubmit } from "../forms/fields.js";
import { optionField, textFrom, valueFrom } from "../forms/options.js";
import { activity } from "../parts/activity.js";
import { remark } from "../parts/blocks.js";

/** Each with the value that its emptied field stands for. */
const CHANGEABLE = { notify: [], callback_url: null, refit_every: undefined, known_periods: [] };

export function settingsForm({ id, refresh }, monitor) {
  const [options, work] = [Object.keys(CHANGEABLE).map(optionNamed), activity()];
  const form = h(
    "form",
    null,
    remark("These hold from the next period on."),
    h(
      "div.fields.two",
      null,
      options.map((option) => optionField(option)),
    ),
    h("p.actions", null, h("button", null, "Save the settings")),
    work.element,
  );
  const given = options.filter(({ name }) => monitor[name] && monitor[name].length !== 0);
  fillIn(form, Object.fromEntries(given.map((one) => [one.name, textFrom(one, monitor[one.name])])));
  const before = filledIn(form);

  async function save() {
    const texts = filledIn(form);
    const changes = options
      .filter(({ name }) => texts[name] !== before[name])
      .map((one) => [one.name, one.name in texts ? valueFrom(one, texts[one.name]) : CHANGEABLE[one.name]]);
    await api.change("monitors", id, Object.fromEntries(changes));
    await refresh();
  }

  onSubmit(form, async () => markFields(form, await work.run("Saving", save)));
  return h("details", null, h("summary", null, "Change the announcements and settings"), form);
}
