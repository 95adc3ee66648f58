// The ticket's two-sided quote, which replaces the balancing group's standing one.

import { newKey, send } from "./commands.js";
import { byId, setText } from "./dom.js";
import { priceText } from "./format.js";
import { entered } from "./outcomes.js";
import { chosen, productOf, state, view } from "./state.js";

const SIDES = { bid: "BUY", ask: "SELL" };

let unanswered = null; // This has the terms and the key of a quote that got no answer, so that sending it again refills nothing.

function standing(group) {
  const own = (state.own_quotes ?? []).filter((order) => order.contract === view.contract && order.balancing_group === group);
  return Object.entries(SIDES).map(([name, side]) => [name, own.find((order) => order.side === side)]).filter(([, order]) => order);
}

export function fillWithStanding(field) {
  for (const [name, order] of standing(field.balancing_group.value)) {
    field[`${name}_quantity`].value = order.quantity;
    field[`${name}_price`].value = priceText(order.price, productOf(chosen()));
  }
}

export function drawStanding(group) {
  const sides = standing(group).map(([name, { quantity, price, state: own }]) => (
    `${name} ${quantity} MW at ${priceText(price, productOf(chosen()))}${own === "HIBE" ? " (hibernated)" : ""}`
  ));
  setText(byId("quote-standing"), sides.length ? `Standing: ${sides.join(", ")}` : "No quote stands.");
  setText(byId("quote-send"), sides.length ? "Replace quote" : "Send quote");
  byId("quote-withdraw").disabled = !sides.length;
}

async function replace({ balancing_group: group, contract, area, clearing_account, clearing_account_type }, sides) {
  const product = productOf(chosen());
  const command = { balancing_group: group, quotes: [{ contract, area, clearing_account, clearing_account_type, ...sides }] };
  const terms = JSON.stringify([state.setup.trader, command]);
  const key = unanswered?.terms === terms ? unanswered.key : newKey();
  const answer = await send("quote", { ...command, key });
  unanswered = answer.isUnknown ? { terms, key } : null;
  if (!answer.body) return { refusal: answer.refusal, fields: answer.fields.map((name) => name?.replace(".", "_")) };
  const orders = Object.values(answer.body.results[0]).filter(Boolean);
  return { done: orders.map((order) => entered(order, product)).join(" ") };
}

// A side that is left blank is withdrawn. The result has `done`, or a `refusal` with its `fields`.
export async function sendQuote(typed) {
  const given = Object.keys(SIDES).filter((name) => typed[`${name}_quantity`] || typed[`${name}_price`]);
  const missing = given.flatMap((name) => [`${name}_quantity`, `${name}_price`]).filter((name) => !typed[name]);
  if (!given.length) return { refusal: "Enter a bid, an ask or both." };
  if (missing.length) return { refusal: "Each side needs a quantity and a price.", fields: missing };
  return replace(typed, Object.fromEntries(given.map((name) => [name, { quantity: typed[`${name}_quantity`], price: typed[`${name}_price`] }])));
}

export async function withdrawQuote(typed) {
  const outcome = await replace(typed, {});
  return outcome.refusal ? outcome : { done: "The quote is withdrawn." };
}
