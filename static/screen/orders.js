// The open orders, and the editor that opens under one of them.

import * as cells from "./cells.js";
import { request, send, sendAndTell, tell } from "./commands.js";
import { Rows, byId, h, setText } from "./dom.js";
import { forInput, instant, millionths, priceText } from "./format.js";
import { changed, totalOf } from "./outcomes.js";
import { isBroker, isCurrent, look, productOf, productOfOrder, showFieldsOf, state, user, view, watch } from "./state.js";
import { stepAmount, stepsDone } from "./stepping.js";
import { showCount, showTab } from "./tabs.js";

const DONE = { hibernate: "hibernated", activate: "activated", delete: "deleted" };

const pane = byId("orders-panel");
const rows = pane && new Rows(pane, orderRow, {
  choose: (order) => look({ area: order.area, contract: order.contract }),
  edit: (order) => edit(order, "price"),
  quantity: (order) => edit(order, "quantity"),
  switch: (order) => change(order.state === "ACTI" ? "hibernate" : "activate", order),
  delete: (order) => change("delete", order),
});
let editing = null;
let wantedForEdit = null;

// A broker may change any order of a group that it serves.
const owns = (order) => (isBroker ? state.setup.groups.includes(order.balancing_group) : order.user === state.setup.trader);

function mayAskForQuote(order) {
  const contract = state.contracts.get(order.contract);
  return owns(order) && order.state === "ACTI" && ["LIMIT", "ICEBERG"].includes(order.type) && contract && productOf(contract).allows_quotes;
}

function terms(order, product) {
  return [
    order.peak && `Iceberg, peak ${order.peak}${Number(order.peak_price_delta) ? `, delta ${priceText(order.peak_price_delta, product)}` : ""}`,
    order.type === "STOP" && `Stop at ${priceText(order.stop_price, product)}`,
    { BLOCK: "Block", QUOTE: "Quote", INDICATIVE: "Indicative, not firm" }[order.type],
    order.counterparty && `OTC to ${order.counterparty}`,
    order.restriction !== "NON" && order.restriction,
    order.valid_until && `till ${instant(order.valid_until)}`,
    order.clearing_account && `account ${order.clearing_account} (${order.clearing_account_type})`,
    order.text,
  ];
}

function orderRow(order, [first, product, currency, tick], [last], { trader, groups }) {
  const isActive = order.state === "ACTI";
  // A trader may take a colleague's order in one of its groups out of the market, and no more.
  const mayWithdraw = owns(order) || (trader === user && groups.includes(order.balancing_group));
  const editable = (cell, act) => (owns(order) ? h("td", { class: "num editable", "data-act": act }, ...cell.children) : cell);
  const who = `${order.user} of ${order.member}, ${order.balancing_group}${order.actor ? `; last changed by ${order.actor}` : ""}`;
  return h(
    "tr", { id: `order-${order.id}`, class: order.type === "INDICATIVE" && "indicative" },
    cells.id(order.id),
    ...cells.client(order.balancing_group, order.member),
    cells.contract(product, first, last),
    cells.text(order.area),
    cells.side(order.side),
    editable(cells.number(order.quantity), "quantity"),
    cells.number(order.filled),
    editable(cells.price(order.price, { currency, tick }), "edit"),
    cells.terms(terms(order, { tick })),
    cells.text(order.user, who),
    cells.badge(isActive ? "Active" : "Hibernated", isActive ? "good" : "warning", order.last_action),
    cells.actions(
      owns(order) && cells.button("edit", order.id, "Edit"),
      (isActive ? mayWithdraw : owns(order)) && cells.button("switch", order.id, isActive ? "Hibernate" : "Activate"),
      mayWithdraw && cells.button("delete", order.id, "Delete"),
    ),
  );
}

// An answer lists no trades with the stops that the order set off, so those are looked up.
async function withTradesSince(before, order) {
  if (!order.trades.length || totalOf(order.trades) === millionths(order.filled) - millionths(before.filled)) return order;
  const { body } = await request(`traded/?${new URLSearchParams({ after: order.trades[0].id - 1, member: order.member })}`);
  return { ...order, trades: body?.fills[order.id] ?? order.trades };
}

function change(action, order) {
  const product = productOfOrder(order);
  const describe = async (after) => changed(await withTradesSince(order, after), DONE[action], product);
  sendAndTell(action, { id: order.id, revision: order.revision }, describe);
}

function edit(order, focused) {
  stopEditing();
  const row = byId("editor").content.firstElementChild.cloneNode(true);
  const form = row.querySelector("form");
  const note = row.querySelector("#edit-note");
  const product = productOfOrder(order);
  showFieldsOf(order.type, form);
  for (const input of form.querySelectorAll("input")) {
    const value = state.setup.price_fields.includes(input.name) ? priceText(order[input.name], product) : order[input.name];
    input.value = (input.name === "valid_until" && value ? forInput(value) : value) ?? "";
    input.before = input.value;
  }
  editing = { order, product, row, form, revision: order.revision };
  rows.pinned = order.id;
  rows.element(order.id).after(row);
  form.addEventListener("submit", save);
  form.addEventListener("keydown", (event) => stepAmount(event, order.contract, product, (refusal) => setText(note, refusal)));
  byId("edit-cancel").addEventListener("click", stopEditing);
  byId("edit-ask").hidden = !mayAskForQuote(order);
  byId("edit-ask").addEventListener("click", () => {
    stopEditing();
    sendAndTell("request_quote", { id: order.id, revision: order.revision }, () => `The market is asked to quote against order ${order.id}.`);
  });
  row.scrollIntoView({ block: "nearest" });
  form.elements[focused].focus();
  form.elements[focused].select();
}

export function stopEditing() {
  if (!editing) return;
  const hadFocus = editing.row.contains(document.activeElement);
  editing.row.remove();
  editing = rows.pinned = null;
  if (hadFocus) pane.focus({ preventScroll: true });
  rows.show();
}

// Sends the revision that the edit began with, so that a fill in between is never overwritten unseen.
async function save(event) {
  event.preventDefault();
  const own = editing;
  const { order, product, form } = own;
  await stepsDone();
  if (editing !== own) return;
  const edited = [...form.querySelectorAll("label:not([hidden]) > input")].filter((input) => input.value !== input.before);
  if (form.elements.valid_until.validity.badInput) return setText(byId("edit-note"), "Complete the good-till date, or clear it.");
  if (!edited.length) return stopEditing();
  if (own.isSending) return;
  own.isSending = true;
  const fields = edited.map(({ name, value }) => [name, name === "valid_until" ? value || null : value.trim()]);
  const answer = await send("modify", { ...Object.fromEntries(fields), id: order.id, revision: own.revision });
  own.isSending = false;
  if (answer.body || editing !== own) {
    if (editing === own) stopEditing();
    return tell(answer.refusal ?? changed(await withTradesSince(order, answer.body), "changed", product), !answer.body);
  }
  for (const input of form.querySelectorAll("input")) input.ariaInvalid = answer.fields.includes(input.name) ? "true" : null;
  own.isRefusedAsStale = answer.fields.includes("revision");
  setText(byId("edit-note"), answer.refusal);
  warnEditor();
}

function warnEditor() {
  if (!editing || editing.isSending) return;
  const current = state.orders.get(editing.order.id);
  if (!current) return setText(byId("edit-note"), "This order has ended, or has left the list.");
  if (current.revision === editing.revision) return;
  const now = `${current.quantity} MW open at ${priceText(current.price, editing.product)}`;
  if (editing.isRefusedAsStale) {
    Object.assign(editing, { revision: current.revision, isRefusedAsStale: false });
    setText(byId("edit-note"), `Not saved: the order had changed, and has ${now}. Save again to change it all the same.`);
  } else {
    setText(byId("edit-note"), `The order has changed since you began: it has ${now}.`);
  }
}

export function editNewest() {
  const newest = Math.max(...[...state.orders.values()].filter((order) => order.user === state.setup.trader).map((order) => order.id));
  if (state.orders.has(newest)) editWhenListed(newest);
}

export function editWhenListed(id) {
  wantedForEdit = id;
  showTab("orders");
  if (state.orders.has(id)) draw();
  else look({ orders: "contract" });
}

function draw() {
  const named = (contract) => state.order_names.get(contract) ?? cells.UNNAMED;
  const orders = [...state.orders.values()].sort((one, other) => other.id - one.id);
  rows.show(orders.map((order) => [order.id, order, named(order.contract), named(order.last_contract), state.setup]));
  showCount("orders", `${orders.length}${state.has_more_orders ? "+" : ""}`);
  byId("more-orders").hidden = !state.has_more_orders;
  byId("orders-scope").value = view.orders;
  warnEditor();
  if (wantedForEdit && isCurrent()) {
    const order = state.orders.get(wantedForEdit);
    if (order && owns(order) && rows.element(order.id)) edit(order, "price");
    else rows.element(wantedForEdit)?.scrollIntoView({ block: "nearest" });
    wantedForEdit = null;
  }
}

if (pane) {
  byId("orders-scope").addEventListener("change", ({ target }) => look({ orders: target.value }));
  watch("setup", () => { if (editing && !owns(editing.order)) stopEditing(); });
  watch("setup view orders order_names has_more_orders", draw);
}
