// What the ticket offers: a broker's clients, and the orders that the chosen contract takes in its phase.

import { byId, setOptions, setOptionsKeepingChoice } from "./dom.js";
import { matches, phaseOf } from "./phases.js";
import { chosen, isBroker, isCurrent, productOf, state, view } from "./state.js";

// This has the restrictions of each type that the phase, the product and the trader's rights allow.
const offeredIn = (contract) => productOf(contract).offered[phaseOf(contract).phase];

// The result has the fields that make an order trade with a resting one at once, or is null if no order can.
export function taking(contract, target) {
  const offered = offeredIn(contract);
  if (productOf(contract).hit_and_lift) return target && offered.LIFT ? { type: "LIFT", lifts: target } : null;
  if (offered.BALANCE) return { type: "BALANCE" };
  return matches(contract) ? {} : null;
}

export function whatIsLacking() {
  const { trader, group, groups } = state.setup;
  if (!trader) return "Name a trader under “On behalf of” to enter orders.";
  if (isBroker && !group) return groups.length ? "Choose the client that you trade for." : "No client is assigned to you.";
  return !chosen() && isCurrent() && "Choose an open contract.";
}

export function drawClients() {
  const { groups, members_of_groups: members } = state.setup;
  setOptions(byId("client"), [["", "Choose…"], ...groups.map((code) => [code, `${code} of ${members[code]}`])]);
  byId("client").value = view.group ?? "";
}

// A closed book offers nothing. Its ticket keeps the choices of continuous trading, so that an order can be prepared.
export function drawChoices(field, contract, wantedType) {
  const { offered } = productOf(contract);
  const isClosed = !Object.keys(offeredIn(contract)).length;
  const types = isClosed ? offered.CONT : offeredIn(contract);
  const label = (type) => (type === "QUOTE" ? "Two-sided quote" : state.setup.order_types[type].label);
  setOptionsKeepingChoice(field.type, Object.keys(types).map((type) => [type, label(type)]), wantedType);
  // A type that is no longer offered stays chosen on an open ticket, so it still needs a restriction.
  const restrictions = types[field.type.value] ?? [field.restriction.value || "NON"];
  setOptionsKeepingChoice(field.restriction, restrictions.map((name) => [name, state.setup.restrictions[name]]));
  for (const button of [byId("buy"), byId("sell"), byId("quote-send")]) button.disabled = isClosed;
}
