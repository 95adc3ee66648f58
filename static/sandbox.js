// Shows the speed of a sandbox's clock, works its controls, and brings the page up to date after a jump or a reset.
"use strict";

(() => {
  const SETTLED_MS = 1000;
  const sandbox = document.getElementById("sandbox");
  const [speedText, clockSwitch, panel, outcome] = ["speed", "switch", "panel", "outcome"].map((name) => document.getElementById(`clock-${name}`));
  let speed = Number(sandbox.dataset.speed);
  let isAdvancing = "advancing" in sandbox.dataset;
  let hasHeard = false;
  let isLeaving = false;
  let settling;

  function show() {
    speedText.textContent = isAdvancing ? "Advancing…" : speed ? `${speed.toLocaleString("en-GB")}×` : "Paused";
    if (!panel) return;
    if (speed) sessionStorage.setItem("speed", speed);
    const moves = isAdvancing || speed > 0;
    clockSwitch.value = moves ? 0 : sessionStorage.getItem("speed") ?? 1;
    clockSwitch.title = clockSwitch.ariaLabel = moves ? "Pause the clock" : "Let the clock run";
    clockSwitch.classList.toggle("pauses", moves);
    panel.classList.toggle("is-advancing", isAdvancing);
    for (const button of panel.querySelectorAll("[name=speed]")) button.ariaPressed = !isAdvancing && Number(button.value) === speed;
  }

  document.addEventListener("clock", ({ detail }) => {
    // After a reset, all that the page shows is gone. A form that is on its way brings a new page by itself.
    if (detail.epoch !== sandbox.dataset.epoch && !isLeaving) location.reload();
    [speed, isAdvancing] = [detail.speed, detail.is_advancing];
    show();
    // No event says that time alone has passed, so the panels are fetched again once the clock has come to rest.
    clearTimeout(settling);
    if (hasHeard) settling = setTimeout(refresh, SETTLED_MS);
    hasHeard = true;
  });
  addEventListener("submit", (event) => { isLeaving = event.target.method === "post" && !event.defaultPrevented; });
  addEventListener("pageshow", () => { isLeaving = false; });
  show();
  if (!panel) return;

  panel.addEventListener("toggle", ({ newState }) => {
    if (newState === "closed") return outcome.replaceChildren();
    panel.style.top = `${speedText.getBoundingClientRect().bottom + 8}px`;
    htmx.trigger("#clock-controls", "opened");
  });
  sandbox.addEventListener("htmx:beforeRequest", ({ detail }) => { if (detail.target === outcome) outcome.replaceChildren(); });
  sandbox.addEventListener("htmx:afterSwap", () => {
    show();
    if (outcome.querySelector(".alert-danger") && !panel.matches(":popover-open")) panel.showPopover();
  });
})();
