// This module enters orders, for the ticket and for one-click trading, so that a lost answer never enters one twice.
//
// The key of an order that got no answer goes with the trader's next order. The exchange then recognises the same
// order, or says that the key is taken, which proves that the first got through. If the next order is for another
// trader, the first is looked up.

import { newKey, request, send } from "./commands.js";
import { millionths } from "./format.js";
import { entered, totalOf } from "./outcomes.js";
import { productOfOrder, state } from "./state.js";

const KEY_IS_TAKEN = "client_order_id_reused";

const unanswered = []; // Each has the trader, the member, the terms and the key of an order that may have been entered.

const inDoubt = () => unanswered.filter((earlier) => !earlier.isLookedUp);

export function unansweredWarning() {
  return inDoubt().map(({ trader, terms }) => {
    const { side, quantity, price } = JSON.parse(terms);
    return `${side} ${quantity} MW at ${price} for ${trader} got no answer, and may have been entered.`;
  }).join(" ");
}

// The result is the order that was entered under a key, with all its trades, or undefined if the look-up fails.
export async function enteredWith(key, member) {
  return (await request(`traded/?${new URLSearchParams({ key, member })}`)).body?.order;
}

// The answer to a repeated entry lists no trades, and none lists those with the stops that the order set off.
export async function withAllTrades(order) {
  if (totalOf(order.trades) === millionths(order.filled)) return order;
  return await enteredWith(order.client_order_id, order.member) ?? order;
}

function takeUnanswered(trader, terms) {
  const own = unanswered.filter((earlier) => earlier.trader === trader);
  const found = own.find((earlier) => earlier.terms === terms) ?? own.at(-1);
  if (found) unanswered.splice(unanswered.indexOf(found), 1);
  return found;
}

// The result says what became of the orders of other traders. One that is not found keeps its key, as it may yet arrive.
async function lookUpOthers(trader) {
  let note = "";
  for (const earlier of inDoubt().filter((one) => one.trader !== trader)) {
    const order = await enteredWith(earlier.key, earlier.member);
    if (order === undefined) continue;
    earlier.isLookedUp = true;
    const fate = order ? `was entered: ${entered(order, productOfOrder(order))}` : "has not been entered so far.";
    note += ` The earlier order for ${earlier.trader} that got no answer ${fate}`;
    if (order && unanswered.includes(earlier)) unanswered.splice(unanswered.indexOf(earlier), 1);
  }
  return note;
}

// The result is the answer, with `done` or `refusal` in words.
export async function enter(order) {
  const { trader, member } = state.setup;
  const product = productOfOrder(order);
  const terms = JSON.stringify(order);
  const earlier = takeUnanswered(trader, terms);
  let attempt = earlier ?? { trader, member, terms, key: newKey() };
  let answer = await send("enter", { ...order, client_order_id: attempt.key }, trader);
  let note = "";
  if (answer.key === KEY_IS_TAKEN) {
    attempt = { trader, member, terms, key: newKey() };
    answer = await send("enter", { ...order, client_order_id: attempt.key }, trader);
    const first = await enteredWith(earlier.key, member);
    note = ` The earlier order that got no answer was entered${first ? `: ${entered(first, productOfOrder(first))}` : "."}`;
  } else if (earlier && answer.status === 200) {
    note = " It had got through before, and was not entered again.";
  } else if (earlier && answer.body && earlier.terms !== terms) {
    note = " The earlier order that got no answer was not entered.";
  }
  if (answer.body) return { ...answer, done: entered(await withAllTrades(answer.body), product) + note + await lookUpOthers(trader) };
  // A refusal of this order says nothing of the earlier one, so that key stays too.
  if (answer.isUnknown) attempt.isLookedUp = false;
  if (answer.isUnknown || attempt === earlier) unanswered.push(attempt);
  return { ...answer, refusal: `${answer.refusal}${answer.isUnknown ? " Sending it again is safe." : ""}${note}` };
}
