// The time left to gate closure, and the browser's zone for an export's name.
"use strict";

function showTimeLeft() {
  for (const timer of document.querySelectorAll("[data-closes]")) {
    const left = Math.max(0, Math.ceil((Number(timer.dataset.closes) - exchangeNow()) / 1000));
    const days = Math.floor(left / 86400);
    const text = `${days ? `${days} d ` : ""}${new Date(left * 1000).toISOString().slice(11, 19)}`;
    if (timer.textContent !== text) timer.textContent = text;
  }
}

function addZone() {
  for (const link of document.querySelectorAll("#head a[href*='export=']")) {
    const url = new URL(link.href);
    url.searchParams.set("zone", Intl.DateTimeFormat().resolvedOptions().timeZone);
    link.href = url;
  }
}

setInterval(showTimeLeft, 250);
document.addEventListener("htmx:afterSwap", addZone);
addZone();
