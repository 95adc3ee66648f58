// This module finds contracts by what is typed into Find. It compares spellings, and reads no date.

import { dayAndPeriod, dayText, shortName, spanName } from "./format.js";
import { productOf, state } from "./state.js";

const monthFormat = new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", month: "long" });

// Texts are compared without case, punctuation between words, leading zeros, or spaces around a dash.
function plain(text) {
  return text.normalize("NFKC").toLowerCase().replace(/\s*[-\u2010-\u2015\u2212]\s*/g, "-").replace(/[\s,·]+/g, " ")
    .replace(/(?<![\d:])0(?=\d)/g, "").trim();
}

const hasAtWordStart = (text, part) => ` ${text}`.includes(` ${part}`);

// The spellings of a day come longest first, so that "13 Jan 2027" is not taken for "13 Jan".
function spellings(iso) {
  if (!Date.parse(iso)) return [];
  const [year, month, day] = iso.split("-");
  const name = monthFormat.format(new Date(iso));
  const inWords = [dayText(iso), ...[name, name.slice(0, 3)].flatMap((word) => [`${day} ${word}`, `${day}. ${word}`, `${word} ${day}`])];
  const withDots = ["", ".", `.${year}`, `.${year.slice(2)}`].map((end) => `${day}.${month}${end}`);
  return [iso, ...withDots, ...inWords, ...inWords.map((text) => `${text} ${year}`)].map(plain).sort((one, other) => other.length - one.length);
}

function describe(contract, days) {
  const [day, period] = dayAndPeriod(contract.name);
  const iso = day || (/^\d{4}-\d\d-\d\d$/.test(period) ? period : "");
  const { name, currency, time_zone: zone } = productOf(contract);
  if (!days.has(iso)) days.set(iso, spellings(iso));
  return { contract, days: days.get(iso), period: plain(period), words: plain(`${name} ${period} ${zone} ${currency}/MWh ${state.setup.area}`) };
}

// A time or a bare hour is the start of the delivery. Any other word may stand anywhere.
function matches({ days, period, words }, wanted) {
  const day = days.find((spelling) => ` ${wanted} `.includes(` ${spelling} `));
  const rest = day ? ` ${wanted} `.replace(` ${day} `, " ") : wanted;
  return [...rest.matchAll(/(\d\d?:\S*)(?: ([ab])(?!\S))?|\S+/g)].every(([word, time, repeat]) => {
    if (time) return hasAtWordStart(period, time) && (!repeat || period.endsWith(` ${repeat}`));
    if (/^\d\d?$/.test(word)) return hasAtWordStart(period, `${word}:`) || ` ${period} `.includes(` ${word} `);
    return /^\d/.test(word) ? hasAtWordStart(words, word) : words.includes(word);
  });
}

// A block's span, as the lists show it, finds its first contract.
function firstOfSpan(described, wanted) {
  const start = /^.*?\d:\d\d/.exec(wanted)?.[0] ?? wanted.split(" to ")[0];
  return described.filter((first, index) => matches(first, start) && described.slice(index + 1).some(({ contract: last }) => {
    const names = last.product === first.contract.product ? [shortName, spanName].map((name) => plain(name(first.contract.name, last.name))) : [];
    return names.some((name) => hasAtWordStart(wanted, name) || ` ${name}`.endsWith(` ${wanted}`));
  }));
}

export function findContracts(contracts, typed) {
  const wanted = plain(typed);
  if (!wanted) return contracts;
  const days = new Map();
  const described = contracts.map((contract) => describe(contract, days));
  let found = described.filter((one) => matches(one, wanted));
  // A day may be typed only in part so far.
  if (!found.length) found = described.filter((one) => one.days.some((spelling) => spelling.startsWith(wanted)));
  if (!found.length && /:\d\d.+:\d\d| to /.test(wanted)) found = firstOfSpan(described, wanted);
  return found.map(({ contract }) => contract);
}
