// The latest trades, and the request to recall one.

import * as cells from "./cells.js";
import { ask, send } from "./commands.js";
import { Rows, byId, h } from "./dom.js";
import { countdown, instant, now, priceText, spanName } from "./format.js";
import { look, state, view, watch } from "./state.js";
import { markNews } from "./tabs.js";

const STATES = {
  ACTI: ["Stands", "good"],
  RREQ: ["Recall requested", "warning"],
  RGRA: ["Recalled", "none"],
  RREJ: ["Recall rejected", "info"],
  CNCL: ["Cancelled", "none"],
};

const pane = byId("trades-panel");
const rows = pane && new Rows(pane, tradeRow, {
  choose,
  recall,
});
let newest = null;

// A broker's trade has the `groups` of the sides that it may see.
const ownSides = (trade, member) => ["buy", "sell"].filter((side) => trade.groups?.[side] || trade[`${side}_member`] === member);

// These are the areas of the member's own sides, or of both sides for a user with no member.
function areasOf(trade, member) {
  const own = ownSides(trade, member);
  return [...new Set((own.length ? own : ["buy", "sell"]).map((side) => trade[`${side}_area`]))];
}

function choose(trade, member) {
  const areas = areasOf(trade, member);
  if (trade.closes_at > now()) look({ area: areas.includes(view.area) ? view.area : areas[0], contract: trade.contract });
}

function tradeRow(trade, member, left) {
  const own = ownSides(trade, member);
  const parties = trade.buy_member && trade.sell_member && `${trade.buy_member} buys from ${trade.sell_member}`;
  const terms = [
    trade.type !== "BOOK" && trade.type,
    trade.last_contract && "Block",
    trade.phase === "AUCT" && "Auction",
    trade.self_trade ? `Self-trade${member ? "" : ` of ${trade.buy_member}`}` : parties,
    own.length && `Order ${own.map((side) => trade[`${side}_order`]).join(" and ")}`,
  ];
  return h(
    "tr", { id: `trade-${trade.id}` },
    cells.id(trade.id, h("a", { href: `${pane.dataset.list}${trade.id}/` }, String(trade.id))),
    ...cells.client([...new Set(Object.values(trade.groups ?? {}))].join(", ")),
    h("td", { class: "quiet" }, instant(trade.executed_at)),
    cells.contract(trade.product, trade.name, trade.last_name),
    cells.text(areasOf(trade, member).join(", ")),
    own.length === 1 ? cells.side(own[0].toUpperCase()) : cells.text(own.length ? "Both" : ""),
    cells.number(trade.quantity),
    cells.price(trade.price, trade),
    cells.terms(terms),
    cells.badge(...STATES[trade.state]),
    cells.actions(left && h("small", { title: "Time left to ask" }, left), left && cells.button("recall", trade.id, "Recall")),
  );
}

function recall(trade) {
  byId("recall-reason").value = "";
  ask(byId("recall"), {
    title: `Recall trade ${trade.id}`,
    about: `${trade.quantity} MW at ${priceText(trade.price, trade)} ${trade.currency}/MWh, ${trade.product} ${spanName(trade.name, trade.last_name)}.`,
    submit: () => send("recall", { id: trade.id, revision: trade.revision, reason: byId("recall-reason").value.trim() }),
    describe: () => `The recall of trade ${trade.id} is requested.`,
  });
}

function draw() {
  const { member, trader } = state.setup;
  const trades = [...state.trades.values()].sort((one, other) => other.id - one.id);
  const at = now();
  const latest = trades[0]?.id ?? 0;
  if (member && newest?.member === member && latest > newest.id) markNews("trades");
  newest = { member, id: latest };
  if (pane.hidden) return;
  rows.show(trades.map((trade) => [trade.id, trade, member, trader && trade.recall_until > at && countdown(trade.recall_until - at)]));
}

if (pane) watch("setup trades second tab", draw);
