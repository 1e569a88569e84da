// The reading options and the fit's options. The service judges the values, in its own words.

const reading = document.getElementById("reading");
export const readingForm = reading.querySelector("form");
export const fitForm = document.querySelector("#options form");
const attachments = [...fitForm.querySelectorAll("[type=file]")];

const number = (text) => (Number.isFinite(Number(text)) ? Number(text) : text);
const parsers = {
  n_factors: number,
  winsorize: number,
  standardize: (text) => text === "true",
  sparsity(text) {
    const counts = text.split(/[\s,;]+/).filter(Boolean).map(number);
    return counts.length === 1 ? counts[0] : counts;
  },
};

function filledIn(form) {
  return [...new FormData(form)]
    .filter(([, value]) => typeof value === "string" && value.trim())
    .map(([name, value]) => [name, value.trim()]);
}

export function readingOptions() {
  return Object.fromEntries(filledIn(readingForm));
}

export function fitRequest() {
  return Object.fromEntries(filledIn(fitForm).map(([name, text]) => [name, parsers[name]?.(text) ?? text]));
}

export function attachedTables() {
  return attachments.filter((input) => input.files.length).map((input) => [input.name, input.files[0]]);
}

/** Puts a file in a file input, or with none empties it. */
export function setFile(input, file) {
  const transfer = new DataTransfer();
  if (file) transfer.items.add(file);
  input.files = transfer.files;
  offerRemoval();
}

export function resetFit() {
  fitForm.reset();
  offerRemoval();
}

/** Opens the reading options if the service's words name one, as in `day_first`, and marks it. */
export function offerReadingOptions(words) {
  reading.hidden = false;
  for (const field of readingForm.querySelectorAll("[name]")) {
    if (field.classList.toggle("named", words.includes(`\`${field.name}\``))) reading.open = true;
  }
}

function removeButton(input) {
  return input.closest(".attachment").querySelector("button");
}

function offerRemoval() {
  for (const input of attachments) removeButton(input).hidden = !input.files.length;
}

for (const input of attachments) {
  input.addEventListener("change", offerRemoval);
  removeButton(input).addEventListener("click", () => setFile(input, null));
}
fitForm.elements.method.addEventListener("change", () => {
  fitForm.elements.sparsity.disabled = fitForm.elements.method.value === "dense";
});
fitForm.addEventListener("reset", () => (fitForm.elements.sparsity.disabled = false));
