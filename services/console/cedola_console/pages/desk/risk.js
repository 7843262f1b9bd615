// Positions, the day's result and DV01, as the venue works them out; and the members' limits.

import { html } from "../dom.js";
import * as figures from "../figures.js";
import { keepFresh } from "../fresh.js";
import { call } from "../link.js";
import { sign } from "../numbers.js";
import { button } from "../parts/buttons.js";
import * as column from "../parts/columns.js";
import { ask, field, tile } from "../parts/forms.js";
import { grid } from "../parts/grid.js";
import { limitsPanel } from "../shared/limits.js";
import { t } from "../words.js";

const REVALUED_MS = 1500;

const toneOf = (amount) => ["down", "", "up"][sign(amount) + 1];

function totalTiles(total) {
  const missing = total.incomplete_isins;
  return [
    tile(`${t("Day P&L")}, ${total.currency} (${t("clean prices, no carry")})`, figures.gain(total.day_pnl), toneOf(total.day_pnl)),
    tile(`DV01, ${total.currency}`, figures.gain(total.dv01)),
    tile(t("Net nominal"), figures.nominal(total.quantity)),
    tile(t("Market value"), figures.money(total.market_value)),
    missing.length ? Object.assign(tile(t("Bonds that lack a figure"), String(missing.length), "caution"), { title: missing.map(figures.bondName).join("\n") }) : null,
  ];
}

function setInventory(risk) {
  return ask({
    title: t("Set the opening inventory"),
    intro: t("What you held before today's first trade. Below 0 is short."),
    fields: [
      field("isin", t("Bond"), { kind: "bond", value: risk?.isin, wide: true }),
      field("quantity", t("Nominal"), { kind: "position", value: risk?.opening_quantity }),
      field("average_cost", t("Average cost"), { kind: "decimal", optional: true, hint: t("The last close") }),
    ],
    action: t("Save"),
    sends: "SetInventory",
    request: (holding) => ({ holdings: [holding] }),
  });
}

function addHedge(kind, title, intro, fields) {
  const all = [field("hedge_id", t("Name"), { wide: true }), ...fields];
  return ask({ title, intro, fields: all, action: t("Save"), sends: "SetHedge", request: ({ hedge_id, ...terms }) => ({ hedge: { hedge_id, [kind]: terms } }) });
}

const addBondHedge = () => addHedge("bond", t("Add a bond traded elsewhere"), t("It joins your position, and is neither published nor settled here. Below 0 is a sale."), [
  field("isin", t("Bond"), { kind: "bond", wide: true }),
  field("quantity", t("Nominal"), { kind: "position" }),
  field("price", t("Price"), { kind: "decimal" }),
]);

const addRateHedge = () => addHedge("rate", t("Add a future or a swap"), t("Its DV01 is what it gains when yields fall by a basis point: below 0 for a sold future."), [
  field("dv01", "DV01", { kind: "amount" }),
  field("currency", t("Currency"), { value: "EUR" }),
  field("tenor", t("Tenor"), { hint: "10Y" }),
]);

function removeHedge(hedge) {
  return hedge && ask({ title: t("Remove a hedge"), intro: hedge.hedge_id, action: t("Remove"), danger: true, sends: "SetHedge", request: () => ({ hedge: { hedge_id: hedge.hedge_id } }) });
}

function bucketGrid() {
  /** A bar to either side of a middle line, against the largest. */
  function drawBar(cell, bucket) {
    const largest = Math.max(...table.rows().map((it) => Math.abs(it.dv01)), 1);
    cell.className = `bar ${sign(bucket.dv01) < 0 ? "short" : "long"}`;
    cell.style.setProperty("--share", Math.abs(bucket.dv01) / largest);
  }

  const table = grid({
    name: t("DV01 by maturity"),
    key: (it) => `${it.currency} ${it.bucket}`,
    empty: t("You hold nothing."),
    columns: [
      column.text(t("Bucket"), "bucket", { width: 62 }),
      column.text(t("Ccy"), "currency", { width: 44, kind: "text muted" }),
      column.position(t("Nominal"), "quantity"),
      column.gain(t("Day P&L"), "day_pnl", { width: 90, about: t("Since the previous close, on clean prices. Coupons and funding are left out") }),
      column.money("DV01", "dv01", { width: 90, text: figures.gain, kind: "strong", title: (it) => `${t("Hedges")}: ${figures.gain(it.hedge_dv01)}` }),
      { label: "", grows: true, width: 70, draw: drawBar },
    ],
  });
  return table;
}

export function riskScreen() {
  const tiles = html("dl", { class: "tiles" });
  const buckets = bucketGrid();
  const positions = grid({
    name: t("Positions"),
    key: (it) => it.isin,
    empty: t("You hold nothing."),
    onOpen: setInventory,
    columns: [
      ...column.bond(),
      column.position(t("Opening"), "opening_quantity", { width: 84 }),
      column.position(t("Position"), "quantity", { width: 88, kind: "strong" }),
      column.yields(t("Avg cost"), "average_cost", { width: 68 }),
      column.yields(t("Mark"), "mark_price", { width: 64, title: (it) => it.mark_source }),
      column.yields(t("Yield"), "yield_percent", { width: 52 }),
      column.gain(t("Day P&L"), "day_pnl", { width: 90, about: t("Since the previous close, on clean prices. Coupons and funding are left out") }),
      column.gain(t("Realised"), "realised_pnl", { width: 84 }),
      column.gain(t("Unrealised"), "unrealised_pnl", { width: 90 }),
      column.money("DV01", "dv01", { width: 84, text: figures.gain }),
    ],
  });
  const hedges = grid({
    name: t("Hedges"),
    key: (it) => it.hedge_id,
    empty: t("No hedge is recorded."),
    onOpen: removeHedge,
    columns: [
      column.text(t("Name"), "hedge_id", { width: 100 }),
      column.prose(t("Of"), ({ bond, rate }) => (bond ? `${figures.bondName(bond.isin)} @ ${figures.price(bond.price, bond.isin)}` : `${rate.tenor} ${rate.currency}`)),
      column.position(t("Nominal"), (it) => it.bond?.quantity),
      column.money("DV01", (it) => it.rate?.dv01, { width: 84, text: figures.gain }),
    ],
  });

  keepFresh(async () => {
    const risk = await call("GetRisk");
    positions.set(risk.bonds);
    buckets.set(risk.buckets);
    hedges.set(risk.hedges);
    tiles.replaceChildren(...(risk.totals.length ? risk.totals.flatMap(totalTiles).filter(Boolean) : [tile(t("Day P&L"), "")]));
  }, { everyMs: REVALUED_MS });

  const sends = "SetHedge";
  return {
    focus: positions.focus,
    element: html("div", { class: "screen risk" },
      tiles,
      column.gridPanel("positions", positions, [positions.searchBox(), button(t("Opening inventory"), () => setInventory(positions.current()), { sends: "SetInventory" })]),
      column.gridPanel("buckets", buckets),
      column.gridPanel("hedges", hedges, [
        button(t("Add a bond"), addBondHedge, { sends }),
        button(t("Add a future"), addRateHedge, { sends }),
        button(t("Remove"), () => removeHedge(hedges.current()), { sends }),
      ]),
      limitsPanel()),
  };
}
