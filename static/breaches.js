// The breach pop-up never takes the focus, as someone may be typing an order. F2 goes to it, and Escape back.
"use strict";

const breaches = document.getElementById("breaches");
let beforeBreaches = null;

function leaveBreaches() {
  // The order form is replaced after each entry, so its field is found by id.
  const field = beforeBreaches?.isConnected ? beforeBreaches : document.getElementById(beforeBreaches?.id);
  (field ?? document.getElementById("main")).focus({ preventScroll: true });
}

breaches.addEventListener("focusin", ({ relatedTarget }) => {
  if (relatedTarget && !breaches.contains(relatedTarget)) beforeBreaches = relatedTarget;
});
breaches.addEventListener("submit", leaveBreaches);

addEventListener("keydown", (event) => {
  const dismiss = document.getElementById("dismiss-breaches");
  if (event.key === "F2" && dismiss) {
    event.preventDefault();
    dismiss.focus();
  }
  if (event.key === "Escape" && breaches.contains(event.target)) leaveBreaches();
});
