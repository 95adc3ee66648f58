// Amounts and times as texts. An amount is never a float: it stays a text, or is whole millionths.

const zone = document.getElementById("clock").dataset.zone;
const timeFormat = new Intl.DateTimeFormat("en-GB", { timeZone: zone, timeStyle: "medium" });
const localFormat = new Intl.DateTimeFormat("sv-SE", { timeZone: zone, dateStyle: "short", timeStyle: "medium" });
const dayFormat = new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", day: "numeric", month: "short" });
const shortFormat = new Intl.DateTimeFormat("en-GB", {
  timeZone: zone, day: "numeric", month: "short", hour: "2-digit", minute: "2-digit", second: "2-digit", timeZoneName: "short",
});

export const SIDES = { BUY: "Buy", SELL: "Sell" };
export const opposite = (side) => (side === "BUY" ? "SELL" : "BUY");
export const count = (number, noun) => `${number.toLocaleString("en-GB")} ${noun}${number === 1 ? "" : "s"}`;

export const now = () => exchangeNow();
export const timeOfDay = (at) => timeFormat.format(new Date(at));
export const instant = (at) => shortFormat.format(new Date(at));
export const dayText = (day) => dayFormat.format(new Date(day));
export const forInput = (at) => localFormat.format(new Date(at)).replace(" ", "T");

export function countdown(ms) {
  const two = (number) => String(number).padStart(2, "0");
  const seconds = Math.max(0, Math.ceil(ms / 1000));
  const minutes = Math.floor(seconds / 60);
  if (minutes < 60) return `${minutes}:${two(seconds % 60)}`;
  return minutes < 6000 ? `${Math.floor(minutes / 60)}h ${two(minutes % 60)}` : `${Math.floor(minutes / 1440)} days`;
}

// This reads the amounts that the server writes, and gives null for another text. What a trader types goes to the server.
export function millionths(text) {
  const [, sign, whole, fraction = ""] = /^([-+]?)(\d*)(?:\.(\d{0,6}))?$/.exec(text.trim()) ?? [];
  return whole || fraction ? BigInt(`${sign}0${whole}${fraction.padEnd(6, "0")}`) : null;
}

// With as many decimals as `like` has.
export function amountText(amount, like) {
  const digits = String(amount < 0n ? -amount : amount).padStart(7, "0");
  const decimals = digits.slice(-6).replace(/0+$/, "").padEnd(like.split(".")[1].length, "0");
  return `${amount < 0n ? "-" : ""}${digits.slice(0, -6)}.${decimals}`;
}

// With at least the tick's decimals, so that a column of prices lines up.
export const priceText = (price, product) => price && amountText(millionths(price), product.tick);

export function durationText(minutes) {
  return [minutes >= 60 && `${Math.floor(minutes / 60)} h`, minutes % 60 && `${minutes % 60} min`].filter(Boolean).join(" ");
}

export function cashText(text) {
  const amount = millionths(text);
  const cents = ((amount < 0n ? -amount : amount) + 5000n) / 10000n;
  return `${amount < 0n ? "-" : ""}${(cents / 100n).toLocaleString("en-GB")}.${String(cents % 100n).padStart(2, "0")}`;
}

// A contract's name starts with its day, unless an operator has named it.
export function dayAndPeriod(name) {
  const [, day, period] = /^(\d{4}-\d\d-\d\d) (.+)$/.exec(name) ?? [name, "", name];
  return [day, period];
}

export const spanName = (first, last) => (last ? `${first} to ${last}` : first);

// Such as "12 Jan 17:00-18:00". A block runs from its first contract's start to its last one's end.
export function shortName(first, last) {
  const [[firstDay, from], [lastDay, to]] = [first, last || first].map(dayAndPeriod);
  const day = (text) => `${dayText(text)} `;
  if (!Date.parse(firstDay) || !Date.parse(lastDay)) return spanName(first, last);
  if (!last) return day(firstDay) + from;
  const [opening, closing] = [from, to].map((period) => /^([\d:]+)-([\d:]+)( [AB])?$/.exec(period));
  if (!opening || !closing) return spanName(first, last);
  const [start, end] = [opening[1] + (opening[3] ?? ""), closing[2] + (closing[3] ?? "")];
  return `${day(firstDay)}${start}-${lastDay === firstDay ? "" : day(lastDay)}${end}`;
}
