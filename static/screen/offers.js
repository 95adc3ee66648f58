// The OTC offers that wait for this member's answer.

import * as cells from "./cells.js";
import { accountChoices, needsAccount } from "./clearing.js";
import { ask, newKey, request, send, sendAndTell } from "./commands.js";
import { Rows, byId, h, setOptions } from "./dom.js";
import { cashText, instant, opposite, priceText, spanName } from "./format.js";
import { isBroker, look, state, watch } from "./state.js";
import { markNews, showCount } from "./tabs.js";

const pane = byId("offers-panel");
const rows = pane && new Rows(pane, offerRow, {
  choose: (offer) => look({ area: ownArea(offer), contract: offer.contract }),
  accept,
  reject: ({ id, revision }) => sendAndTell("reject_offer", { id, revision }, () => `Offer ${id} is rejected.`),
});
let newest = 0;

const verb = (offer) => (offer.side === "BUY" ? "sell" : "buy");
const isAbroad = (offer, area) => state.setup.areas[area] !== offer.market_area;

// Give the area that an acceptance starts with. It crosses a border only if it must.
function ownArea(offer) {
  const possible = [state.setup.area, offer.area, ...offer.areas].filter((area) => offer.areas.includes(area));
  return possible.find((area) => !isAbroad(offer, area)) ?? possible[0] ?? offer.area;
}

function offerRow(offer, [first, product, currency, tick], [last], { groups, member }) {
  const mayAnswer = groups.includes(offer.counterparty);
  return h(
    "tr", { id: `offer-${offer.id}` },
    cells.id(offer.id),
    ...cells.client(offer.counterparty),
    cells.contract(product, first, last),
    cells.text(offer.area),
    cells.side(opposite(offer.side), member ? `You ${verb(offer)}` : `Would ${verb(offer)}`),
    cells.number(offer.quantity),
    cells.price(offer.price, { currency, tick }),
    cells.text(`${offer.member}, ${offer.balancing_group}`),
    cells.text(offer.counterparty),
    cells.text(offer.valid_until && instant(offer.valid_until)),
    cells.actions(mayAnswer && cells.button("accept", offer.id, "Accept…"), mayAnswer && cells.button("reject", offer.id, "Reject")),
  );
}

function accept(offer, [first, product, currency, tick], [last]) {
  const area = byId("accept-area");
  const key = newKey();
  setOptions(area, offer.areas.map((code) => [code, isAbroad(offer, code) ? `${code}, across a border` : code]));
  area.value = ownArea(offer);
  const [account, accountType] = [byId("accept-account"), byId("accept-account-type")];
  const clearing = () => (needsAccount(product) ? { clearing_account: account.value || null, clearing_account_type: accountType.value } : {});
  setOptions(accountType, state.setup.clearing.types);
  for (const select of [account, accountType]) {
    select.selectedIndex = 0;
    select.parentElement.hidden = !needsAccount(product);
  }
  area.onchange = async () => {
    setOptions(account, accountChoices(offer.counterparty, area.value));
    const { contract, price, quantity } = offer;
    const asked = { contract, last_contract: offer.last_contract ?? "", area: area.value, price, quantity, member: state.setup.member };
    byId("accept-cash").textContent = "";
    if (isBroker) return; // The cash is the client's.
    const { body, refusal } = await request(`preview/?${new URLSearchParams(asked)}`);
    if (asked.area !== area.value || byId("accept").offer !== offer) return; // A later question has overtaken this one.
    const own = body?.[opposite(offer.side)];
    byId("accept-cash").textContent = refusal ?? `Cash value: ${cashText(own.trade_value)} ${currency}. Your current limit is ${cashText(own.current)}.`;
  };
  byId("accept").offer = offer;
  area.onchange();
  ask(byId("accept"), {
    title: `Accept offer ${offer.id}`,
    about: `You ${verb(offer)} ${offer.quantity} MW at ${priceText(offer.price, { tick })} ${currency}/MWh, ${product} ${spanName(first, last)}, with ${offer.member}${isBroker ? `, for ${offer.counterparty}` : ""}.`,
    submit: () => send("accept_offer", { id: offer.id, revision: offer.revision, area: area.value, client_order_id: key, ...clearing() }),
    describe: (order) => `Offer ${offer.id} is accepted: ${order.filled} MW traded at ${priceText(order.price, { tick })}.`,
  });
}

function draw() {
  const named = (contract) => state.offer_names.get(contract) ?? cells.UNNAMED;
  const offers = [...state.offers.values()].sort((one, other) => other.id - one.id);
  if (state.setup.member && offers[0]?.id > newest) markNews("offers");
  newest = offers[0]?.id ?? 0;
  showCount("offers", offers.length);
  rows.show(offers.map((offer) => [offer.id, offer, named(offer.contract), named(offer.last_contract), state.setup]));
}

if (pane) watch("setup offers offer_names", draw);
