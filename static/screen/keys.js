// The keyboard. The help dialog lists the same keys.

import { byId } from "./dom.js";
import { centre } from "./ladder.js";
import { hibernateAll } from "./mass.js";
import { editNewest, stopEditing } from "./orders.js";
import { step } from "./overview.js";
import { state } from "./state.js";
import { showTab, tabs } from "./tabs.js";
import { prepare, prepareAtBest } from "./ticket.js";

const showHelp = () => byId("help").showModal();

// These mean nothing in an amount, so they also work while one is being typed.
const LETTERS = {
  b: () => prepareAtBest("BUY"),
  s: () => prepareAtBest("SELL"),
  c: centre,
  e: editNewest,
  f: () => byId("find").select(),
  "Shift+h": hibernateAll,
  "Shift+?": showHelp,
  "?": showHelp,
};
const OTHERS = {
  arrowup: () => step(-1),
  arrowdown: () => step(1),
  ...Object.fromEntries(tabs.map((name, index) => [index + 1, () => byId(`tab-${name}`).hidden || showTab(name)])),
};

function escape(target) {
  if (target.closest(".editor")) return stopEditing();
  prepare(null);
  if (target.closest("#screen :is(input, select)")) byId("contracts-panel").focus({ preventScroll: true });
}

addEventListener("keydown", (event) => {
  const { target } = event;
  if (!state.setup || !event.key || event.ctrlKey || event.metaKey || event.altKey || document.querySelector("dialog[open]")) return;
  if (event.key === "Escape") return escape(target);
  // By the Shift key itself, as Caps Lock must not turn a letter into a command.
  const name = `${event.shiftKey ? "Shift+" : ""}${event.key.toLowerCase()}`;
  const isTyping = target.matches("input:not([type=checkbox]), select, textarea");
  const scrolls = name.startsWith("arrow") && target.matches(".pane:not(#contracts-panel), .panel");
  const action = (!isTyping || target.matches("input.num") ? LETTERS[name] : null) ?? (isTyping || scrolls ? null : OTHERS[name]);
  if (!action) return;
  event.preventDefault();
  if (!event.repeat || name.startsWith("arrow")) action();
});

byId("show-help").addEventListener("click", showHelp);
