// The block orders that rest in the market area. Each has a book of its own, which no ladder shows.

import * as cells from "./cells.js";
import { Rows, byId, h } from "./dom.js";
import { SIDES, opposite } from "./format.js";
import { look, productOf, state, watch } from "./state.js";
import { showCount } from "./tabs.js";
import { prepareNew } from "./ticket.js";

const rows = new Rows(byId("blocks-panel"), blockRow, {
  take({ contract, last_contract, side, price, quantity }) {
    look({ contract });
    prepareNew(opposite(side), { type: "BLOCK", last_contract, price, quantity });
  },
});

function offer(block, trader) {
  if (block.is_own) return "Own";
  if (block.is_behind_own) return h("span", { title: "An order for this block would trade with your member's own block, which comes first." }, "Own block is ahead");
  return trader && cells.button("take", block.id, `${SIDES[opposite(block.side)]}…`);
}

function blockRow(block, first, last, trader) {
  return h(
    "tr", { id: `block-${block.id}` },
    cells.id(block.id),
    cells.text(first.product),
    cells.text(first.name),
    cells.text(last.name),
    cells.side(block.side),
    cells.number(block.quantity),
    cells.price(block.price, productOf(first)),
    cells.actions(offer(block, trader)),
  );
}

watch("setup blocks", () => {
  const listed = [...state.blocks.values()]
    .sort((one, other) => other.id - one.id)
    .map((block) => [block.id, block, state.contracts.get(block.contract), state.contracts.get(block.last_contract)])
    .filter(([, , first, last]) => first && last);
  showCount("blocks", listed.length);
  rows.show(listed.map((row) => [...row, state.setup.trader]));
});
