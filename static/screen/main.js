// The trading screen. Each part draws itself from the state that the socket keeps current.

import { start } from "./state.js";
import "./toolbar.js";
import "./overview.js";
import "./phases.js";
import "./ladder.js";
import "./borders.js";
import "./chart.js";
import "./ticket.js";
import "./orders.js";
import "./trades.js";
import "./offers.js";
import "./blocks.js";
import "./indications.js";
import "./requests.js";
import "./positions.js";
import "./clients.js";
import "./mass.js";
import "./keys.js";

start();
