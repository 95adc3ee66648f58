// The indicative orders of the market area. Nothing trades against them, so they stay out of the ladder and have no button.

import * as cells from "./cells.js";
import { Rows, byId, h } from "./dom.js";
import { look, productOf, state, view, watch } from "./state.js";
import { offerTab, showCount } from "./tabs.js";

const pane = byId("indications-panel");
const rows = new Rows(pane, indicationRow, { choose: ({ contract }) => look({ contract }) });

function indicationRow(indication, first, last, isChosen) {
  return h(
    "tr", { id: `indication-${indication.id}`, class: isChosen && "chosen" },
    cells.id(indication.id),
    cells.text(first.product),
    cells.contract(first.product, first.name, last?.name),
    cells.text(indication.side === "BUY" ? "May buy" : "May sell"),
    cells.number(indication.quantity),
    cells.price(indication.price, productOf(first)),
  );
}

watch("setup indications choice", () => {
  const listed = [...state.indications.values()]
    .filter(({ contract }) => state.contracts.has(contract))
    .sort((one, other) => other.id - one.id)
    .map((row) => [row.id, row, state.contracts.get(row.contract), state.contracts.get(row.last_contract), row.contract === view.contract]);
  offerTab("indications", listed.length || state.setup.products.some((product) => product.allows_indicative));
  showCount("indications", listed.length);
  rows.show(listed);
});
