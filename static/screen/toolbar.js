// The area, for whom the user acts, and the member's switches.

import { request, tell } from "./commands.js";
import { byId, setOptions, setText } from "./dom.js";
import { chosen, isCurrent, look, screen, state, user, view, watch } from "./state.js";

const area = byId("area");
const onBehalf = byId("on-behalf");
const prevention = byId("prevention");
let hasMoved = false;

function draw() {
  const { trader, may_act_for: others } = state.setup;
  setOptions(area, Object.keys(state.setup.areas).sort().map((code) => [code]));
  setOptions(byId("traders"), others.map((code) => [code]));
  byId("acting").hidden = !others.length && !view.on_behalf_of;
  byId("suspended").hidden = !state.setup.is_suspended;
  screen.classList.toggle("no-trader", !trader);
  screen.classList.toggle("no-member", !state.setup.member);
  if (prevention) prevention.checked = state.setup.prevents_self_trades;
  if (trader) setText(byId("hibernate-all"), trader === user ? "Hibernate all mine" : `Hibernate all of ${trader}`);
}

// Takes over what the server has made of the view.
function settle() {
  if (!isCurrent()) return;
  const { trader, contracts } = state.setup;
  area.value = view.area = state.setup.area || null;
  if (view.on_behalf_of && view.on_behalf_of !== trader) {
    tell(`You cannot act for ${view.on_behalf_of}.`, true);
    onBehalf.value = "";
    look({ on_behalf_of: null });
  }
  // A contract that has closed is never replaced unnoticed.
  if ((hasMoved || !view.contract) && !chosen() && contracts.length) look({ contract: contracts[0].id });
  hasMoved = false;
  const address = `?${new URLSearchParams({ area: view.area ?? "", contract: view.contract ?? "" })}`;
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
  if (byId("one-click")) byId("one-click").checked = false;
  look({ on_behalf_of: code || null });
});

prevention?.addEventListener("change", async () => {
  const enabled = prevention.checked;
  const { refusal } = await request("prevention/", { enabled });
  if (refusal) prevention.checked = state.setup?.prevents_self_trades;
  tell(refusal ?? `Self-trade prevention is ${enabled ? "on" : "off"} for your member.`, Boolean(refusal));
});

if (byId("one-click")) byId("one-click").checked = false; // A browser may restore it with the page.
onBehalf.value = "";
watch("setup", draw);
watch("setup view", settle);
