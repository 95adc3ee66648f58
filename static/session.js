// Keeps what was typed when the page's login ends, and lets the page go on once the same user has logged in again.
"use strict";

const loggedOutTemplate = document.getElementById("logged-out-template");
const pageLogin = loggedOutTemplate.dataset.login;
const tabs = new BroadcastChannel("login");
let pageToken = presentToken();
let holdsInput = Boolean(document.querySelector("[data-posted]")); // A form that came back refused holds input too.
let cover = null;
let awaitedLogin = null;
let resume = null;

for (const name of ["input", "change"]) {
  addEventListener(name, ({ target }) => { holdsInput ||= target.type !== "search"; }, { capture: true });
}
addEventListener("submit", ({ target }) => noteSender(target, pageLogin));

// Resolves once the page's own user is logged in. A page with nothing to lose is loaded again instead.
function whenLoggedInAgain() {
  if (!holdsInput) {
    location.reload();
    return new Promise(() => {});
  }
  if (!awaitedLogin) {
    awaitedLogin = new Promise((resolve) => { resume = resolve; });
    checkLogin();
  }
  return awaitedLogin;
}

async function checkLogin() {
  const asked = presentToken();
  if (!awaitedLogin && asked === pageToken) return;
  const token = await tokenOf(pageLogin);
  if (asked !== presentToken()) checkLogin();
  else if (token) goOn(token);
  else if (awaitedLogin) coverPage();
  else whenLoggedInAgain();
}

function goOn(token) {
  pageToken = token;
  for (const field of document.getElementsByName(TOKEN_FIELD)) field.value = token;
  for (const part of document.querySelectorAll("[data-csrf]")) part.dataset.csrf = token;
  document.querySelector(".shell").setAttribute("hx-headers", JSON.stringify({ "X-CSRFToken": token }));
  const dialog = cover;
  cover = awaitedLogin = null;
  dialog?.close();
  dialog?.remove();
  resume?.();
}

function coverPage() {
  if (cover) return;
  for (const field of document.querySelectorAll("input[type=password]")) field.value = "";
  for (const secret of document.querySelectorAll("[data-secret]")) secret.textContent = "Removed when the login ended.";
  cover = document.importNode(loggedOutTemplate.content.firstElementChild, true);
  document.querySelector(".shell").before(cover);
  cover.addEventListener("close", () => cover?.showModal());
  cover.showModal();
}

addEventListener("focus", checkLogin);
addEventListener("online", checkLogin);
document.addEventListener("visibilitychange", checkLogin);
tabs.addEventListener("message", checkLogin);
tabs.postMessage("logged in");

// Only a change is repeated, as it asks for no more than a preview. Anything else may be out of date by then.
async function putOff(event) {
  event.preventDefault();
  const { triggeringEvent: cause, verb } = event.detail.requestConfig;
  await whenLoggedInAgain();
  if (cause?.type === "change") cause.target.dispatchEvent(new Event("change", { bubbles: true }));
  else if (verb !== "get") showTrouble("You were logged out, so nothing was done. Send it again.");
}

document.addEventListener("htmx:beforeRequest", (event) => { if (cover) putOff(event); });

// An answer under no login, or under another, must not replace anything on this page.
document.addEventListener("htmx:beforeOnLoad", (event) => {
  if (![null, pageLogin].includes(event.detail.xhr.getResponseHeader(LOGIN_HEADER))) putOff(event);
});

// A page that shows a new secret names the address at which a reload finds it again.
const reloadAs = document.querySelector("[data-reload-as]")?.dataset.reloadAs;
if (reloadAs) history.replaceState(null, "", reloadAs);
