// The cells that orders, trades, offers and blocks have in common.

import { h } from "./dom.js";
import { SIDES, priceText, shortName, spanName } from "./format.js";
import { isBroker } from "./state.js";

// The name, product, currency and tick of a contract that is no longer listed.
export const UNNAMED = ["", "", "", "0.01"];

export const text = (content, title = content) => h("td", { class: "words", title }, content);
export const number = (content) => h("td", { class: "num" }, content);
// After a restore, ids have up to 15 digits and need a wider column.
export const id = (value, content = String(value)) => h("td", { class: value < 1e6 ? "num quiet" : "num quiet long-id" }, content);
export const side = (name, label = SIDES[name]) => h("td", { class: name.toLowerCase() }, label);
export const price = (amount, { currency, tick }) => h("td", { class: "num" }, priceText(amount, { tick }), h("small", {}, ` ${currency}`));
export const badge = (label, severity, title) => h("td", {}, h("span", { class: `badge severity-${severity}`, title }, label));
export const button = (act, key, label) => h("button", { class: "btn btn-sm", id: `${act}-${key}`, "data-act": act }, label);
export const actions = (...buttons) => h("td", { class: "actions" }, ...buttons);

// Only a broker's lists have this column.
export const client = (group, member) => (isBroker ? [text(group, member ? `${group} of ${member}` : group)] : []);

// Terms and spans may take two lines of a row.
export function terms(parts) {
  const all = parts.filter(Boolean).join(" · ");
  return h("td", { class: "two-lines terms", title: all }, all);
}

export function contract(product, first, last) {
  // A span over two days breaks between them.
  const ends = shortName(first, last).split(/(?<=-)(?=\d+ [A-Z][a-z])/).map((end, _, all) => (all.length > 1 ? h("div", {}, end) : end));
  return h("td", { class: "two-lines", title: `${product} ${spanName(first, last)}`, "data-act": "choose" }, ...ends);
}
