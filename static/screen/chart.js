// The chosen contract's trades, as a chart and as a list. Floats serve only to place the marks.

import { Rows, byId, h, setText } from "./dom.js";
import { SIDES, instant, priceText, timeOfDay } from "./format.js";
import { chosen, productOf, state, view, watch } from "./state.js";

const TRADE_ROWS = 30;
const LEAST_SPAN_MS = 60000;
const COLOURS = { // Light, then dark.
  line: ["#0b4f94", "#74b3f2"], bars: ["#8fb4dc99", "#3a5c84cc"], text: ["#49566c", "#aab4c3"], grid: ["#8892a033", "#8892a033"],
};
const NONE = [];

const frame = byId("chart");
const colour = (name) => () => COLOURS[name][Number(document.documentElement.dataset.bsTheme === "dark")];
const axis = { stroke: colour("text"), font: "11px system-ui", grid: { stroke: colour("grid"), width: 1 }, ticks: { show: false }, gap: 3 };
const shown = (price) => (chosen() ? priceText(price, productOf(chosen())) : price);
let points = NONE;
let isZoomed = false;
let drawnFor = null;

const latestTrades = new Rows(byId("tape"), ([at, price, quantity, taker]) => h(
  "tr", {},
  h("td", { class: "quiet", title: instant(at) }, timeOfDay(at)),
  h("td", { class: taker.toLowerCase() }, SIDES[taker] ?? "Auction"),
  h("td", { class: `num ${taker.toLowerCase()}` }, quantity),
  h("td", { class: "num" }, shown(price)),
));

const plot = new uPlot({
  width: 100,
  height: 100,
  ms: 1,
  padding: [8, 0, 0, 22],
  legend: { show: false },
  cursor: { y: false },
  tzDate: (ms) => uPlot.tzDate(new Date(ms), byId("clock").dataset.zone),
  scales: {
    x: { range: (_, first, last) => (isZoomed ? [first, last] : wholeSpan()) },
    y: { range: (_, low, high) => { const room = Math.max(high - low, 0.1); return [low - room * 0.4, high + room * 0.1]; } },
    volume: { range: (_, low, high) => [0, high * 4.5] },
  },
  axes: [
    { ...axis, size: 22, space: 70, values: (_, ticks, __, ___, step) => ticks.map((at) => timeOfDay(at).slice(0, step < 60000 ? 8 : 5)) },
    { ...axis, size: 52, side: 1, space: 28, values: (_, ticks, __, ___, step) => ticks.map((price) => price.toFixed(decimalsOf(step))) },
  ],
  series: [
    {},
    { stroke: colour("line"), width: 1.5, paths: uPlot.paths.stepped({ align: 1 }), points: { size: 4, fill: colour("line"), show: () => points.length < 40 } },
    { scale: "volume", fill: colour("bars"), width: 0, paths: uPlot.paths.bars({ size: [1, 6, 2] }), points: { show: false } },
  ],
  hooks: { setCursor: [showReading], setSelect: [() => { isZoomed = true; }] },
}, [[], [], []], frame);

// Lines may be 0.025 apart, and cents would then mislabel every other one.
function decimalsOf(step) {
  return Math.max(2, step.toFixed(6).replace(/0+$/, "").split(".")[1].length);
}

function wholeSpan() {
  const [first, last] = [0, -1].map((index) => points.at(index)?.[0] ?? 0);
  const span = Math.max(last - first, LEAST_SPAN_MS);
  return [last - span * 1.02, last + span * 0.03];
}

function showReading({ cursor }) {
  const pointed = points[cursor.idx];
  const [, , , , , , high, low] = state.quotes.get(view.contract) ?? [];
  const range = high ? `${shown(low)} to ${shown(high)}` : "";
  setText(byId("chart-reading"), pointed ? `${timeOfDay(pointed[0])} · ${pointed[2]} at ${shown(pointed[1])}` : range);
}

function draw() {
  const wanted = chosen() && state.points.contract === view.contract ? state.points.rows : NONE;
  if (wanted === points) return;
  points = wanted;
  isZoomed &&= drawnFor === view.contract;
  drawnFor = view.contract;
  frame.classList.toggle("has-trades", points.length > 0);
  plot.setData([0, 1, 2].map((column) => points.map((point) => Number(point[column]))), !isZoomed);
  if (isZoomed) plot.redraw();
  latestTrades.show(points.slice(-TRADE_ROWS).reverse().map((point, index) => [index, point]));
}

frame.addEventListener("dblclick", () => { isZoomed = false; }, { capture: true });
new ResizeObserver(() => plot.setSize({ width: frame.clientWidth, height: frame.clientHeight })).observe(frame);
new MutationObserver(() => plot.redraw(true, true)).observe(document.documentElement, { attributeFilter: ["data-bs-theme"] });
watch("setup chart choice", draw);
watch("quotes choice", () => showReading(plot));
