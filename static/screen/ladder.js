// The chosen contract's price levels, asks above bids. Every level has its row, so the spread never moves.

import { Rows, byId, h, setText } from "./dom.js";
import { amountText, count, millionths, priceText, shortName } from "./format.js";
import { editWhenListed } from "./orders.js";
import { matches, phaseOf } from "./phases.js";
import { chosen, isCurrent, productOf, state, view, watch } from "./state.js";
import { hit } from "./ticket.js";

const LEVELS = 20;
const LIFTING = "Each row is one order. Click it to take it.";
const OBSTACLES = {
  market: "The market is halted.",
  area: "This area is halted.",
  contract: "This contract is halted.",
  holiday: "This area is closed today for a holiday.",
  product: "This product is inactive.",
};

const pane = document.querySelector("#book-panel .pane");
const rows = new Rows(pane, (side, ...facts) => (side ? levelRow(side, ...facts) : spreadRow(...facts)), {
  hit: (side, level) => hit(side === "bid" ? "SELL" : "BUY", level.price, level.order ? level.quantity : level.total, level.order),
  edit: (side, level) => editWhenListed(level.own_order),
});
let centredOn = null;

function spreadRow(text) {
  return h("tr", { class: "spread" }, h("td", { colspan: 5, class: "middle" }, text));
}

function ownMark({ own, own_order }) {
  if (own_order) return h("button", { "data-act": "edit", tabindex: -1, title: "Your member's. Click to edit." }, own);
  return h("span", { class: "abroad", title: "Your member's, in another market area. Edit it in the list of orders." }, own);
}

function levelRow(side, level, share) {
  const empty = h("td", {});
  if (!level) return h("tr", {}, empty, empty, empty, empty, empty);
  const title = level.order ? `Take order ${level.order}` : `${count(level.count, "order")}; ${level.total} MW up to this price`;
  const button = (text) => h("button", { "data-act": "hit", tabindex: -1, title }, text);
  const colour = side === "bid" ? "buy" : "sell";
  const own = h("td", { class: "num own" }, level.own && ownMark(level));
  const quantity = h("td", { class: "num bar", "--share": `${share}%` }, button(level.quantity));
  const price = h("td", { class: `middle price ${colour}` }, button(priceText(level.price, productOf(chosen()))));
  return h("tr", { class: side }, ...(side === "bid" ? [own, quantity, price, empty, empty] : [empty, empty, price, quantity, own]));
}

export function centre() {
  const row = rows.element("spread");
  if (row) pane.scrollTop = row.offsetTop - pane.clientHeight / 2;
}

function spreadText(contract, spread) {
  const product = productOf(contract);
  if (spread > 0n) return `Spread ${amountText(spread, product.tick)}`;
  if (phaseOf(contract).phase === "AUCT") return "Crossed until the auction ends";
  return matches(contract) && !product.hit_and_lift ? `Spread ${amountText(spread, product.tick)}` : "Crossed: nothing matches by itself";
}

function draw() {
  const contract = chosen();
  const isKnown = contract && state.depth?.contract === contract.id;
  const { bids = [], asks = [] } = isKnown ? state.depth : {};
  const note = contract ? OBSTACLES[contract.obstacle] ?? (productOf(contract).hit_and_lift && LIFTING) : isCurrent() && "This contract is not open. Choose another from the list.";
  byId("book-note").hidden = !note;
  setText(byId("book-note"), note || "");
  setText(byId("book-name"), contract ? `${shortName(contract.name)} · ${state.setup.areas[state.setup.area]}` : "");

  const most = Math.max(...[...bids, ...asks].map((level) => Number(level.quantity)));
  const side = (name, levels) => Array.from({ length: LEVELS }, (_, index) => {
    const level = levels[index];
    return [`${name}${index}`, name, level, level && Math.ceil((100 * Number(level.quantity)) / most)];
  });
  let spread = isKnown ? `No ${bids.length ? "asks" : "bids"}` : "";
  if (isKnown && !bids.length && !asks.length) spread = "This book is empty.";
  if (bids.length && asks.length) spread = spreadText(contract, millionths(asks[0].price) - millionths(bids[0].price));
  pane.classList.toggle("is-collecting", Boolean(contract) && !matches(contract));
  rows.show([...side("ask", asks).reverse(), ["spread", null, spread], ...side("bid", bids)]);
  if (centredOn !== view.contract) centre();
  centredOn = view.contract;
}

new ResizeObserver(centre).observe(pane);
watch("setup depth phases choice view", draw);
