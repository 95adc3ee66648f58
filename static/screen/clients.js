// A broker's list of its clients' positions in the chosen contract. It shows nothing of their cash.

import * as cells from "./cells.js";
import { Rows, byId, h, setText } from "./dom.js";
import { shortName } from "./format.js";
import { positionCell } from "./overview.js";
import { chosen, state, view, watch } from "./state.js";

const pane = byId("clients-panel");
const rows = pane && new Rows(pane, (group, member, position, isChosen) => h(
  "tr", { id: `client-${group}`, class: isChosen && "chosen" },
  cells.text(group),
  cells.text(member),
  position ? positionCell(position) : cells.number("0.0"),
));

function draw() {
  const { area, group: chosenGroup, members_of_groups: members } = state.setup;
  const isKnown = chosen() && state.client_positions?.contract === view.contract;
  setText(byId("clients-delivery"), isKnown ? `Net MW, ${shortName(chosen().name)} in ${area}` : "Net MW");
  const positions = new Map(Object.entries(isKnown ? state.client_positions.groups : {}));
  rows.show(isKnown ? Object.entries(members).map(([group, member]) => [group, group, member, positions.get(group), group === chosenGroup]) : []);
}

if (pane) watch("setup client_positions choice", draw);
