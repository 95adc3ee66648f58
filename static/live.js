// Keeps a page current: the server says which kinds of thing changed, and their panels fetch themselves again.
"use strict";

const SILENCE_MS = 12000; // Two heartbeats missed.
const RETRY_MS = 1500;
const DOUBLE_CLICK_MS = 700;
const TAP_MS = 350; // How long after a finger is lifted its click may come.
const AIMING_MS = 8000;
const ACCESS_ENDED = 4403;

const connection = document.getElementById("connection");
const trouble = document.getElementById("trouble");
const clock = document.getElementById("clock");
const clockFormat = new Intl.DateTimeFormat("en-GB", {
  timeZone: clock.dataset.zone, day: "numeric", month: "short", hour: "2-digit", minute: "2-digit", second: "2-digit",
  timeZoneName: "short",
});
let clockOffset = Number(clock.dataset.ms) - Date.now();
let stoppedAt = "stands" in clock.dataset ? Number(clock.dataset.ms) : null; // Only a sandbox's clock leaves real speed.
let pressed = null;
let heldBack = [];
let pointerMovedAt = -Infinity;
let lastClick = null;

// Every clock and countdown goes by this, which is the exchange's time in milliseconds.
function exchangeNow() {
  return stoppedAt ?? Date.now() + clockOffset;
}

// A clock that races is shown where it was last heard of, as it may not keep up with its speed.
function setClock(at, stands = stoppedAt !== null) {
  clockOffset = Date.parse(at) - Date.now();
  stoppedAt = stands ? Date.parse(at) : null;
  showClock();
}

function showClock() {
  clock.textContent = clockFormat.format(exchangeNow());
}

// A panel with data-pause fetches itself at most that often, and once more after the last change.
function refreshPanel(panel) {
  if (panel.isPausing) {
    panel.isDue = true;
    return;
  }
  htmx.trigger(panel, "refresh");
  if (!panel.dataset.pause) return;
  panel.isPausing = true;
  panel.isDue = false;
  setTimeout(() => {
    panel.isPausing = false;
    if (panel.isDue) refreshPanel(panel);
  }, Number(panel.dataset.pause));
}

function refresh(kinds) {
  if (document.hidden) return;
  document.dispatchEvent(new CustomEvent("changed", { detail: kinds }));
  for (const panel of document.querySelectorAll("[data-live]")) {
    if (!kinds || panel.dataset.live.split(" ").some((kind) => kinds.includes(kind))) refreshPanel(panel);
  }
}

function showTrouble(text) {
  trouble.textContent = text;
  trouble.hidden = !text;
}

// Not as trouble, which the next request that succeeds clears.
function showLoss(text) {
  const alert = Object.assign(document.createElement("div"), { className: "alert alert-warning", role: "alert", textContent: text });
  document.getElementById("loss")?.remove();
  alert.id = "loss";
  trouble.after(alert);
}

function showConnected(isConnected) {
  connection.textContent = isConnected ? "Live" : "Disconnected";
  connection.className = isConnected ? "badge severity-good" : "badge severity-critical";
  document.body.classList.toggle("is-stale", !isConnected);
}

// Holds a socket open: one that closes or falls silent is replaced.
function keepConnected(path, { onOpen, onFrame, onLost }) {
  const scheme = location.protocol === "https:" ? "wss" : "ws";
  const socket = new WebSocket(`${scheme}://${location.host}${path}`);
  let watchdog = setTimeout(lost, SILENCE_MS);

  function lost(event) {
    clearTimeout(watchdog);
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    onLost();
    if (event?.code === ACCESS_ENDED) whenLoggedInAgain().then(() => setTimeout(keepConnected, RETRY_MS, path, { onOpen, onFrame, onLost }));
    else setTimeout(keepConnected, RETRY_MS, path, { onOpen, onFrame, onLost });
  }

  socket.onclose = lost;
  socket.onopen = () => onOpen(socket);
  socket.onmessage = (message) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(lost, SILENCE_MS);
    onFrame(JSON.parse(message.data), socket);
  };
}

function connect() {
  keepConnected("/ws/pages/", {
    onOpen() {
      showConnected(true);
      refresh();
    },
    onFrame(frame, socket) {
      // Not by a timer, which a browser slows in a hidden tab. Silence would fire the user's disconnect action.
      if (frame.type === "heartbeat") socket.send('{"op":"heartbeat"}');
      if (frame.type === "changed") refresh(frame.kinds);
      else if (frame.type === "loss") showLoss(frame.text);
      else setClock(frame.at, frame.stands);
      if (frame.type === "clock") document.dispatchEvent(new CustomEvent("clock", { detail: frame }));
    },
    onLost: () => showConnected(false),
  });
}

// Replacing a button between the press and the release would swallow the click, so such work waits for the release.
function whenNotPressed(region, work) {
  if (region.contains(pressed)) heldBack.push(() => whenNotPressed(region, work));
  else work();
}

function release(event) {
  const released = pressed;
  setTimeout(() => {
    if (pressed === released) pressed = null;
    for (const work of heldBack.splice(0)) work();
  }, event.pointerType === "touch" ? TAP_MS : 0);
}

// Not a drop-down, whose list keeps the release to itself.
addEventListener("pointerdown", ({ target }) => { pressed = target.closest("select") ? null : target; }, { capture: true });
addEventListener("keydown", ({ key, target }) => { if (key === " " && target.matches("button")) pressed = target; });
addEventListener("keyup", (event) => { if (event.key === " ") release(event); });
for (const name of ["pointerup", "pointercancel", "contextmenu", "blur"]) addEventListener(name, release);

document.addEventListener("htmx:beforeSend", ({ detail }) => {
  const takeAnswer = detail.xhr.onload;
  detail.xhr.onload = () => {
    detail.target = document.getElementById(detail.target.id) ?? detail.target; // An earlier answer may have replaced it.
    whenNotPressed(detail.target, takeAnswer);
  };
});

// Rows must not move away from someone who is aiming at one. A pointer that was left lying holds nothing up.
addEventListener("pointermove", () => { pointerMovedAt = performance.now(); });

function wouldMoveRows(panel, html) {
  if (!panel.querySelector(".scroller tbody:hover") || performance.now() - pointerMovedAt > AIMING_MS) return false;
  const keys = (root) => [...root.querySelectorAll("tbody td:first-child")].map((cell) => cell.textContent).join();
  return keys(panel) !== keys(new DOMParser().parseFromString(html, "text/html"));
}

// The second half of a double click would meet a new form, or the row that has moved up.
addEventListener("click", (event) => {
  if (!event.detail || !event.target.closest("main button")) return;
  const isRepeat = lastClick && event.timeStamp - lastClick.timeStamp < DOUBLE_CLICK_MS
    && Math.hypot(event.clientX - lastClick.clientX, event.clientY - lastClick.clientY) < 5;
  lastClick = event;
  if (isRepeat) {
    event.preventDefault();
    event.stopPropagation();
  }
}, { capture: true });
addEventListener("input", () => { lastClick = null; });

document.addEventListener("htmx:afterSwap", ({ detail: { target: panel } }) => {
  if (panel.kept) {
    const grid = panel.querySelector(".scroller");
    if (grid) grid.scrollLeft = panel.kept.scroll;
    const target = panel.kept.href === "" ? grid : [...panel.querySelectorAll("a")].find((a) => a.href === panel.kept.href);
    target?.focus({ preventScroll: true });
  }
});

// What the server sent is noted before another script, such as tables.js, alters it.
for (const panel of document.querySelectorAll("[data-live][hx-select]")) panel.shown = panel.innerHTML;

document.addEventListener("htmx:beforeSwap", ({ detail }) => {
  const panel = detail.target;
  if (!panel.dataset.live || !detail.shouldSwap) return;
  // A panel may be cut from a whole page, whose token and clock differ each time.
  const content = panel.matches("[hx-select]")
    ? new DOMParser().parseFromString(detail.serverResponse, "text/html").getElementById(panel.id)?.innerHTML
    : detail.serverResponse;
  if (panel.shown === content) {
    detail.shouldSwap = false;
  } else if (wouldMoveRows(panel, content)) {
    detail.shouldSwap = false;
    setTimeout(() => refreshPanel(panel), 300);
  } else {
    panel.shown = content;
    const focused = document.activeElement;
    panel.kept = {
      scroll: panel.querySelector(".scroller")?.scrollLeft ?? 0,
      href: panel.contains(focused) && focused !== panel && !focused.id ? focused.href ?? "" : null,
    };
  }
});

document.addEventListener("htmx:afterRequest", ({ detail }) => {
  const panel = detail.requestConfig.elt.dataset.live && detail.requestConfig.elt;
  if (panel) {
    panel.classList.toggle("is-stale", !detail.successful);
    if (!detail.successful && !document.body.classList.contains("is-stale")) {
      setTimeout(() => htmx.trigger(panel, "refresh"), RETRY_MS);
    }
  } else if (detail.successful) {
    showTrouble("");
  } else {
    const page = new DOMParser().parseFromString(detail.xhr.responseText, "text/html");
    showTrouble(page.getElementById("error-message")?.textContent
      ?? "The exchange did not answer, so this may or may not have been done. Sending it again is safe.");
  }
});

document.addEventListener("visibilitychange", () => refresh());
setInterval(showClock, 250);
showClock();
connect();
