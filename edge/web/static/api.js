// Requests to the daemon. Paths are relative, so that the page also works under a proxy's prefix.

const PATIENCE_MS = 10_000;

export class Refusal extends Error {
  constructor(status, text) {
    // A proxy answers with a whole page when the daemon is away.
    super(
      text && !text.startsWith("<")
        ? text[0].toUpperCase() + text.slice(1) + "."
        : "The camera does not answer.",
    );
    this.status = status;
  }
}

export async function call(method, path, body) {
  const isFile = body instanceof Blob;
  let response, text;
  try {
    response = await fetch(`api/${path}`, {
      method,
      headers: method === "GET" ? {} : { "Content-Type": `application/${isFile ? "octet-stream" : "json"}` },
      body: isFile ? body : JSON.stringify(body),
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    text = await response.text();
  } catch {
    throw new Refusal(0, "");
  }
  if (!response.ok) throw new Refusal(response.status, text.trim());
  return JSON.parse(text);
}

export const get = (path) => call("GET", path);

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** One turn at a time, so a slow link just gets fewer; and none while the tab is hidden. */
export async function poll(everyMs, turn) {
  for (;;) {
    while (document.hidden) {
      await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
    }
    await Promise.all([turn().catch(reportError), sleep(everyMs)]);
  }
}
