// The trading phase of each contract in this market area, and the banner that explains the chosen contract's.

import { byId, h, setText } from "./dom.js";
import { countdown, now, priceText, shortName, timeOfDay } from "./format.js";
import { chosen, look, productOf, state, watch } from "./state.js";

const CONTINUOUS = { phase: "CONT" };
const WORDS = {
  CONT: { name: "Continuous trading" },
  AUCT: { name: "Call auction", short: "Auction", about: "Orders rest, and trade at one price at its end." },
  BALA: { name: "Balancing", short: "Balancing", about: "Only a balance order starts a trade." },
  SDAT: { name: "Same delivery area", short: "Own area", about: "These are the orders of your delivery area alone." },
  CLSD: { name: "Closed", short: "Closed", about: "No order is taken." },
};
const INTERRUPTION = { name: "Volatility interruption", short: "Paused", about: "A price left its corridor. A call auction finds the next one." };
const UNCROSSING = { name: "Auction ending", short: "Ending", about: "Its price is fixed, and its trades are being made." };

export const phaseOf = (contract) => state.phases.get(contract.id) ?? CONTINUOUS;
// Where this is false, orders rest without meeting, so a bid above an ask is no fault and no bargain.
export const matches = (contract) => state.setup.matching_phases.includes(phaseOf(contract).phase);

const isInterruption = (book) => book.phase === "AUCT" && book.cause === "volatility";
const isUncrossing = (book) => book.cause === "uncrossing";
export const wordsFor = (book) => (isInterruption(book) && INTERRUPTION) || (isUncrossing(book) && UNCROSSING) || WORDS[book.phase];
const styleOf = (book) => `phase-${isInterruption(book) ? "interruption" : book.phase.toLowerCase()}`;

function nextText(book) {
  if (isUncrossing(book)) return "";
  return book.ends_at ? `${WORDS[book.next_phase].name} from ${timeOfDay(book.ends_at)}.` : "It lasts until the close.";
}

export function phaseLeft(contract, at) {
  const book = phaseOf(contract);
  return isUncrossing(book) ? "" : countdown((book.ends_at ?? contract.closes_at) - at);
}

export function phaseCell(book, left) {
  const { name, short = "Trading" } = wordsFor(book);
  if (book.phase === "CONT" && !book.ends_at) return h("td", { class: "phase" });
  return h("td", { class: `phase ${styleOf(book)}`, title: `${name}. ${nextText(book)}` }, h("span", {}, short), h("span", {}, left));
}

function priceLine(book, product) {
  if (book.phase !== "AUCT" || isUncrossing(book)) return "";
  return book.price ? `Indicative: ${book.volume} MW at ${priceText(book.price, product)}` : "No indicative price yet";
}

function drawBanner() {
  const contract = chosen();
  const book = contract ? phaseOf(contract) : CONTINUOUS;
  const banner = byId("phase");
  banner.hidden = book.phase === "CONT" && !book.ends_at;
  if (banner.hidden) return;
  banner.className = styleOf(book);
  setText(byId("phase-name"), wordsFor(book).name);
  setText(byId("phase-left"), phaseLeft(contract, now()));
  setText(byId("phase-price"), priceLine(book, productOf(contract)));
  setText(byId("phase-about"), [wordsFor(book).about, nextText(book)].filter(Boolean).join(" "));
}

const interrupted = () => state.setup.contracts.filter((contract) => isInterruption(phaseOf(contract)));

// An interruption lasts minutes and may be in a contract that is scrolled away, so the toolbar names it.
function drawInterruptions() {
  const [first, ...others] = interrupted();
  byId("interrupted").hidden = !first;
  setText(byId("show-interrupted"), first ? `Interrupted: ${shortName(first.name)}${others.length ? ` and ${others.length} more` : ""}` : "");
}

byId("show-interrupted").addEventListener("click", () => {
  const all = interrupted();
  if (all.length) look({ contract: all[(all.indexOf(chosen()) + 1) % all.length].id });
});
watch("setup phases choice second", drawBanner);
watch("setup phases", drawInterruptions);
