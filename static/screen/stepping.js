// Up and Down move an amount by its tick or its lot. Only the server reads what a trader has typed.

import { request } from "./commands.js";
import { amountText, millionths } from "./format.js";

let lastStep = Promise.resolve();

// A form waits for this before it is sent, so that Enter after an arrow key sends the new amount.
export const stepsDone = () => lastStep;

async function amountIn(input, contract, step) {
  const text = input.value;
  if (!text) return { amount: 0n };
  const own = millionths(text);
  if (own !== null && amountText(own, step) === text) return { amount: own }; // The screen itself writes it this way.
  const { body, refusal } = await request(`amount/?${new URLSearchParams({ contract, field: input.name, text })}`);
  return input.value === text ? { amount: body && millionths(body.amount), refusal } : {};
}

export function stepAmount(event, contract, product, showRefusal) {
  const direction = { ArrowUp: 1n, ArrowDown: -1n }[event.key];
  const input = event.target;
  if (!direction || !product || !input.matches("input.num")) return;
  event.preventDefault();
  const isQuantity = ["quantity", "peak", "bid_quantity", "ask_quantity"].includes(input.name);
  const step = isQuantity ? product.lot : product.tick;
  lastStep = lastStep.then(async () => {
    const { amount, refusal } = await amountIn(input, contract, step);
    if (refusal) showRefusal(refusal, input.name);
    if (amount == null) return;
    const stepped = amount + direction * millionths(step) * (event.shiftKey ? 10n : 1n);
    if (isQuantity && stepped <= 0n) return;
    input.value = amountText(stepped, step);
    input.dispatchEvent(new Event("input", { bubbles: true }));
  });
}
