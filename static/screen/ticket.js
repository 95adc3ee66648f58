// The order ticket says what it will send, and what each of its two buttons would cost.

import { drawChoices, drawClients, taking, whatIsLacking } from "./choices.js";
import { accountChoices, needsAccount } from "./clearing.js";
import { request, tell } from "./commands.js";
import { byId, setOptionsKeepingChoice, setText } from "./dom.js";
import { enter, unansweredWarning } from "./entry.js";
import { SIDES, cashText, durationText, priceText, shortName } from "./format.js";
import { phaseOf, wordsFor } from "./phases.js";
import { drawStanding, fillWithStanding, sendQuote, withdrawQuote } from "./quote.js";
import { chosen, isBroker, isLive, look, productOf, screen, showFieldsOf, state, user, view, watch } from "./state.js";
import { stepAmount, stepsDone } from "./stepping.js";

const TYPING_MS = 150;
const REPRICING_MS = 2000;
// These fields give an order's span and size. All others are its terms.
const MAIN_FIELDS = ["quantity", "price", "last_contract", "bid_quantity", "bid_price", "ask_quantity", "ask_price"];
const CLEARING_FIELDS = ["clearing_account", "clearing_account_type"];
// These fields say whose order it is, and stay as chosen from one order to the next.
const BOOKING_FIELDS = ["balancing_group", ...CLEARING_FIELDS];
const THROTTLED = { WARNING: "WARNING · ", RESTRICTED: "RESTRICTED · " };

const form = byId("ticket");
const field = form?.elements;
let draft = 0; // This counts the orders that the ticket has begun, so that a late answer clears no newer one.
let prepared = null;
let isSending = false;
let isPressedEarly = false; // This is true if the pointer came down while a name under “On behalf of” was still being typed.
let shownFor = {};
let previewing = null;
let previewed = null;
let previewedSize = null; // This has the amounts as the server has read them.

const canTrade = () => Boolean(form && state.setup?.trader && chosen() && (!isBroker || state.setup.group));
const isQuote = () => field.type.value === "QUOTE";

const shownFields = () => [...form.querySelectorAll("label:not([hidden]) > [name]")];
const labelOf = (input) => input.labels[0].firstChild.textContent.split(",")[0].trim();

function isAsOnBlankTicket(input) {
  if (input === field.balancing_group) return input.value === (state.setup.group ?? state.setup.default_group);
  return input.matches("select") ? input.selectedIndex <= 0 : !input.value.trim();
}

const givenTerms = () => shownFields().filter((input) => !MAIN_FIELDS.includes(input.name) && !isAsOnBlankTicket(input));

const withdrawnChoices = () => shownFields().filter((input) => input.selectedOptions?.[0]?.disabled);
const askToChoose = (selects) => selects.map((select) => `“${labelOf(select)}” is no longer offered as chosen. Choose another.`).join(" ");

// The note stays while a quantity and a price are typed, as the trader may count on a term that has gone.
const showCleared = (note) => setText(byId("ticket-cleared"), note);
const clearedText = (inputs) => `Cleared: ${inputs.map(labelOf).join(", ")}.`;

// Every new order begins here. All fields are cleared but those named, so a field that is added later cannot stick.
function startOver(...kept) {
  const values = kept.map((name) => [name, field[name].value]);
  const cleared = givenTerms().filter((input) => !kept.includes(input.name));
  draft += 1;
  form.reset();
  field.balancing_group.value = state.setup.group ?? state.setup.default_group;
  for (const [name, value] of values) field[name].value = value;
  // These lists depend on the type and the contract, so they are made anew with their first choice.
  for (const select of [field.type, field.restriction, field.last_contract]) if (!kept.includes(select.name)) forgetOptions(select);
  // One click can change the contract and then fill in the ticket, so the note of the first step stays.
  if (cleared.length) showCleared(clearedText(cleared));
  showOutcome({});
}

function forgetOptions(select) {
  select.replaceChildren(select.offered = "");
}

// A click on Buy or Sell can be what changes the trader, so the ticket says that it has sent nothing.
function startOverFor(trader) {
  const lost = [...[field.quantity, field.price].filter((input) => input.value.trim()), ...givenTerms().filter((input) => input !== field.balancing_group)];
  for (const name of BOOKING_FIELDS) forgetOptions(field[name]);
  startOver();
  showCleared(shownFor.trader && lost.length ? `This is a new ticket for ${trader}, and it has sent nothing. ${clearedText(lost)}` : "");
}

// The side is the one that Enter sends, or null for none.
export function prepare(side) {
  if (!form) return;
  prepared = side;
  form.dataset.side = side ?? "";
  if (!side) return;
  if (isQuote()) startOver(...BOOKING_FIELDS);
  draw();
  field.quantity.focus();
  field.quantity.select();
}

// A click on a bid, an ask or a block begins a new order with its terms.
export function prepareNew(side, { type = "LIMIT", price, ...others }) {
  if (!canTrade()) return;
  startOver(...BOOKING_FIELDS);
  draw(type);
  if (field.type.value !== type) return; // The product no longer offers that type.
  for (const [name, value] of Object.entries({ ...others, price: priceText(price, productOf(chosen())) })) field[name].value = value;
  prepare(side);
  draw();
}

// An answer to a request for a quote begins with the standing quote.
export function prepareQuote() {
  if (!canTrade()) return;
  startOver(...BOOKING_FIELDS);
  prepare(null);
  draw("QUOTE");
  if (!isQuote()) return;
  fillWithStanding(field);
  field.bid_quantity.focus();
}

export function prepareAtBest(side) {
  if (!canTrade()) return;
  const [bid, , ask] = state.quotes.get(view.contract) ?? [];
  const best = side === "BUY" ? ask : bid;
  if (isQuote()) prepare(side);
  if (best && ["LIMIT", "ICEBERG", "BALANCE"].includes(field.type.value)) field.price.value = priceText(best, productOf(chosen()));
  showOutcome({});
  prepare(side);
}

// A click on a bid or an ask, which in a lift product is the order `target`.
// One-click takes nothing from the ticket but the balancing group and its clearing account.
export async function hit(side, price, quantity, target) {
  if (!canTrade() || screen.classList.contains("is-loading")) return;
  const taker = taking(chosen(), target);
  if (!taker) {
    prepareNew(null, { price });
    if (byId("one-click").checked) tell(`${wordsFor(phaseOf(chosen())).name}: one-click sends nothing, as nothing would trade at once.`, true);
  } else if (!byId("one-click").checked) {
    prepareNew(side, { price, quantity, ...taker });
  } else if (isLive()) {
    const booking = Object.entries(typed()).filter(([name]) => BOOKING_FIELDS.includes(name));
    const order = { contract: view.contract, area: state.setup.area, side, price, ...taker, ...Object.fromEntries(booking) };
    const terms = { quantity: byId("one-click-quantity").value, restriction: productOf(chosen()).all_or_none ? "FOK" : "IOC" };
    startOver(...BOOKING_FIELDS);
    prepare(null);
    draw();
    const { done, refusal, fields = [] } = await enter({ ...order, ...terms });
    byId("one-click-quantity").ariaInvalid = fields.includes("quantity") ? "true" : null;
    tell(refusal ?? done, Boolean(refusal));
    showUnanswered();
  } else {
    tell("The prices are stale, so nothing was sent.", true);
  }
}

// The order is what is on show and filled in, exactly as it was typed.
function typed() {
  const order = Object.fromEntries(shownFields().filter((input) => input.value.trim()).map((input) => [input.name, input.value.trim()]));
  for (const name of ["last_contract", "lifts"]) if (order[name]) order[name] = Number(order[name]);
  return { ...order, contract: view.contract, area: state.setup.area };
}

const showUnanswered = () => setText(byId("ticket-unanswered"), unansweredWarning());

function showOutcome({ done, refusal, fields = [] }) {
  byId("ticket-refusal").textContent = refusal ?? "";
  byId("ticket-done").textContent = done ?? "";
  showUnanswered();
  for (const input of form.querySelectorAll("[name]")) input.ariaInvalid = fields.includes(input.name) ? "true" : null;
  if (byId("more").querySelector("[aria-invalid]")) byId("more").open = true;
  if (refusal || done) byId(refusal ? "ticket-refusal" : "ticket-done").scrollIntoView({ block: "nearest" });
}

// `command` takes what is typed and gives an outcome. The fields stay, as a maker's next quote differs little.
async function run(command) {
  const sent = draft;
  await stepsDone();
  if (isSending || !canTrade() || draft !== sent) return;
  const withdrawn = command === sendQuote ? withdrawnChoices() : [];
  if (withdrawn.length) return showOutcome({ refusal: `Nothing was sent. ${askToChoose(withdrawn)}` });
  isSending = true;
  const outcome = await command(typed());
  isSending = false;
  if (draft === sent) showOutcome(outcome);
  else tell(outcome.refusal ?? outcome.done, Boolean(outcome.refusal));
}

async function submit(side) {
  const sent = draft;
  await stepsDone();
  if (isSending || !canTrade() || draft !== sent) return;
  const missing = ["quantity", "price"].filter((name) => !field[name].value.trim());
  const withdrawn = withdrawnChoices();
  if (withdrawn.length) {
    showOutcome({ refusal: `Nothing was sent. ${askToChoose(withdrawn)}`, fields: withdrawn.map((select) => select.name) });
  } else if (missing.length) {
    showOutcome({ refusal: `Enter a ${missing.join(" and a ")}.`, fields: missing });
  } else if (field.type.value === "LIFT" && !field.lifts.value) {
    showOutcome({ refusal: "Click the order that you want to take in the ladder.", fields: ["lifts"] });
  } else if (field.valid_until.validity.badInput) { // Its value is then empty, and the order would never expire.
    showOutcome({ refusal: "Complete the good-till date, or clear it.", fields: ["valid_until"] });
  } else {
    const order = { ...typed(), side };
    isSending = true;
    const answer = await enter(order);
    isSending = false;
    showUnanswered();
    if (draft !== sent) return tell(answer.refusal ?? answer.done, !answer.body); // The ticket shows another order by now.
    if (answer.body) {
      showCleared("");
      // The next order is a limit order, for which the price of a stop or a block would be wrong.
      startOver(...BOOKING_FIELDS, ...(order.type === "LIMIT" ? ["price"] : []));
      prepare(null);
      draw();
    }
    showOutcome(answer);
  }
}

function showSummary() {
  if (!canTrade()) return;
  const [first, size] = [chosen(), previewedSize];
  const product = productOf(first);
  const last = state.contracts.get(typed().last_contract);
  const minutes = ((last ?? first).ends_at - first.starts_at) / 60000;
  const amounts = size && `${size.quantity} MW at ${priceText(size.price, product)}\n${size.energy} MWh, worth ${cashText(size.value)} ${product.currency}`;
  const said = (input) => input.selectedOptions?.[0]?.text ?? (input.type === "datetime-local" ? input.value.replace("T", " ") : input.value);
  setText(byId("summary-span"), askToChoose(withdrawnChoices()) || `${shortName(first.name, last?.name)} (${durationText(minutes)}) in ${state.setup.area}`);
  setText(byId("summary-size"), amounts || "");
  // What the closed section holds is sent too, so it must show.
  setText(byId("summary-terms"), givenTerms().filter((input) => input.closest("#more")).map((input) => `${labelOf(input)}: ${said(input)}`).join(" · "));
}

function showPreview({ body, refusal, isUnknown }) {
  previewedSize = body?.BUY;
  showSummary();
  for (const side in SIDES) {
    const answer = body?.[side];
    const amounts = answer?.cash_value ? [answer.cash_value, answer.trade_value, answer.current_after].map(cashText) : [];
    byId(`preview-${side}`).querySelectorAll("dd").forEach((cell, index) => setText(cell, amounts[index] ?? "–"));
    byId(`preview-${side}`).classList.toggle("bad", answer?.passes === false);
  }
  const refused = Object.entries(body ?? {}).filter(([side, { passes }]) => passes === false && [side, null].includes(prepared));
  const warnings = refused.map(([side, { errors, max_quantity: most }]) => `${SIDES[side]}: ${errors[0].message} At most ${most} MW would pass.`);
  setText(byId("preview-note"), isUnknown ? "The cash value is not available." : refusal ?? warnings.join(" "));
}

function question() {
  const { contract, last_contract: last = "", area, price, quantity } = typed();
  const asked = { contract, last_contract: last, area, price, quantity, member: state.setup.member };
  if (isBroker || field.type.value === "INDICATIVE") asked.size_only = "1"; // Neither reserves the cash of this member.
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

// A blank ticket starts with `wantedType`, if the product offers it.
function draw(wantedType) {
  const contract = chosen();
  const { trader, group, groups, default_group: defaultGroup, area, contracts } = state.setup;
  const note = whatIsLacking();
  if (isBroker) drawClients();
  setText(byId("ticket-title"), trader && trader !== user ? `For ${trader}` : "New order");
  setText(byId("ticket-name"), contract ? `${shortName(contract.name)} · ${area}` : "");
  byId("ticket-name").title = contract ? `${contract.product} ${contract.name}` : "";
  setText(byId("ticket-note"), note || "");
  byId("ticket-note").hidden = !note;
  form.hidden = !canTrade();
  form.parentElement.classList.toggle("for-another", Boolean(trader) && trader !== user);
  const party = group ?? trader;
  if (shownFor.trader !== trader || shownFor.party !== party || shownFor.area !== area || shownFor.contract !== view.contract) {
    if (shownFor.trader === trader && shownFor.party === party) startOver(...BOOKING_FIELDS, "quantity");
    else startOverFor(party);
    prepare(null);
  }
  shownFor = { trader, party, area, contract: view.contract };
  if (form.hidden) return;

  const product = productOf(contract);
  drawChoices(field, contract, wantedType);
  const type = field.type.value;
  setOptionsKeepingChoice(field.balancing_group, (group ? [group] : groups).map((code) => [code]), group ?? defaultGroup);
  for (const part of form.querySelectorAll("[data-for]")) part.hidden = (part.dataset.for === "quote") !== isQuote();
  if (isQuote()) drawStanding(field.balancing_group.value);
  setOptionsKeepingChoice(field.clearing_account, accountChoices(field.balancing_group.value, area));
  setOptionsKeepingChoice(field.clearing_account_type, state.setup.clearing.types);
  for (const name of CLEARING_FIELDS) field[name].parentElement.hidden = !needsAccount(product.name);
  showFieldsOf(type, form);
  if (!product.allows_block && !field.last_contract.value) field.last_contract.parentElement.hidden = true;
  const later = contracts.slice(contracts.indexOf(contract) + 1).filter((other) => product.allows_block && other.product === product.name);
  setOptionsKeepingChoice(field.last_contract, [...(type === "BLOCK" ? [] : [["", "Only this one"]]), ...later.map(({ id, name }) => [id, name])]);
  field.quantity.placeholder = `lot ${product.lot}`;
  field.price.placeholder = `tick ${product.tick}`;
  setText(byId("ticket-currency"), product.currency);
  form.classList.toggle("halted", Boolean(contract.obstacle));
  const account = needsAccount(product.name) && field.clearing_account.selectedOptions[0].text;
  setText(byId("more-summary"), [field.balancing_group.value, account].filter(Boolean).join(" · "));
  showSummary();
  if (previewed !== question()) {
    previewed = question();
    showPreview({});
    preview(TYPING_MS);
  }
}

function showHeadroom() {
  const { status, headroom, pass_through: isPassThrough } = state.throttle ?? {};
  const unlimited = isPassThrough ? "no limit during pass-through" : "no throttling rule";
  const left = headroom == null ? unlimited : `${headroom.toLocaleString("en-GB")} OMTs`;
  setText(byId("headroom"), `${THROTTLED[status] ?? ""}Headroom: ${left}. By hand uses none.`);
  byId("headroom").className = status in THROTTLED ? "bad" : "";
}

if (form) {
  form.addEventListener("pointerdown", () => {
    isPressedEarly = byId("on-behalf").value !== (view.on_behalf_of ?? "");
  });
  for (const button of [byId("buy"), byId("sell")]) {
    button.addEventListener("click", ({ detail: clicks }) => {
      if (clicks && isPressedEarly) showOutcome({ refusal: "“On behalf of” has changed, so nothing was sent." });
      else submit(button.value);
    });
  }
  for (const [id, command] of Object.entries({ "quote-send": sendQuote, "quote-withdraw": withdrawQuote })) {
    byId(id).addEventListener("click", ({ detail: clicks }) => {
      if (clicks && isPressedEarly) showOutcome({ refusal: "“On behalf of” has changed, so nothing was sent." });
      else run(command);
    });
  }
  byId("client")?.addEventListener("change", ({ target }) => {
    look({ group: target.value || null });
    target.blur(); // Or the arrow keys would change the client.
  });
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("input", ({ target }) => {
    showOutcome({});
    if (!MAIN_FIELDS.includes(target.name)) showCleared("");
    if (target === field.type) startOver(...BOOKING_FIELDS, "type", "quantity", "price");
    if (target === field.type && isQuote()) {
      prepare(null);
      fillWithStanding(field);
    }
    draw();
  });
  form.addEventListener("keydown", (event) => {
    stepAmount(event, view.contract, chosen() && productOf(chosen()), (refusal, name) => showOutcome({ refusal, fields: [name] }));
    if (event.key !== "Enter" || event.repeat || !event.target.matches("input")) return;
    if (isQuote()) run(sendQuote);
    else if (prepared) submit(prepared);
  });
  document.addEventListener("changed", ({ detail: kinds }) => {
    if (previewed && !previewing && (!kinds || kinds.includes("cash") || kinds.includes("reference"))) preview(REPRICING_MS);
  });
  // Back can bring the whole page out of the browser's memory, with its ticket.
  addEventListener("pageshow", ({ persisted }) => {
    if (!persisted || !state.setup) return;
    shownFor = {};
    draw();
  });
  showPreview({});
  watch("setup phases own_quotes choice view", () => draw());
  watch("throttle", showHeadroom);
}
