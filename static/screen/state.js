// What the exchange has told this screen, and the socket that keeps that current.

import { byId, setText } from "./dom.js";
import { instant, now } from "./format.js";

const STALE_MS = 3000; // Three pulses missed.
const TABLES = ["quotes", "phases", "blocks", "indications", "quote_requests", "positions", "orders", "order_names", "offers", "offer_names", "trades"];

export const screen = byId("screen");
export const user = screen.dataset.user;
export const isBroker = screen.classList.contains("for-broker");

const asked = new URLSearchParams(location.search);
const isCode = (text) => /^[\w.-]{1,32}$/.test(text ?? "");

// What this window asks for. The server's `setup` says what it was given.
export const view = {
  number: 1,
  area: isCode(asked.get("area")) ? asked.get("area") : null,
  contract: /^[1-9]\d{0,14}$/.test(asked.get("contract")) ? Number(asked.get("contract")) : null,
  on_behalf_of: isCode(asked.get("on_behalf_of")) ? asked.get("on_behalf_of") : null,
  group: isCode(asked.get("group")) ? asked.get("group") : null,
  orders: "all",
};

export const state = {
  ...Object.fromEntries(TABLES.map((name) => [name, new Map()])),
  contracts: new Map(),
  products: new Map(),
  points: { contract: null, rows: [] },
};

const watchers = [];
const changed = new Set();
let socket = null;
let isFirstFrame = true;
let isDrawDue = false;
let owesAnswer = false;
let heardAt = performance.now();
let liveAt = null;

export const chosen = () => state.contracts.get(view.contract);
export const productOf = (contract) => state.products.get(contract.product);

// An order may be of another area, whose contracts are known only from the names that come with the lists.
export function productOfOrder({ contract }) {
  if (state.contracts.has(contract)) return productOf(state.contracts.get(contract));
  const [, , currency, tick = "0.01", lot] = state.order_names.get(contract) ?? state.offer_names.get(contract) ?? [];
  return { currency, tick, lot };
}

export const isCurrent = () => state.view === view.number;
export const isLive = () => socket !== null && performance.now() - heardAt < STALE_MS;

// `draw` runs once in a frame in which any of these parts has changed.
export function watch(parts, draw) {
  watchers.push({ parts: parts.split(" "), draw });
}

export function touch(part) {
  changed.add(part);
  if (isDrawDue) return;
  isDrawDue = true;
  requestAnimationFrame(drawChanges);
}

export function look(wanted) {
  if (Object.entries(wanted).every(([name, value]) => view[name] === value)) return;
  // Until the answer, the ticket would be that of the old area, trader or client.
  if (["area", "on_behalf_of", "group"].some((name) => name in wanted && wanted[name] !== view[name])) screen.classList.add("is-loading");
  Object.assign(view, wanted, { number: view.number + 1 });
  socket?.send(JSON.stringify(view));
  touch("choice");
  drawChanges();
}

function drawChanges() {
  const parts = new Set(changed);
  changed.clear();
  isDrawDue = false;
  if (owesAnswer) socket?.send(JSON.stringify(view));
  owesAnswer = false;
  if (!state.setup) return;
  if (isCurrent()) screen.classList.remove("is-loading");
  for (const watcher of watchers) if (watcher.parts.some((part) => parts.has(part))) watcher.draw();
}

function take(part, content) {
  if (TABLES.includes(part)) {
    for (const [key, row] of Object.entries(content)) {
      if (row === null) state[part].delete(Number(key));
      else state[part].set(Number(key), row);
    }
  } else if (part === "chart") {
    const rows = content.is_anew ? content.points : state.points.rows.concat(content.points);
    state.points = { contract: content.contract, rows: rows.slice(-content.keep) };
  } else {
    state[part] = content;
  }
  if (part === "setup") {
    state.contracts = new Map(content.contracts.map((contract) => [contract.id, contract]));
    state.products = new Map(content.products.map((product) => [product.name, product]));
  }
  touch(part);
}

function showFreshness() {
  const isStale = !isLive() && (liveAt !== null || performance.now() - heardAt >= STALE_MS);
  document.body.classList.toggle("is-behind", isStale);
  byId("stale").hidden = !isStale;
  if (isStale) setText(byId("stale"), liveAt ? `Stale: as of ${instant(liveAt)}. Reconnecting…` : "No connection yet");
}

export function start() {
  keepConnected("/ws/screen/", {
    onOpen(opened) {
      isFirstFrame = true;
      opened.send(JSON.stringify(view));
    },
    onFrame({ type, ...parts }, from) {
      if (type !== "screen") return;
      if (isFirstFrame) {
        for (const name of TABLES) state[name].clear();
        socket = from;
      }
      isFirstFrame = false;
      [heardAt, liveAt, owesAnswer] = [performance.now(), now(), true];
      for (const [part, content] of Object.entries(parts)) take(part, content);
      touch("frame");
    },
    onLost() {
      socket = null;
      showFreshness();
    },
  });
  watch("frame", showFreshness);
  setInterval(() => {
    if (document.hidden) return;
    showFreshness();
    touch("second");
  }, 1000);
  document.addEventListener("visibilitychange", showFreshness);
}

// A label with `data-of-type` shows only if the server lists its field for the order's type.
export function showFieldsOf(type, form) {
  const fields = state.setup.order_types[type]?.fields ?? [];
  for (const label of form.querySelectorAll("[data-of-type]")) label.hidden = !fields.includes(label.querySelector("[name]").name);
}
