// The tabs at the bottom of the screen. Which there are depends on the user's role.

import { byId, setText } from "./dom.js";
import { touch } from "./state.js";

export const tabs = [...document.querySelectorAll("#screen [role=tab]")].map((tab) => tab.id.replace("tab-", ""));

export function showTab(shown) {
  for (const name of tabs) {
    byId(`tab-${name}`).ariaSelected = name === shown;
    byId(`${name}-panel`).hidden = name !== shown;
  }
  byId(`tab-${shown}`).classList.remove("has-news");
  touch("tab");
  if (byId("orders-scope")) byId("orders-scope").hidden = shown !== "orders";
}

export function showCount(name, count) {
  setText(byId(`tab-${name}`).firstElementChild, String(count));
  if (!count) byId(`tab-${name}`).classList.remove("has-news");
}

// A tab that no product has a use for is left out.
export function offerTab(name, isUsed) {
  byId(`tab-${name}`).hidden = !isUsed;
  if (!isUsed && !byId(`${name}-panel`).hidden) showTab(tabs[0]);
}

export function markNews(name) {
  if (byId(`${name}-panel`).hidden) byId(`tab-${name}`).classList.add("has-news");
}

for (const name of tabs) byId(`tab-${name}`).addEventListener("click", () => showTab(name));
showTab(tabs[0]);
