// The service's messages name options as programs do. This gives them the names that the page shows.

import { OPTIONS, READING, optionNamed } from "./description.js";
import { TRANSFORMS, methodName } from "./names.js";

const quoted = (words) => `“${words}”`;
const NAMES = [...OPTIONS, ...READING].map(({ name }) => name.split(".").at(-1));
// Names such as "series" and "end" are also plain words. They count only in backticks, or before a colon.
const UNMISTAKABLE = NAMES.filter((name) => /_|ize$/.test(name)).join("|");
const MENTION = new RegExp(
  `\`(\\w+)\`|(?<=^|\\. )((?:cv\\.)?[a-z_]+)(?:\\.\\w+)*(?=: )|\\b(cv\\.\\w+|${UNMISTAKABLE}|(?<=set )(?:sparsity|horizon))\\b`,
  "g",
);

const mentioned = (match) => optionNamed(match[1] ?? match[2] ?? match[3]);

/** The names of the options that a message mentions. */
export const optionsIn = (text = "") =>
  [...text.matchAll(MENTION)].flatMap((match) => mentioned(match)?.name ?? []);

function withTransforms(text) {
  if (!/transform '/i.test(text)) return text;
  const offer = (whole, name) => (TRANSFORMS[name] ? quoted(TRANSFORMS[name].offer) : whole);
  return text
    .replace(/transform 'auto' chose/gi, "The data chose")
    .replace(/(?:transform )?'(\w+)'/gi, offer);
}

export function inPageWords(text) {
  return withTransforms(text.replace(/ In a request or sparse_apca\.fit.*?themselves\./, ""))
    .replace(/(Set `day_first`) to true or false/, "$1")
    .replace(/(`day_first`) to true/, "$1 to 1 February")
    .replace(MENTION, (...match) =>
      mentioned(match) ? quoted(mentioned(match).label) : (match[1] ?? match[0]),
    )
    .replace(/method '(\w+)'/gi, (_, method) => quoted(methodName(method)))
    .replace(/,? with correct=true/g, " as a correction")
    .replace(/ List yours at GET [^ ,]+(, or upload it again)?\.?/g, "")
    .replace(/ \([^()]*in a request[^()]*\)| Wait for it: GET [^.]*\./g, "")
    .replace(/^transform: /, "The kind of the values: ")
    .replaceAll("Input should be", "give");
}
