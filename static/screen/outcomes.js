// This module says what a command did to an order, with the prices at which it really traded.

import { amountText, count, millionths, priceText } from "./format.js";

const PRICES_LISTED = 3;
const ORDERS_LISTED = 2;

export const totalOf = (fills) => fills.reduce((sum, fill) => sum + millionths(fill.quantity), 0n);
const megawatts = (fills) => amountText(totalOf(fills), "0.1");

// The result is such as "4.9 MW traded (2.0 at 51.00, 2.9 at 52.00)".
function atPrices(fills, product) {
  const prices = [...new Set(fills.map((fill) => fill.price))];
  const total = `${megawatts(fills)} MW traded`;
  if (prices.length === 1) return `${total} at ${priceText(prices[0], product)}`;
  if (prices.length > PRICES_LISTED) {
    prices.sort((one, other) => Number(millionths(one) - millionths(other)));
    return `${total} at ${prices.length} prices from ${priceText(prices[0], product)} to ${priceText(prices.at(-1), product)}`;
  }
  const parts = prices.map((price) => `${megawatts(fills.filter((fill) => fill.price === price))} at ${priceText(price, product)}`);
  return `${total} (${parts.join(", ")})`;
}

function traded(fills, product) {
  const own = fills.filter((fill) => fill.self_trade);
  const part = own.length < fills.length ? `, ${megawatts(own)} MW of it` : "";
  return atPrices(fills, product) + (own.length ? `${part} as a self-trade with your own member` : "");
}

// The result says what became of the quantity that did not trade, and is empty if there is none.
function rest(order) {
  const fate = {
    ACTI: { STOP: "waits for its stop", OTC: "offered", INDICATIVE: "shown as indicative" }[order.type] ?? "in the book",
    HIBE: "hibernated",
    IACT: order.last_action === "FEXE" ? null : "cancelled",
  }[order.state];
  return fate ? `, ${order.quantity} MW ${fate}` : "";
}

function tradedAndRest(order, product) {
  const isOpen = order.state !== "IACT";
  return `${traded(order.trades, product)}${rest(order)}${isOpen ? ` at ${priceText(order.price, product)}` : ""}`;
}

export function entered(order, product) {
  if (totalOf(order.trades) && totalOf(order.trades) === millionths(order.filled)) {
    return `Order ${order.id}, ${order.side}: ${tradedAndRest(order, product)}.`;
  }
  // The order's own price must not read as that of a trade whose price could not be looked up.
  const limit = `${millionths(order.filled) ? "with a limit of" : "at"} ${priceText(order.price, product)}`;
  return `Order ${order.id}, ${order.side} ${limit}: ${order.filled} MW traded${rest(order)}.`;
}

export function changed(order, done, product) {
  return `Order ${order.id} is ${done}${order.trades.length ? `: ${tradedAndRest(order, product)}` : ""}.`;
}

// `fills` are by order id, and may include those of other orders.
export function tradedAmong(orders, fills, productOfOrder) {
  const some = orders.filter((order) => fills[order.id]);
  const listed = some.slice(0, ORDERS_LISTED).map((order) => `Order ${order.id}, ${order.side}: ${traded(fills[order.id], productOfOrder(order))}.`);
  const more = some.length - listed.length;
  return [...listed, ...(more ? [`${count(more, "more order")} traded: see the trades.`] : [])];
}
