// Actions on many orders at once.

import { ask, request, send, sendAndTell } from "./commands.js";
import { byId, setOptions } from "./dom.js";
import { count } from "./format.js";
import { tradedAmong } from "./outcomes.js";
import { chosen, productOfOrder, state } from "./state.js";

const ACTIONS = { hibernate: ["Hibernate", "hibernated"], activate: ["Activate", "activated"], delete: ["Delete", "deleted"] };
const OPERATORS_SCOPES = [["user", "A user"], ["balancing_group", "A balancing group"], ["member", "A member"]];

// An activation's answer names the last trade before it, since its orders may have traded at once.
async function describe(action, { count: total, results, after }) {
  const filled = after === undefined ? undefined : results.find((order) => Number(order.filled));
  const { body } = filled ? await request(`traded/?${new URLSearchParams({ after, member: filled.member })}`) : {};
  return [`${count(total, "order")} ${ACTIONS[action][1]}.`, ...tradedAmong(results, body?.fills ?? {}, productOfOrder)].join(" ");
}

export function hibernateAll() {
  if (byId("hibernate-all")?.checkVisibility()) sendAndTell("all", { action: "hibernate" }, (answer) => describe("hibernate", answer));
}

function open() {
  if (!state.setup) return;
  const { trader, groups, products } = state.setup;
  const [action, scope, code, place, side] = ["action", "scope", "code", "place", "side"].map((name) => byId(`mass-${name}`));
  const contract = chosen();
  const option = (filter, label) => [JSON.stringify(filter), label];
  // An operator who acts for nobody only takes orders out of the market.
  setOptions(action, Object.entries(ACTIONS).filter(([name]) => trader || name !== "activate").map(([name, [label]]) => [name, label]));
  setOptions(scope, trader ? [["", `User ${trader}`], ...groups.map((group) => [group, `Balancing group ${group}`])] : OPERATORS_SCOPES);
  setOptions(place, [
    option({}, "Every product"),
    ...products.map(({ name }) => option({ product: name }, name)),
    ...(contract ? [option({ contract: contract.id }, `${contract.product} ${contract.name}`)] : []),
  ]);
  code.parentElement.hidden = code.disabled = Boolean(trader);
  action.form.reset();
  action.onchange = () => {
    byId("mass-send").textContent = `${ACTIONS[action.value][0]} these orders`;
    byId("mass-send").className = `btn btn-${action.value === "delete" ? "danger" : "primary"}`;
  };
  action.onchange();
  ask(byId("mass"), {
    submit() {
      const whose = trader ? { balancing_group: scope.value || undefined } : { [scope.value]: code.value.trim() };
      return send("all", { action: action.value, ...whose, ...JSON.parse(place.value), side: side.value || undefined });
    },
    describe: (answer) => describe(action.value, answer),
  });
}

byId("hibernate-all")?.addEventListener("click", hibernateAll);
byId("show-mass")?.addEventListener("click", open);
