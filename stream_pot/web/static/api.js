// Talking to the service. The token travels in a header, never in a URL or a cookie.

const SILENCE = 12_000; // the service speaks every 5 s
const PATIENCE = 60_000;

export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const sleep = (ms) => new Promise((resume) => setTimeout(resume, ms));

async function send(path, options) {
  const token = sessionStorage.getItem("token");
  const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  const reply = await fetch(path, { signal: AbortSignal.timeout(PATIENCE), ...options, headers });
  if (reply.ok || (path === "healthz" && reply.status === 503)) return reply;
  const { error = `status ${reply.status}` } = await reply.json().catch(() => ({}));
  throw new Refusal(reply.status, error);
}

export async function get(path, query = {}) {
  const text = new URLSearchParams(Object.entries(query).filter(([, value]) => value != null)).toString();
  return (await send(text ? `${path}?${text}` : path, {})).json();
}

export async function post(path, body) {
  return (await send(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) })).json();
}

// Calls `heard` with the events of each piece that arrives, none for a heartbeat. Ends only by throwing.
// EventSource can send no token, and does not notice a connection that has gone silent.
export async function follow(control, heard) {
  const watch = () => setTimeout(() => control.abort(), SILENCE);
  let timer = watch();
  try {
    const reply = await send("v1/events", { signal: control.signal });
    const reader = reply.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = ""; ; ) {
      const { done, value } = await reader.read();
      if (done) throw new Error("the stream ended");
      clearTimeout(timer);
      timer = watch();
      const lines = (rest + value).split("\n");
      rest = lines.pop();
      heard(lines.filter((line) => line.startsWith("data: ")).map((line) => JSON.parse(line.slice(6))));
    }
  } finally {
    clearTimeout(timer);
    control.abort();
  }
}

// However often it is called, `work` runs once at a time, rests in between, and runs once more after the last call.
export function throttled(work, rest) {
  let running = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    try {
      while (wanted) {
        wanted = false;
        const began = performance.now();
        await work();
        await sleep(Math.max(rest, Math.min(performance.now() - began, 2000)));
      }
    } finally {
      running = false;
    }
  };
}
