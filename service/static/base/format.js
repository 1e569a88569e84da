// Counts and times as text. Moves and rarities come from the service, ready to be shown.

const LOCALE = "en-GB";

export const count = (value) => value.toLocaleString(LOCALE, { maximumFractionDigits: 0 });
export const counted = (value, noun, plural = `${noun}s`) => `${count(value)} ${value === 1 ? noun : plural}`;
export const capitalized = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const percent = (share) =>
  share.toLocaleString(LOCALE, { style: "percent", maximumSignificantDigits: 3 });

/** A value of a file, as it was read. */
export function cell(value) {
  const size = Math.abs(value);
  const notation = size && (size < 1e-6 || size >= 1e12) ? "scientific" : "standard";
  return value.toLocaleString(LOCALE, { maximumSignificantDigits: size < 1e5 ? 6 : 12, notation });
}

export function moment(timestamp) {
  return new Date(timestamp).toLocaleString(LOCALE, { dateStyle: "medium", timeStyle: "short" });
}

/** The first few of `names`, and how many more there are. */
export function some(names, shown) {
  const more = names.length - shown;
  return names.slice(0, shown).join(", ") + (more > 0 ? ` and ${count(more)} more` : "");
}
