// Calls the service. Addresses are relative, so the page also works under a proxy's path.

import { askForKey, authorization } from "./key.js";
import { queryString } from "./router.js";

/** A refusal, with a `message` that names the cause and the remedy. `status` is 0 if nothing answered. */
class Problem extends Error {
  constructor(detail, code = null, status = 0) {
    super(detail);
    Object.assign(this, { code, status });
  }

  get mayPass() {
    return [0, 502, 503, 504].includes(this.status);
  }
}

function unreachable(error, hasFile) {
  if (error.name === "AbortError") throw error;
  const file = hasFile ? " If a file has changed since you chose it, choose it again." : "";
  throw new Problem(`The service could not be reached. Check that it is running, and try again.${file}`);
}

async function problemOf(response) {
  const { status } = response;
  const problem = await response.json().catch(() => null); // a proxy's error is no problem document
  const remedy =
    status === 413 ? "Send a smaller or zipped file." : "Try again, or tell the service's operator.";
  return new Problem(
    problem?.detail ?? `The answer was HTTP status ${status}. ${remedy}`,
    problem?.code,
    status,
  );
}

/** The body as a file, under the name that the service gives it, or else an empty one. */
async function fileOf(response) {
  const header = response.headers.get("Content-Disposition") ?? "";
  const exact = header.match(/filename\*=UTF-8''([^;]+)/i);
  const name = exact ? decodeURIComponent(exact[1]) : header.match(/filename="([^"]+)"/)?.[1];
  const blob = await response.blob();
  return new File([blob], name ?? "", { type: blob.type });
}

/** Resolves to the body, read `as` "json", "text" or "file". If a key is needed, it asks and sends the call again. */
export async function call(path, { query = {}, headers = {}, as = "json", ...options } = {}) {
  for (;;) {
    const key = authorization();
    const sent = { ...options, headers: key ? { ...headers, Authorization: key } : headers };
    const response = await fetch(path + queryString(query), sent).catch((error) =>
      unreachable(error, options.body),
    );
    if (response.status === 204) return null;
    if (response.ok) return (as === "file" ? fileOf(response) : response[as]()).catch(unreachable);
    const problem = await problemOf(response);
    if (problem.code !== "unauthorized") throw problem;
    if (key === authorization() && !(await askForKey({ wasRefused: true }))) {
      throw new Problem("This service needs an API key. Try again, and give yours.", problem.code, 401);
    }
  }
}
