// The area, for whom the user acts, and the member's switches.

import { request, tell } from "./commands.js";
import { byId, setOptions, setText } from "./dom.js";
import { phaseOf } from "./phases.js";
import { chosen, isCurrent, look, screen, state, user, view, watch } from "./state.js";

const area = byId("area");
const onBehalf = byId("on-behalf");
const prevention = byId("prevention");
let hasMoved = false;
let shownTrader = null;
let shownGroup = null;
let shownPhase = [];
let settledGroup; // Another client may not have the chosen contract, as another area may not.
let refusedTrader = null; // This has the words that refused the last name under “On behalf of”.

function stopOneClick() {
  if (byId("one-click")) byId("one-click").checked = false;
}

function draw() {
  const { trader, group, may_act_for: others } = state.setup;
  if (trader !== shownTrader || group !== shownGroup) stopOneClick();
  [shownTrader, shownGroup] = [trader, group];
  setOptions(area, Object.keys(state.setup.areas).sort().map((code) => [code]));
  setOptions(byId("traders"), others.map((code) => [code]));
  byId("acting").hidden = !others.length && !view.on_behalf_of;
  byId("suspended").hidden = !state.setup.is_suspended;
  screen.classList.toggle("no-trader", !trader);
  screen.classList.toggle("no-member", !state.setup.member);
  if (prevention) prevention.checked = state.setup.prevents_self_trades;
  if (trader) setText(byId("hibernate-all"), trader === user ? "Hibernate all mine" : `Hibernate all of ${trader}`);
}

// The ladder moves when a phase ends, and a click that was meant for the old phase must not trade in the new one.
function followPhase() {
  const shown = [view.contract, chosen() && phaseOf(chosen()).phase];
  if (shown[0] === shownPhase[0] && shown[1] && shownPhase[1] && shown[1] !== shownPhase[1] && byId("one-click")?.checked) {
    stopOneClick();
    tell("The phase has changed, so one-click is off.", true);
  }
  shownPhase = shown;
}

// Takes over what the server has made of the view.
function settle() {
  if (!isCurrent()) return;
  const { trader, group, contracts } = state.setup;
  area.value = view.area = state.setup.area || null;
  if (view.on_behalf_of && view.on_behalf_of !== trader) {
    refusedTrader = `You cannot act for ${view.on_behalf_of}.`;
    tell(refusedTrader, true);
    onBehalf.value = "";
    look({ on_behalf_of: null });
  }
  if (view.group && view.group !== group) {
    tell(`You cannot trade for ${view.group}.`, true);
    look({ group: null });
  }
  // A contract that has closed is never replaced unnoticed.
  if ((hasMoved || (group && group !== settledGroup && settledGroup !== undefined) || !view.contract) && !chosen() && contracts.length) look({ contract: contracts[0].id });
  [hasMoved, settledGroup] = [false, group];
  const acting = view.on_behalf_of && { on_behalf_of: view.on_behalf_of };
  const address = `?${new URLSearchParams({ area: view.area ?? "", contract: view.contract ?? "", ...acting, ...(view.group && { group: view.group }) })}`;
  if (location.search !== address) history.replaceState(null, "", address);
}

area.addEventListener("change", () => {
  hasMoved = true;
  look({ area: area.value });
  area.blur(); // Or the arrow keys would change the area.
});

onBehalf.addEventListener("change", () => {
  const typed = onBehalf.value.trim().replace(/[^\w.-]/g, "?");
  const code = state.setup.may_act_for.find((other) => other.toLowerCase() === typed.toLowerCase()) ?? typed;
  onBehalf.value = code;
  if (byId("outcome").textContent === refusedTrader) tell("");
  stopOneClick();
  look({ on_behalf_of: code || null });
});

prevention?.addEventListener("change", async () => {
  const enabled = prevention.checked;
  const { refusal } = await request("prevention/", { enabled });
  if (refusal) prevention.checked = state.setup?.prevents_self_trades;
  tell(refusal ?? `Self-trade prevention is ${enabled ? "on" : "off"} for your member.`, Boolean(refusal));
});

addEventListener("pageshow", stopOneClick); // A browser may restore the tick with the page.
onBehalf.value = view.on_behalf_of ?? "";
watch("setup", draw);
watch("phases choice", followPhase);
watch("setup view", settle);
