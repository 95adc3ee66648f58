// What the market area's open borders can still carry for the chosen contract. With no capacity, the panel is hidden.

import * as cells from "./cells.js";
import { Rows, byId, h } from "./dom.js";
import { countdown, instant, now } from "./format.js";
import { state, view, watch } from "./state.js";

const panel = byId("borders-panel");
const rows = new Rows(panel, (border, left) => h(
  "tr", {},
  cells.text(border.area),
  cells.number(border.import),
  cells.number(border.export),
  h("td", { class: "num quiet", title: instant(border.closes_at) }, left),
));

watch("depth choice second", () => {
  const { borders = [] } = state.depth?.contract === view.contract ? state.depth : {};
  panel.hidden = !borders.length;
  rows.show(borders.map((border) => [border.area, border, countdown(border.closes_at - now())]));
});
