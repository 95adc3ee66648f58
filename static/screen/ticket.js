// The order ticket, with what each of its two buttons would cost.

import { entered, newKey, request, send, sendAndTell, tell } from "./commands.js";
import { byId, setOptions, setText } from "./dom.js";
import { SIDES, amountText, cashText, millionths, shortName } from "./format.js";
import { chosen, isCurrent, isLive, productOf, screen, state, user, view, watch } from "./state.js";

const TYPING_MS = 150;
const REPRICING_MS = 2000;
const TYPES = { LIMIT: "Limit", ICEBERG: "Iceberg", STOP: "Stop", BLOCK: "Block", OTC: "OTC offer" };
const RESTRICTIONS = { NON: "None", IOC: "Immediate or cancel", FOK: "Fill or kill", AON: "All or none" };
const THROTTLED = { WARNING: "WARNING · ", RESTRICTED: "RESTRICTED · " };

const form = byId("ticket");
const field = form?.elements;
let key = newKey();
let prepared = null;
let isSending = false;
let shownFor = null;
let previewing = null;
let previewed = null;

const canTrade = () => Boolean(form && state.setup?.trader && chosen());

function restrictionsFor(type, product) {
  if (type === "BLOCK") return ["AON", "IOC"];
  if (type !== "LIMIT") return ["NON"];
  return product.all_or_none ? ["AON", "FOK"] : ["NON", "IOC", "FOK"];
}

// Up and Down move an amount by its tick or its lot.
export function stepAmount(event, product) {
  const direction = { ArrowUp: 1n, ArrowDown: -1n }[event.key];
  const input = event.target;
  if (!direction || !product || !input.matches("input.num")) return;
  event.preventDefault();
  const isQuantity = ["quantity", "peak"].includes(input.name);
  const step = isQuantity ? product.lot : product.tick;
  const amount = (millionths(input.value) ?? 0n) + direction * millionths(step) * (event.shiftKey ? 10n : 1n);
  if (isQuantity && amount <= 0n) return;
  input.value = amountText(amount, step);
  input.dispatchEvent(new Event("input", { bubbles: true }));
}

// The side that Enter sends, or null for none.
export function prepare(side, values = {}) {
  if (!canTrade()) return;
  prepared = side;
  form.dataset.side = side ?? "";
  if (!side) return;
  if (!values.type && !["LIMIT", "ICEBERG"].includes(field.type.value) && values.price) values.type = "LIMIT";
  for (const [name, value] of Object.entries(values)) {
    if (value) field[name].value = value;
    if (name === "type") draw();
  }
  draw();
  showOutcome({});
  field.quantity.focus();
  field.quantity.select();
}

export function prepareAtBest(side) {
  const [bid, , ask] = state.quotes.get(view.contract) ?? [];
  prepare(side, { price: ["LIMIT", "ICEBERG"].includes(field?.type.value) && (side === "BUY" ? ask : bid) });
}

// A click on a bid or an ask.
export function hit(side, price, quantity) {
  if (!canTrade() || screen.classList.contains("is-loading")) return;
  if (!byId("one-click").checked) {
    prepare(side, { price, quantity });
  } else if (isLive()) {
    const order = { contract: view.contract, area: state.setup.area, side, price, balancing_group: field.balancing_group.value };
    const terms = { quantity: byId("one-click-quantity").value.trim(), restriction: productOf(chosen()).all_or_none ? "FOK" : "IOC" };
    sendAndTell("enter", { ...order, ...terms, client_order_id: newKey() }, entered);
  } else {
    tell("The prices are stale, so nothing was sent.", true);
  }
}

// What is on show and filled in.
function typed() {
  const inputs = [...form.querySelectorAll("label:not([hidden]) > [name]")].filter((input) => input.value.trim());
  const order = Object.fromEntries(inputs.map((input) => [input.name, input.value.trim()]));
  if (order.last_contract) order.last_contract = Number(order.last_contract);
  return { ...order, contract: view.contract, area: state.setup.area };
}

function showOutcome({ body, refusal, fields = [] }) {
  byId("ticket-refusal").textContent = refusal ?? "";
  byId("ticket-done").textContent = body ? entered(body) : "";
  for (const input of form.querySelectorAll("[name]")) input.ariaInvalid = fields.includes(input.name) ? "true" : null;
  if (byId("more").querySelector("[aria-invalid]")) byId("more").open = true;
  if (refusal || body) byId(refusal ? "ticket-refusal" : "ticket-done").scrollIntoView({ block: "nearest" });
}

async function submit(side) {
  if (isSending || !canTrade()) return;
  const missing = ["quantity", "price"].filter((name) => !field[name].value.trim());
  if (missing.length) {
    showOutcome({ refusal: `Enter a ${missing.join(" and a ")}.`, fields: missing });
  } else if (field.valid_until.validity.badInput) { // Its value is then empty, and the order would never expire.
    showOutcome({ refusal: "Complete the good-till date, or clear it.", fields: ["valid_until"] });
  } else {
    isSending = true;
    const answer = await send("enter", { ...typed(), side, client_order_id: key });
    isSending = false;
    // After an unknown outcome the key stays, so that sending the ticket again cannot enter it twice.
    if (answer.isUnknown) answer.refusal += " Sending it again is safe.";
    else key = newKey();
    if (answer.body) {
      field.quantity.value = ""; // So that a stray press of the button enters nothing.
      prepare(null);
      draw();
    }
    showOutcome(answer);
  }
}

function showPreview({ body, refusal, isUnknown }) {
  for (const side in SIDES) {
    const answer = body?.[side];
    const amounts = answer ? [answer.cash_value, answer.trade_value, answer.current_after].map(cashText) : [];
    byId(`preview-${side}`).querySelectorAll("dd").forEach((cell, index) => setText(cell, amounts[index] ?? "–"));
    byId(`preview-${side}`).classList.toggle("bad", answer?.passes === false);
  }
  const refused = Object.entries(body ?? {}).filter(([side, { passes }]) => !passes && [side, null].includes(prepared));
  const warnings = refused.map(([side, { errors, max_quantity: most }]) => `${SIDES[side]}: ${errors[0].message} At most ${most} MW would pass.`);
  setText(byId("preview-note"), isUnknown ? "The cash value is not available." : refusal ?? warnings.join(" "));
}

function question() {
  const { contract, last_contract: last = "", area, price, quantity } = typed();
  const asked = { contract, last_contract: last, area, price, quantity, member: state.setup.member };
  return canTrade() && price && quantity ? `preview/?${new URLSearchParams(asked)}` : null;
}

function preview(delay) {
  clearTimeout(previewing);
  previewing = setTimeout(async () => {
    const asked = question();
    previewing = null;
    const answer = asked ? await request(asked) : {};
    if (asked === question()) showPreview(answer);
  }, delay);
}

function draw() {
  const contract = chosen();
  const { trader, groups, default_group: defaultGroup, area, contracts } = state.setup;
  const note = trader ? !contract && isCurrent() && "Choose an open contract." : "Name a trader under “On behalf of” to enter orders.";
  setText(byId("ticket-title"), trader && trader !== user ? `For ${trader}` : "New order");
  setText(byId("ticket-name"), contract ? `${shortName(contract.name)} · ${area}` : "");
  byId("ticket-name").title = contract ? `${contract.product} ${contract.name}` : "";
  setText(byId("ticket-note"), note || "");
  byId("ticket-note").hidden = !note;
  form.hidden = !canTrade();
  form.parentElement.classList.toggle("for-another", Boolean(trader) && trader !== user);
  if (form.hidden) return;

  if (shownFor !== `${contract.id} ${area} ${trader}`) { // One contract's price is no price for another.
    shownFor = `${contract.id} ${area} ${trader}`;
    field.price.value = field.stop_price.value = "";
    prepare(null);
    showOutcome({});
  }
  const product = productOf(contract);
  setOptions(field.type, product.types.map((type) => [type, TYPES[type]]));
  const type = field.type.value;
  setOptions(field.restriction, restrictionsFor(type, product).map((name) => [name, RESTRICTIONS[name]]));
  setOptions(field.balancing_group, groups.map((group) => [group]), defaultGroup);
  for (const label of form.querySelectorAll("[data-types]")) label.hidden = !label.dataset.types.split(" ").includes(type);
  if (!product.allows_block) field.last_contract.parentElement.hidden = true;
  const later = contracts.slice(contracts.indexOf(contract) + 1).filter((other) => other.product === product.name);
  setOptions(field.last_contract, [...(type === "BLOCK" ? [] : [["", "Only this one"]]), ...later.map(({ id, name }) => [id, name])]);
  field.quantity.placeholder = `lot ${product.lot}`;
  field.price.placeholder = `tick ${product.tick}`;
  setText(byId("ticket-currency"), product.currency);
  form.classList.toggle("halted", Boolean(contract.obstacle));
  // What the closed section holds is sent too, so it must show.
  const extras = [field.valid_until.value && "dated", field.state.value === "HIBE" && "hibernated", field.text.value && "text"];
  setText(byId("more-summary"), [field.balancing_group.value, ...extras].filter(Boolean).join(" · "));
  if (previewed !== question()) {
    previewed = question();
    showPreview({});
    preview(TYPING_MS);
  }
}

function showHeadroom() {
  const { status, headroom } = state.throttle ?? {};
  const left = headroom == null ? "no throttling rule" : `${headroom.toLocaleString("en-GB")} OMTs`;
  setText(byId("headroom"), `${THROTTLED[status] ?? ""}Headroom: ${left}. By hand uses none.`);
  byId("headroom").className = status in THROTTLED ? "bad" : "";
}

if (form) {
  for (const button of [byId("buy"), byId("sell")]) button.addEventListener("click", () => submit(button.value));
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("input", ({ target }) => {
    if (target === field.type) field.restriction.replaceChildren(field.restriction.offered = "");
    showOutcome({});
    draw();
  });
  form.addEventListener("keydown", (event) => {
    stepAmount(event, chosen() && productOf(chosen()));
    if (event.key === "Enter" && !event.repeat && prepared && event.target.matches("input")) submit(prepared);
  });
  document.addEventListener("changed", ({ detail: kinds }) => {
    if (previewed && !previewing && (!kinds || kinds.includes("cash") || kinds.includes("reference"))) preview(REPRICING_MS);
  });
  showPreview({});
  watch("setup choice view", draw);
  watch("throttle", showHeadroom);
}
