// The stream's viewer: a client of /stream like any other. It also uses `whenNotPressed` of live.js.
// Numbers of 64 bits arrive as strings, and stay strings or BigInts.

const MAX_ROWS = 200;
const DRAW_MS = 250;
const FIRST_RETRY_MS = 500;
const LAST_RETRY_MS = 10000;
// A bad request, access that has ended, a history that has changed, and an operator's decision.
const FINAL_CLOSES = new Set([1008, 1009, 4403, 4409, 4412]);
const REFUSALS = {
  ACCESS_DENIED: "there is no such subject",
  NOT_ENTITLED: "this account may not read it",
  LIMIT_STREAM: "this connection has all the subscriptions that it may",
};
const ACTIONS = { NEW: "New", CHANGE: "Change", DELETE: "Delete" };
const REPORTS = { START_OF_REFERENCE_DATA: "Start", END_OF_REFERENCE_DATA: "End" };
const INSTRUMENT_CELL = 4;
const SIDE_CELL = 5;

const byId = (id) => document.getElementById(id);
const { dataset: plan } = byId("viewer");
const table = byId("messages");
const timeFormat = new Intl.DateTimeFormat("en-GB", {
  timeZone: byId("clock").dataset.zone, day: "numeric", month: "short", hour: "2-digit", minute: "2-digit",
  second: "2-digit", fractionalSecondDigits: 3, timeZoneName: "short",
});
const priceFormat = new Intl.NumberFormat("en-GB", { minimumFractionDigits: 2, maximumFractionDigits: 6, useGrouping: false });
const sizeFormat = new Intl.NumberFormat("en-GB", { minimumFractionDigits: 1, maximumFractionDigits: 6, useGrouping: false });

// `request` is the subscription's id, and `isFlowing` says that its reply has come: what precedes that is an older one's.
const watched = { subject: plan.subject, next: BigInt(plan.first) };
const reference = plan.reference && { subject: plan.reference, next: BigInt(plan.referenceFirst) };
const descriptions = new Map();
let socket = null;
let requests = 0;
let retryMs = FIRST_RETRY_MS;
let undrawn = [];
let received = 0;
let isPaused = false;
let pausesWhenFull = "pausesWhenFull" in plan;
let isDrawDue = false;
let hasNewDescriptions = false;

function showState(text, severity, note = "") {
  Object.assign(byId("stream-state"), { textContent: text, className: `badge severity-${severity}` });
  byId("stream-note").textContent = note;
}

function showEnd(text, note) {
  showState(text, "critical", note);
  byId("pause").hidden = true;
  byId("again").hidden = false;
}

function ask(event, stream) {
  if (socket?.readyState !== WebSocket.OPEN) return null;
  const requestId = String(++requests);
  socket.send(JSON.stringify({ event, requestId, [event]: { stream: [stream] } }));
  return requestId;
}

function subscribe(feed) {
  feed.isFlowing = false;
  feed.request = ask("subscribe", { stream: feed.subject, startSeq: String(feed.next) });
}

function connect() {
  socket = new WebSocket(`${location.protocol === "https:" ? "wss" : "ws"}://${location.host}/stream?format=json`);
  socket.onopen = () => {
    if (reference) subscribe(reference);
    if (isPaused) showPause();
    else subscribe(watched);
  };
  socket.onmessage = ({ data }) => take(data);
  socket.onclose = ({ code, reason }) => {
    if (FINAL_CLOSES.has(code)) return showEnd("Closed", `${reason} (${code})`);
    showState("Reconnecting", "warning", `${reason || "The connection was lost."} It resumes at number ${watched.next}.`);
    setTimeout(connect, retryMs);
    retryMs = Math.min(2 * retryMs, LAST_RETRY_MS);
  };
}

function take(text) {
  const { subs, seq, messages } = JSON.parse(text);
  const feed = subs === watched.subject ? watched : reference;
  for (const payload of messages) {
    const kind = payload["@type"].split(".").pop();
    if (kind === "Response") {
      if (payload.requestId === feed.request) takeReply(feed, payload.status);
    } else if (feed.isFlowing) {
      feed.next = BigInt(seq) + 1n;
      if (kind === "Instrument") describe(payload);
      if (feed === watched) keep({ seq, kind, payload, text });
    }
  }
}

function takeReply(feed, status) {
  feed.isFlowing = !status;
  retryMs = FIRST_RETRY_MS;
  if (!status) {
    if (feed === watched) showState("Subscribed", "good");
    return;
  }
  const note = `${feed.subject} is refused with ${status}: ${REFUSALS[status] ?? "the server has failed"}.`;
  if (feed === watched) {
    socket.onclose = socket.onmessage = null;
    socket.close();
    showEnd("Refused", note);
  } else {
    byId("stream-note").textContent = `${note} New instruments show as ids.`;
  }
}

function describe({ ID, Desc }) {
  if (descriptions.get(ID) === Desc) return;
  descriptions.set(ID, Desc);
  hasNewDescriptions = true;
  drawSoon();
}

function keep(message) {
  received += 1;
  undrawn.push(message);
  if (undrawn.length >= 2 * MAX_ROWS) undrawn = undrawn.slice(-MAX_ROWS);
  // Or the number that was asked for would be gone before anyone saw it.
  if (pausesWhenFull && received === MAX_ROWS) pause();
  drawSoon();
}

// A pause ends the subscription, so nothing piles up, and the server's replay fills the gap.
function pause() {
  isPaused = true;
  pausesWhenFull = watched.isFlowing = false;
  watched.request = null;
  byId("pause").textContent = "Continue";
  if (ask("unsubscribe", watched.subject)) showPause();
}

function showPause() {
  showState("Paused", "warning", `It continues at number ${watched.next}.`);
}

function proceed() {
  isPaused = false;
  byId("pause").textContent = "Pause";
  subscribe(watched);
}

// A hidden window gets no frames, and so draws nothing.
function drawSoon() {
  if (isDrawDue) return;
  isDrawDue = true;
  setTimeout(() => requestAnimationFrame(() => whenNotPressed(table, draw)), DRAW_MS);
}

function draw() {
  isDrawDue = false;
  // Rows that fall off the end are filled anew, which is cheaper than making others.
  const rows = undrawn.splice(0).slice(-MAX_ROWS).reverse();
  const spare = [...table.rows].slice(MAX_ROWS - rows.length);
  const filled = rows.map((message, place) => fill(spare[place] ?? newRow(), message));
  if (spare.length < MAX_ROWS) table.prepend(...filled);
  if (hasNewDescriptions) {
    for (const row of table.rows) write(row.cells[INSTRUMENT_CELL], instrumentOf(row.message));
  }
  hasNewDescriptions = false;
  byId("no-messages").hidden = received > 0;
  byId("stream-count").textContent = received
    ? `${received.toLocaleString("en-GB")} received${received > MAX_ROWS ? `, the last ${MAX_ROWS} shown` : ""}`
    : "";
}

function newRow() {
  const row = document.createElement("tr");
  for (const style of ["num", "", "", "", "", "", "num", "num", "num"]) {
    Object.assign(row.insertCell(), { className: style }).append("");
  }
  row.insertCell().append(Object.assign(document.createElement("button"), { textContent: "JSON" }));
  return row;
}

function write(cell, text) {
  if (cell.firstChild.data !== text) cell.firstChild.data = text;
}

function instrumentOf({ kind, payload }) {
  if (kind === "MarketDataReport") return `${payload.Cnt ?? 0} instruments`;
  return descriptions.get(payload.ID) ?? payload.ID ?? "";
}

// The format leaves out a zero, be it a price or the first value of an enum.
function fill(row, message) {
  const { seq, kind, payload } = message;
  const isDeal = kind === "Order" || kind === "Trade";
  const side = kind !== "Order" ? "" : payload.Typ === "OFFER" ? "Offer" : "Bid";
  const texts = [
    seq,
    payload.Tm ? timeFormat.format(Number(BigInt(payload.Tm) / 1000000n)) : "",
    kind === "MarketDataReport" ? "Cycle" : kind,
    (isDeal ? ACTIONS[payload.UpdtAct?.Value ?? "NEW"] : REPORTS[payload.Evt]) ?? "",
    instrumentOf(message),
    side,
    isDeal || kind === "Settlement" ? priceFormat.format(payload.Px ?? payload.SetlPx ?? 0) : "",
    isDeal ? sizeFormat.format(payload.Sz ?? 0) : "",
    payload.OrdID ?? payload.TrdID ?? "",
  ];
  texts.forEach((text, place) => write(row.cells[place], text));
  row.cells[SIDE_CELL].className = { Bid: "buy", Offer: "sell" }[side] ?? "";
  row.message = message;
  return row;
}

table.addEventListener("click", ({ target }) => {
  if (!target.matches("button")) return;
  const { seq, text } = target.closest("tr").message;
  byId("raw-title").textContent = `Number ${seq}, as it was sent`;
  byId("raw-text").textContent = text;
  byId("raw").hidden = false;
});
byId("hide-raw").addEventListener("click", () => { byId("raw").hidden = true; });
byId("pause").addEventListener("click", () => (isPaused ? proceed() : pause()));
// The page checks the login and the grants again, and starts afresh if the history has changed.
byId("again").addEventListener("click", () => location.reload());

connect();
