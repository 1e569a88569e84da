// What the page is busy with: its progress, its cancel button, and how it failed.

const activity = document.getElementById("activity");
const message = document.getElementById("message");
let current = null;

document.getElementById("cancel").addEventListener("click", () => current?.abort());

/** Runs `work(signal)` in place of whatever is running, and reports on it below `anchor`. */
export async function perform(anchor, work, onFailure) {
  current?.abort();
  const own = (current = new AbortController());
  reportBelow(anchor);
  message.hidden = true;
  try {
    await work(own.signal);
  } catch (error) {
    if (own !== current) return;
    message.textContent = error.name === "AbortError" ? "Canceled." : error.message;
    message.hidden = false;
    onFailure(error);
    message.scrollIntoView({ block: "nearest" });
  } finally {
    if (own === current) activity.hidden = true;
  }
}

export function reportBelow(anchor) {
  anchor.after(activity, message);
}

export function showProgress(stage, fraction) {
  document.getElementById("stage").textContent = `${stage[0].toUpperCase()}${stage.slice(1)}…`;
  const bar = activity.querySelector("progress");
  if (fraction === undefined) bar.removeAttribute("value");
  else bar.value = fraction;
  if (activity.hidden) {
    activity.hidden = false;
    activity.scrollIntoView({ block: "nearest" });
  }
}
