// The chosen contract's delivery day. The server draws it, and only while its tab is open.

import { byId } from "./dom.js";
import { isCurrent, state, view, watch } from "./state.js";

const pane = byId("positions-panel");
let askedFor = null;

function follow() {
  if (pane.hidden) {
    delete pane.dataset.live;
    askedFor = null;
    return;
  }
  const { area, member } = state.setup;
  const wanted = JSON.stringify({ area, member, contract: view.contract ?? "" });
  if (wanted === askedFor || !isCurrent()) return;
  askedFor = wanted;
  pane.dataset.live = "trade auction_session";
  pane.setAttribute("hx-vals", wanted);
  htmx.trigger(pane, "refresh");
}

if (pane) watch("setup view tab", follow);
