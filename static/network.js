// The network's map shows a border as closed when its time comes, and singles out the area that is pointed at.
"use strict";

(() => {
  const panel = document.getElementById("network");
  if (!panel) return;
  let pointedAt;

  function singleOut() {
    for (const link of panel.querySelectorAll(".link[data-from]")) {
      link.classList.toggle("is-dimmed", Boolean(pointedAt) && ![link.dataset.from, link.dataset.to].includes(pointedAt));
    }
  }

  function point(area) {
    if (area === pointedAt) return;
    pointedAt = area;
    singleOut();
  }

  panel.addEventListener("pointerover", ({ target }) => point(target.closest(".area")?.dataset.area));
  panel.addEventListener("pointerleave", ({ pointerType }) => { if (pointerType !== "touch") point(undefined); });
  panel.addEventListener("htmx:afterSettle", singleOut);

  // No event says that a border has closed, so the page goes by the exchange's clock.
  setInterval(() => {
    const closing = panel.querySelector("[data-closing-ms]")?.dataset.closingMs;
    if (closing && exchangeNow() >= Number(closing)) refresh(["capacity"]);
  }, 1000);
})();
