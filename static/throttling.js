// Keeps the throttling countdowns ticking, by the exchange's clock.
"use strict";

const BANNER_POLL_MS = 2000;

function showCountdowns() {
  const two = (number) => String(number).padStart(2, "0");
  for (const timer of document.querySelectorAll("[data-until]")) {
    const left = Math.max(0, Math.ceil((Number(timer.dataset.until) - exchangeNow()) / 1000));
    const minutes = Math.floor(left / 60);
    const text = `${minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${two(minutes % 60)}`}:${two(left % 60)}`;
    if (timer.textContent !== text) timer.textContent = text;
  }
}

setInterval(showCountdowns, 250);
document.addEventListener("htmx:afterSwap", showCountdowns);

// A postponed release is no change of status, so no event tells of it.
setInterval(() => {
  const banner = document.getElementById("throttling-banner");
  if (banner?.childElementCount && !document.hidden) refreshPanel(banner);
}, BANNER_POLL_MS);
