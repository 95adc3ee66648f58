// The layout's own controls, and the keyboard.
"use strict";

const SIGN_OF_LIFE_MS = 15000;

const menuSwitch = document.getElementById("menu-switch");

function showMenu(isOpen) {
  menuSwitch.setAttribute("aria-expanded", isOpen);
  document.getElementById("menu").classList.toggle("is-open", isOpen);
}

menuSwitch.addEventListener("click", () => {
  showMenu(menuSwitch.getAttribute("aria-expanded") !== "true");
  document.querySelector(".menu.is-open a")?.focus();
});

document.getElementById("theme-switch").addEventListener("click", () => {
  const { dataset } = document.documentElement;
  dataset.bsTheme = dataset.bsTheme === "dark" ? "light" : "dark";
  localStorage.setItem("theme", dataset.bsTheme);
});

addEventListener("keydown", (event) => {
  if (event.key === "Escape") showMenu(false);
  if (event.key === "/" && !event.target.matches("input, select, textarea")) {
    event.preventDefault();
    document.getElementById("search").select();
  }
});

// A drop-down sends its form, and has the focus again on the page that comes back.
addEventListener("change", ({ target }) => {
  if (!target.matches("[data-submit-on-change] select")) return;
  sessionStorage.setItem("focus", target.id);
  target.form.requestSubmit();
});
const toFocus = document.getElementById(sessionStorage.getItem("focus")) ?? document.querySelector("[aria-invalid=true]");
sessionStorage.removeItem("focus");
toFocus?.focus();

// On Back, a browser fills in what the fields last held, which may not be what the page was made for. That is wrong
// for a form that chooses what the page shows or fetches, and for an edit, which would get a newer revision with it.
const CHOOSERS = "main form:is([data-submit-on-change], form.filters[action]:not(.starts))";
const NOT_RESTORED = "main :is(form:not([method=post]), form:has([name=revision], [hx-get]), select:not(form *))";
for (const element of document.querySelectorAll(NOT_RESTORED)) element.setAttribute("autocomplete", "off");

// While a chooser differs from the page, because it is not sent yet or its answer is still on its way, nothing acts
// on the old choice: neither another form's button, nor a link that carries the choice in its query.
const ACTING = "main :is(form button, .page-head a.btn:is([href*='?'], [href$='/delete/']), a[href*='export='])";
const choiceOf = (form) => new URLSearchParams(new FormData(form)).toString();
const applied = new Map();

function unappliedChooser() {
  return [...applied.keys()].find((form) => choiceOf(form) !== applied.get(form));
}

function showUnapplied() {
  const chooser = unappliedChooser();
  for (const note of document.querySelectorAll("[data-unapplied]")) note.hidden = !chooser;
  for (const control of document.querySelectorAll(ACTING)) {
    control.classList.toggle("opacity-50", Boolean(chooser) && !applied.has(control.form));
  }
}

function resetChoosers() {
  for (const form of document.querySelectorAll(CHOOSERS)) {
    form.reset();
    applied.set(form, choiceOf(form));
  }
  showUnapplied();
}

if (document.querySelector(CHOOSERS)) {
  resetChoosers();
  // A page from the back-forward cache is as it was left, with the choice that led away from it.
  addEventListener("pageshow", ({ persisted }) => { if (persisted) resetChoosers(); });
  for (const name of ["input", "change"]) addEventListener(name, showUnapplied);
  addEventListener("click", (event) => {
    const control = event.target.closest(ACTING);
    const chooser = unappliedChooser();
    if (!control || !chooser || applied.has(control.form)) return;
    event.preventDefault();
    event.stopPropagation();
    chooser.requestSubmit();
  }, { capture: true });
}

// A file that is too large is refused before it is sent.
document.addEventListener("htmx:confirm", (event) => {
  const input = event.target.querySelector("[data-max-bytes]");
  if (!input || !event.target.matches("form")) return;
  const limit = Number(input.dataset.maxBytes);
  if (input.files[0]?.size > limit) {
    event.preventDefault();
    document.getElementById("preview").replaceChildren();
    showTrouble(`This file is larger than the limit of ${limit / 2 ** 20} MB.`);
  }
});

// Or choosing the same file again, once corrected, would be no change.
addEventListener("click", ({ target }) => {
  if (!target.matches("[data-max-bytes]")) return;
  target.value = "";
  document.getElementById("preview").replaceChildren();
});

// Reloading the answer to a form must not send the form again.
if (document.querySelector("[data-posted]")) history.replaceState(null, "", location.href);

// Typing and clicking are activity too. Unlike a panel's own fetch, this request postpones the idle time-out.
let lastSignOfLife = Date.now();

function giveSignOfLife() {
  if (Date.now() - lastSignOfLife < SIGN_OF_LIFE_MS) return;
  lastSignOfLife = Date.now();
  fetch(document.getElementById("market-state").getAttribute("hx-get"), { redirect: "manual" }).catch(() => {});
}

for (const name of ["input", "keydown", "pointerdown"]) addEventListener(name, giveSignOfLife);
