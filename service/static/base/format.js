// Numbers and times as text.

const LOCALE = "en-GB";
const minus = (text) => text.replace("-", "−");
const written = (value, options) => minus(value.toLocaleString(LOCALE, options));

export const count = (value) => written(value, { maximumFractionDigits: 0 });
export const counted = (value, noun, plural = `${noun}s`) => `${count(value)} ${value === 1 ? noun : plural}`;
export const capitalized = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const percent = (share) => written(share, { style: "percent", maximumSignificantDigits: 3 });
export const times = (ratio) => `${ratio.toFixed(2)}×`;
export const oneIn = (rarity) =>
  `1 in ${written(1 / rarity, { maximumFractionDigits: rarity > 0.1 ? 1 : 0 })}`;
/** A p-value or a q-value, with its sign of equality. */
export const probability = (value) => (value < 0.001 ? "< 0.001" : `= ${value.toFixed(3)}`);

export function number(value, digits = 3, signDisplay = "auto") {
  const size = Math.abs(value);
  const notation = size && (size < 1e-6 || size >= 1e12) ? "scientific" : "standard";
  return written(value, { maximumSignificantDigits: digits, notation, signDisplay });
}

/** Writes moves in the panel's units after `transform`. Only returns are known to be shares. */
export function moveWriter(transform, signDisplay = "exceptZero") {
  const asShare = { style: "percent", minimumFractionDigits: 2, maximumFractionDigits: 2, signDisplay };
  return (move) =>
    ["returns", "log_returns"].includes(transform) ? written(move, asShare) : number(move, 3, signDisplay);
}

export function moment(timestamp) {
  return new Date(timestamp).toLocaleString(LOCALE, { dateStyle: "medium", timeStyle: "short" });
}

/** The first few of `names`, and how many more there are. */
export function some(names, shown) {
  const more = names.length - shown;
  return names.slice(0, shown).join(", ") + (more > 0 ? ` and ${count(more)} more` : "");
}
