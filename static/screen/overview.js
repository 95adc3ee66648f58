// Every open contract of the delivery area, by product and day.

import { Rows, byId, h, setOptions } from "./dom.js";
import { findContracts } from "./find.js";
import { countdown, dayAndPeriod, millionths, now, priceText } from "./format.js";
import { matches, phaseCell, phaseLeft, phaseOf } from "./phases.js";
import { chosen, look, productOf, state, touch, view, watch } from "./state.js";
import { hit } from "./ticket.js";

const CLOSING_MS = 5 * 60000;
const NO_QUOTE = [];

const pane = byId("contracts-panel");
const filter = byId("product");
const find = byId("find");
const lastPrices = new Map();
let listed = [];
let listedFor = [];
let scrolledTo = null;

function take(side, contract, price, quantity) {
  look({ contract: contract.id });
  hit(side, price, quantity);
}

const rows = new Rows(pane, (contract, ...facts) => (facts.length ? contractRow(contract, ...facts) : headingRow(contract)), {
  choose: (contract) => look({ contract: contract.id }),
  sell: (contract, [bid, quantity]) => take("SELL", contract, bid, quantity),
  buy: (contract, [, , ask, quantity]) => take("BUY", contract, ask, quantity),
});

function headingRow(text) {
  return h("tr", { class: "heading" }, h("th", { colspan: 12, scope: "rowgroup" }, text));
}

function trend(id, last) {
  const known = lastPrices.get(id);
  if (last && known?.last !== last) {
    lastPrices.set(id, { last, trend: known && (millionths(last) > millionths(known.last) ? "up" : "down") });
  }
  return (last && lastPrices.get(id).trend) ?? "";
}

// A position that changes within the delivery comes as its mean, its lowest and its highest.
export function positionCell(position = "") {
  const [net, lowest, highest] = [position].flat();
  const isShort = net.startsWith("-");
  return h(
    "td", { class: `num position ${isShort ? "sell" : "buy"}${lowest ? " uneven" : ""}`, title: lowest && `The mean. It varies from ${lowest} to ${highest} MW.` },
    net && (isShort ? net : `+${net}`),
  );
}

function contractRow(contract, quote, position, left, isClosing, isChosen, book, bookLeft) {
  const [bid, bidQuantity, ask, askQuantity, last, volume, high, low] = quote;
  const shown = (text) => priceText(text, productOf(contract));
  // A best price that cannot be traded at once is only a figure, and a click on it chooses the contract.
  const isFirm = matches(contract) && !productOf(contract).hit_and_lift;
  const price = (text, act, side) => (isFirm
    ? h("td", { class: `num ${side}` }, text && h("button", { "data-act": act, tabindex: -1 }, shown(text)))
    : h("td", { class: "num quiet" }, shown(text)));
  return h(
    "tr", { id: `contract-${contract.id}`, class: isChosen && "selected", "aria-current": isChosen && "true", "data-act": "choose" },
    h("td", { class: "words", title: contract.name }, dayAndPeriod(contract.name)[1]),
    contract.obstacle
      ? h("td", { class: "num bad", title: `Closes in ${left}` }, { product: "Inactive", holiday: "Holiday" }[contract.obstacle] ?? "Halted")
      : h("td", { class: isClosing ? "num closing" : "num quiet" }, left),
    phaseCell(book, bookLeft),
    positionCell(position),
    h("td", { class: "num" }, bidQuantity),
    price(bid, "sell", "buy best"),
    price(ask, "buy", "sell best"),
    h("td", { class: "num" }, askQuantity),
    book.price
      ? h("td", { class: "num indicative", title: `The auction would now trade ${book.volume} MW at this price.` }, shown(book.price))
      : h("td", { class: `num last ${trend(contract.id, last)}` }, shown(last)),
    h("td", { class: "num roomy" }, shown(high)),
    h("td", { class: "num roomy" }, shown(low)),
    h("td", { class: "num volume" }, volume),
  );
}

// The list is drawn several times a second, and searched only when what it depends on has changed.
function narrow() {
  const asked = [state.setup, filter.value, find.value];
  if (asked.every((part, index) => part === listedFor[index])) return;
  listedFor = asked;
  listed = findContracts(state.setup.contracts.filter(({ product }) => [product, ""].includes(filter.value)), find.value);
}

function draw() {
  const at = now();
  const drawn = [];
  let heading;
  narrow();
  for (const contract of listed) {
    const { name, currency, time_zone: zone } = productOf(contract);
    const own = [name, dayAndPeriod(contract.name)[0], zone, `${currency}/MWh`].filter(Boolean).join(" · ");
    if (own !== heading) drawn.push([own, heading = own]);
    const left = contract.closes_at - at;
    const quote = state.quotes.get(contract.id) ?? NO_QUOTE;
    const phase = [phaseOf(contract), state.phases.has(contract.id) && phaseLeft(contract, at)];
    drawn.push([contract.id, contract, quote, state.positions.get(contract.id), countdown(left), left < CLOSING_MS, contract.id === view.contract, ...phase]);
  }
  // A bid must not move to where the pointer aims at an ask. So the column stays while a product can fill it, or else waits.
  const isExpected = state.setup.products.some((product) => product.has_phases);
  if (isExpected || !pane.matches(":hover")) pane.classList.toggle("has-phases", isExpected || state.phases.size > 0);
  rows.show(drawn);
  const row = rows.element(view.contract);
  if (row && scrolledTo !== row) row.scrollIntoView({ block: scrolledTo ? "nearest" : "center" });
  scrolledTo = row ?? scrolledTo;
}

// Moves the choice through the contracts on show.
export function step(by) {
  const next = listed[Math.min(listed.length - 1, Math.max(0, listed.indexOf(chosen()) + by))];
  if (next) look({ contract: next.id });
}

for (const control of [filter, find]) control.addEventListener("input", () => touch("filter"));
find.addEventListener("keydown", ({ key }) => {
  if (key !== "Enter" || !state.setup) return;
  narrow();
  if (listed.length) look({ contract: listed[0].id });
  pane.focus();
});

watch("setup", () => setOptions(filter, [["", "All products"], ...state.setup.products.map(({ name }) => [name])]));
watch("setup quotes phases positions choice filter second", draw);
