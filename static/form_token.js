// Each login changes the CSRF token. A page that was opened before takes the new one, but only from its own user.
"use strict";

const LOGIN_HEADER = "X-Login";
const TOKEN_FIELD = "csrfmiddlewaretoken";
const PROBE = document.currentScript.dataset.probe;

function presentToken() {
  return document.cookie.match(/(?:^|; )csrftoken=(\w+)/)?.[1];
}

// Gives the present token if this login is the present one, and else null. It is read before the server is asked,
// so that it cannot belong to somebody who logs in meanwhile.
async function tokenOf(login) {
  const token = presentToken();
  const answer = await fetch(PROBE, { headers: { "HX-Request": "true" } }).catch(() => null);
  return answer?.headers.get(LOGIN_HEADER) === login ? token : null;
}

// A form that is sent too late comes back on a page of its own, which must know whose it is.
function noteSender(form, login) {
  sessionStorage.setItem("sender", JSON.stringify({ token: form.elements[TOKEN_FIELD]?.value, login }));
}

async function sendHeldForm(form) {
  const sender = JSON.parse(sessionStorage.getItem("sender"));
  const field = form.elements[TOKEN_FIELD];
  const token = sender?.token === field.value && await tokenOf(sender.login);
  if (token) {
    field.value = token;
    noteSender(form, sender.login);
    HTMLFormElement.prototype.submit.call(form); // A field may be called "submit".
  } else {
    document.getElementById("not-yet").hidden = false;
    form.isSending = false;
  }
}

addEventListener("submit", (event) => {
  const form = event.target;
  if (form.matches("[data-for-anyone]")) form.elements[TOKEN_FIELD].value = presentToken() ?? "";
  if (!form.matches("[data-held]")) return;
  event.preventDefault();
  if (form.isSending) return;
  form.isSending = true;
  sendHeldForm(form);
});
