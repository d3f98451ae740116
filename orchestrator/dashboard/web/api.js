// Talking to the lab.

import { byId } from "./dom.js";

const SILENT_MS = 6000;
const RETRY_MS = 1000;
const [STOPPED, LOST] = ["The lab was stopped.", "The lab does not answer."];
let toastTimer;
// One of those two while there is no lab to talk to.
export let absence = "";

export async function get(path) {
  return request(path);
}

// Why the lab cannot be changed just now, or "" if it can.
export function whyFrozen() {
  if (document.body.classList.contains("replay")) return "This is a recording, so nothing can be changed.";
  return absence || (document.body.classList.contains("past") ? "This is the past. Escape returns to the live lab." : "");
}

export async function post(path, body) {
  if (whyFrozen()) throw new Error(whyFrozen());
  return request(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });
}

// Injects an event, and tells the user how that went.
export async function inject(event) {
  try {
    toast((await post("api/events", event)).done, false);
    return true;
  } catch (error) {
    toast(error.message, true);
    return false;
  }
}

// Calls `onStart` with the network at each connection, since another lab may have taken the port meanwhile.
// `onLost` is told why there is none: "stopped", "token" or "silent".
export async function watch({ onStart, onView, onLost }) {
  let stream, watchdog;
  const retry = (error) => {
    stream?.close();
    clearTimeout(watchdog);
    absence ||= LOST;
    onLost(error?.status === 401 ? "token" : absence === STOPPED ? "stopped" : "silent");
    setTimeout(() => watch({ onStart, onView, onLost }), RETRY_MS);
  };
  try {
    onStart(await get("api/network"));
  } catch (error) {
    return retry(error);
  }
  absence = "";
  stream = new EventSource("api/stream");
  watchdog = setTimeout(retry, SILENT_MS);
  stream.onerror = retry;
  stream.addEventListener("stopped", () => {
    absence = STOPPED;
    retry();
  });
  stream.onmessage = (message) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(retry, SILENT_MS);
    onView(JSON.parse(message.data));
  };
}

async function request(path, options) {
  const response = await fetch(path, options).catch(() => Promise.reject(new Error(absence || LOST)));
  if (response.ok) return response.json();
  const isJson = response.headers.get("Content-Type")?.includes("json");
  const error = new Error(isJson ? (await response.json()).error : await response.text());
  throw Object.assign(error, { status: response.status });
}

export function toast(text, bad) {
  const node = byId("toast");
  node.textContent = text;
  node.className = bad ? "bad" : "";
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => node.replaceChildren(), bad ? 8000 : 3000);
}
