// Talking to the station. The page asks for news when it is ready for more, so a slow page builds up no backlog.

const PERIOD_MS = 100;
const RETRY_MS = 500;
const PATIENCE_MS = 2500;
const [EVENTS_KEPT, SAMPLES_KEPT] = [200, 400];

/** The token arrives in the address, and is taken out of it so that it shows in no screenshot. */
function takeToken() {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  if (given) {
    localStorage.setItem("token", given);
    history.replaceState(null, "", location.pathname);
  }
  return localStorage.getItem("token");
}

export const hasToken = () => Boolean(takeToken());

/** Resolves to the station's answer: { message } if it was done, else { error } or { confirm }. */
export function command(action) {
  if (action.action !== "mission") return post("/api/command", "application/json", JSON.stringify(action));
  const query = new URLSearchParams({ ...action.query, confirm: Boolean(action.confirm) });
  return post(`/api/mission?${query}`, "application/octet-stream", action.content);
}

/** Resolves to { position } in the field's frame, with no height unless one was typed, or to { error }. */
export async function placeFromDegrees(degrees) {
  try {
    return await (await fetch(`/api/place?${new URLSearchParams({ degrees })}`)).json();
  } catch {
    return { error: "The station did not answer." };
  }
}

async function post(path, type, body) {
  try {
    const response = await fetch(path, {
      method: "POST",
      headers: { "Content-Type": type, Authorization: `Bearer ${takeToken()}` },
      body,
      signal: AbortSignal.timeout(4 * PATIENCE_MS),
    });
    return await response.json();
  } catch {
    return { error: "The station did not answer. The command may not have been sent." };
  }
}

async function get(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

/** All that the page knows. `state` is the newest; plans, routes, events and samples come once each and are kept. */
export class Feed {
  field = null;
  state = null;
  receivedMs = 0;

  async follow(onNews) {
    for (;;) {
      const askedMs = performance.now();
      const heard = await this.#ask().then(() => true, () => false);
      onNews();
      await new Promise((wake) => setTimeout(wake, heard ? askedMs + PERIOD_MS - performance.now() : RETRY_MS));
    }
  }

  /** How old the picture is, whether the station has stopped answering or answers with old news. */
  get ageS() {
    return (performance.now() - this.receivedMs) / 1000 + this.state.age_s;
  }

  async #ask() {
    // A page that was hidden or cut off has missed part of each trail, so it asks for everything again.
    let whole = !this.state || performance.now() - this.receivedMs > 2 * PATIENCE_MS;
    let state = await get(`/api/state?since=${whole ? 0 : this.state.cursor}`);
    if (state.run !== this.state?.run) {
      [this.field, state] = await Promise.all([get("/api/field"), get("/api/state")]);
      whole = true;
    }
    if (whole) Object.assign(this, { plans: new Map(), routes: new Map(), events: [], samples: [] });
    for (const one of state.aircraft) if (one.plan) this.plans.set(one.id, one.plan);
    for (const one of state.aircraft) if (one.own_route) this.routes.set(one.id, one.own_route);
    this.events = [...this.events, ...state.events].slice(-EVENTS_KEPT);
    this.samples = [...this.samples, ...state.samples].slice(-SAMPLES_KEPT);
    this.state = state;
    this.receivedMs = performance.now();
  }
}
