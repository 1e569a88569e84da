// The service's public API. Addresses are relative, so the page also works under a proxy's path.

export class Problem extends Error {
  constructor(detail, code) {
    super(detail);
    this.code = code;
  }
}

async function call(path, { headers = {}, ...options } = {}) {
  const key = document.getElementById("key").value.trim();
  // A header carries bytes, and the service takes keys as UTF-8.
  if (key) headers.Authorization = `Bearer ${String.fromCharCode(...new TextEncoder().encode(key))}`;
  const response = await fetch(path, { headers, ...options }).catch((error) => {
    if (error.name === "AbortError") throw error;
    const file = options.body ? " If the file has changed since you chose it, choose it again." : "";
    throw new Problem(`The service could not be reached. Check that it is running, and try again.${file}`);
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => null); // a proxy's error is no problem document
  throw new Problem(problem?.detail ?? `The service answered with HTTP status ${response.status}.`, problem?.code);
}

export async function uploadPanel(file, reading, signal) {
  const response = await call(`v1/panels?${new URLSearchParams(reading)}`, { method: "POST", body: file, signal });
  return response.json();
}

export function deletePanel(id) {
  return call(`v1/panels/${id}`, { method: "DELETE" });
}

/** Resolves to the job's id once it has succeeded. Aborting `signal` cancels the job. */
export async function runFit(request, tables, reading, signal, onProgress) {
  const body = new FormData();
  body.append("request", JSON.stringify(request));
  for (const [name, file] of tables) body.append(name, file);
  // Of the reading options, only this one applies to the events and the window.
  const query = new URLSearchParams(reading.day_first ? { day_first: reading.day_first } : {});
  // Not abortable: without the answer, there would be no id to cancel the job by.
  let job = await (await call(`v1/fits?${query}`, { method: "POST", body })).json();
  try {
    while (job.status === "queued" || job.status === "running") {
      onProgress(job);
      job = await (await call(`v1/fits/${job.id}`, { headers: { Prefer: "wait=1" }, signal })).json();
    }
  } catch (error) {
    if (signal.aborted) await call(`v1/fits/${job.id}/cancel`, { method: "POST" });
    throw error;
  }
  if (job.status !== "succeeded") throw new Problem(job.error?.detail ?? "The fit was canceled.", job.error?.code);
  return job.id;
}

export async function fetchOutput(jobId, name, signal) {
  return (await call(`v1/fits/${jobId}/${name}`, { signal })).blob();
}

export async function fetchExample(name, signal) {
  return new File([await (await call(`examples/${name}`, { signal })).blob()], name);
}
