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
