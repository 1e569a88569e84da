// What the service says of itself: whether it needs a key, and the options that its requests declare.

const answer = await fetch("page.json");
export const { needsKey, options: OPTIONS, reading: READING } = await answer.json();

/** An option by its name, also if that is a nested one's last part. */
export const optionNamed = (name) =>
  [...OPTIONS, ...READING].find((option) => option.name === name || option.name.endsWith(`.${name}`));
