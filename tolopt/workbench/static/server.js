// The calls to tolopt.

/** tolopt answered, and said no. Any other error means that it could not be reached. */
export class Refusal extends Error {
  constructor(status, faults = []) {
    super(faults.map((fault) => fault.message).join(" "));
    Object.assign(this, { status, faults });
  }
}

export const reason = (error) =>
  error instanceof Refusal ? error.message : "tolopt cannot be reached. Is it still running?";

export async function post(route, body = {}, signal = undefined) {
  const headers = { "Content-Type": "application/json" };
  const text = JSON.stringify(body, (_, own) => own?.toWellFormed?.() ?? own);
  const response = await fetch(`/page/${route}`, { method: "POST", headers, body: text, signal });
  if (response.ok) return response;
  throw new Refusal(response.status, (await response.json().catch(() => ({}))).faults);
}

export const ask = async (...call) => (await post(...call)).json();

/** Each event as it comes. Aborting the signal stops the work on the server too. */
export async function* events(route, body, signal) {
  const response = await post(route, body, signal);
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = ""; ; ) {
    const { value, done } = await reader.read();
    if (done) throw new TypeError("the answer broke off");
    const lines = (rest + value).split("\n");
    rest = lines.pop();
    for (const line of lines) {
      signal.throwIfAborted();
      const event = JSON.parse(line);
      yield event;
      if (event.type === "done" || event.type === "faults") return;
    }
  }
}
