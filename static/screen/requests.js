// The requests for a quote of the last minutes. Each is about a resting order, and names nobody.

import * as cells from "./cells.js";
import { Rows, byId, h } from "./dom.js";
import { countdown, now } from "./format.js";
import { look, productOf, state, watch } from "./state.js";
import { markNews, offerTab, showCount } from "./tabs.js";
import { prepareQuote } from "./ticket.js";

const rows = new Rows(byId("requests-panel"), requestRow, {
  choose: (key, { contract }) => look({ contract }),
  quote(key, { contract }) {
    look({ contract });
    prepareQuote();
  },
});
let newest = 0;

function requestRow(key, request, first, last, left, trader) {
  return h(
    "tr", { id: `request-${key}` },
    cells.text(first.product),
    cells.contract(first.product, first.name, last?.name),
    cells.side(request.side),
    cells.number(request.quantity),
    cells.price(request.price, productOf(first)),
    cells.number(left),
    cells.actions(trader && !last && cells.button("quote", key, "Quote…")),
  );
}

watch("setup quote_requests second", () => {
  const { contracts, setup } = state;
  const at = now();
  const listed = [...state.quote_requests].filter(([, { contract, until }]) => until > at && contracts.has(contract)).sort(([one], [other]) => other - one);
  if (listed[0]?.[0] > newest) markNews("requests");
  newest = Math.max(newest, listed[0]?.[0] ?? 0);
  offerTab("requests", listed.length || setup.products.some((product) => product.allows_quotes));
  showCount("requests", listed.length);
  rows.show(listed.map(([key, row]) => [key, key, row, contracts.get(row.contract), contracts.get(row.last_contract), countdown(row.until - at), setup.trader]));
});
