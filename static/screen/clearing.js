// The ticket and the acceptance of an offer choose a clearing account in the same way.

import { state } from "./state.js";

export const needsAccount = (product) => state.setup.clearing.products.includes(product);

// The first choice names no account, so the order gets the default, or is refused if there is none.
export function accountChoices(group, area) {
  const own = state.setup.clearing.accounts.filter((account) => account.group === group && account.areas.includes(area));
  const standard = own.find((account) => account.is_default);
  const blank = standard ? `Default: ${standard.code}` : own.length ? "Choose…" : `None in ${area}`;
  return [["", blank], ...own.map(({ code }) => [code])];
}
