// Sends commands, and says what became of them.

import { byId } from "./dom.js";
import { screen, state, user } from "./state.js";

const PATIENCE_MS = 15000;
const SHOWN_MS = 10000;
const UNKNOWN = "The exchange did not answer, so this may or may not have been done.";

let clearing;

export function newKey() {
  return Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

// Gives the answer's `body`, or else a `refusal` in words, with the `fields` at fault.
export async function request(path, fields) {
  try {
    const response = await fetch(screen.dataset.root + path, {
      method: fields ? "POST" : "GET",
      body: fields && JSON.stringify(fields),
      headers: { "Content-Type": "application/json", "X-CSRFToken": screen.dataset.csrf, "HX-Request": "true" },
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    if (![null, pageLogin].includes(response.headers.get(LOGIN_HEADER))) {
      whenLoggedInAgain();
      return { refusal: "You were logged out, so nothing was done. Send it again.", fields: [] };
    }
    const failure = { status: response.status, isUnknown: response.status >= 500, fields: [] };
    if (response.headers.get("Content-Type") !== "application/json") {
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      return { ...failure, refusal: page.getElementById("error-message")?.textContent ?? UNKNOWN };
    }
    const body = await response.json();
    if (!body.errors) return { body, status: response.status };
    const refusal = body.errors.map((error) => error.message).join(" ");
    return { ...failure, refusal, key: body.errors[0].key, fields: body.errors.map((error) => error.field) };
  } catch {
    return { refusal: UNKNOWN, isUnknown: true, fields: [] };
  }
}

export function send(op, fields, trader = state.setup?.trader) {
  return request(`commands/${op}/`, { ...fields, on_behalf_of: trader && trader !== user ? trader : undefined });
}

// In the toolbar. A refusal stays until the next outcome.
export function tell(text, isBad = false) {
  const outcome = byId("outcome");
  outcome.textContent = text;
  outcome.className = isBad ? "bad" : "good";
  clearTimeout(clearing);
  if (!isBad) clearing = setTimeout(() => outcome.replaceChildren(), SHOWN_MS);
}

export async function sendAndTell(op, fields, describe) {
  const { body, refusal } = await send(op, fields);
  tell(refusal ?? await describe(body), Boolean(refusal));
}

// Opens a dialog whose form sends one command. A refusal keeps it open.
export function ask(dialog, { title, about, submit, describe }) {
  const form = dialog.querySelector("form");
  const alert = dialog.querySelector("[role=alert]");
  let isSending = false;
  if (title) dialog.querySelector("h2").textContent = title;
  if (about) dialog.querySelector(".about").textContent = about;
  alert.textContent = "";
  dialog.querySelector("[data-close]").onclick = () => dialog.close();
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (isSending) return;
    isSending = true;
    const { body, refusal } = await submit();
    isSending = false;
    alert.textContent = refusal ?? "";
    if (refusal && dialog.open) return;
    dialog.close();
    tell(refusal ?? await describe(body), Boolean(refusal));
  };
  dialog.showModal();
}
