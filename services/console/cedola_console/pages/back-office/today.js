// What is owed today or late, largest first, and the cash that it takes.

import { choices, html } from "../dom.js";
import * as figures from "../figures.js";
import * as format from "../format.js";
import { keepFresh } from "../fresh.js";
import { call, list, tell } from "../link.js";
import { compare, negated, sign } from "../numbers.js";
import { button } from "../parts/buttons.js";
import * as column from "../parts/columns.js";
import { ask, field, reasonField, tile } from "../parts/forms.js";
import { grid } from "../parts/grid.js";
import { mention } from "../parts/toasts.js";
import { showTimeline } from "../shared/timeline.js";
import { SETTLEMENT_TONES } from "../shared/trade-list.js";
import { t } from "../words.js";

const VIEWS = {
  due: [t("Due or late"), (day) => ({ owed: true, last_settlement_date: day })],
  late: [t("Late"), () => ({ late: true })],
  owed: [t("All that is owed"), () => ({ owed: true })],
  all: [t("Everything"), () => ({})],
};

function cashTiles(total) {
  const funds = sign(total.net_amount) < 0;
  return [
    tile(`${t("To receive")}, ${total.currency}`, figures.money(total.to_receive_amount)),
    tile(`${t("To pay")}, ${total.currency}`, figures.money(total.to_pay_amount)),
    funds ? tile(`${t("To fund")}, ${total.currency}`, figures.money(negated(total.net_amount)), "down") : tile(`${t("Net to receive")}, ${total.currency}`, figures.money(total.net_amount), "up"),
  ];
}

/** After a restore. Nothing leaves until the person has seen what would. */
const releaseOutbox = () => ask({
  title: t("Release the outbox"),
  intro: t("List the references that the depository already has, so that they do not go again."),
  fields: [field("sent_references", t("Already sent"), { optional: true, wide: true }), reasonField()],
  action: t("Preview"),
  sends: "ReleaseOutbox",
  async submit({ sent_references: sent = "", reason }) {
    const request = { sent_references: sent.split(/[\s,;]+/).filter(Boolean), reason };
    const counts = (answer) => t("Already sent: {sent}. To send: {unsent}.", { sent: answer.already_sent_count, unsent: answer.to_send_count });
    const preview = await call("ReleaseOutbox", { ...request, preview: true });
    const unknown = preview.unknown_references.join(", ");
    return ask({
      title: t("Check before you send"),
      intro: [html("b", {}, counts(preview)), html("p", { class: "bad" }, unknown && `${t("Unknown here, and to be cancelled with the depository")}: ${unknown}`)],
      action: t("Release the outbox"),
      danger: true,
      sends: "ReleaseOutbox",
      // It has no id: a second release finds nothing held, and is refused.
      async submit() {
        mention(counts(await call("ReleaseOutbox", request)));
        tell("done");
      },
    });
  },
});

export function todayScreen() {
  const [tiles, trouble] = [html("dl", { class: "tiles" }), html("p", { class: "trouble", role: "alert", hidden: "" })];
  const [from, until] = [field("first", t("From"), { kind: "date", optional: true }), field("last", t("To"), { kind: "date", optional: true })];
  let [view, marketDate] = ["due", ""];
  const dealerBuys = (it) => it.buyer_id === it.dealer_id;
  const table = grid({
    name: t("Instructions"),
    key: (it) => it.reference || `${it.trade_id} ${it.sub_account}`,
    empty: t("Nothing here is owed."),
    rowTone: (it) => (it.withdrawn ? "void" : ""),
    onOpen: (it) => showTimeline(it.trade_id),
    columns: [
      column.code(t("Reference"), "reference", { width: 132 }),
      column.number(t("Trade"), "trade_id", { width: 52 }),
      column.date(t("Settles"), "settlement_date", { tone: (it) => (it.settlement_date < marketDate && it.settled_quantity !== it.quantity ? "bad" : "") }),
      column.text(t("Dealer"), "dealer_id", { width: 62 }),
      column.text(t("Bonds"), (it) => (dealerBuys(it) ? t("Receives") : t("Delivers")), { width: 70, tone: (it) => (dealerBuys(it) ? "bid" : "ask") }),
      column.text(t("Member"), (it) => [it[dealerBuys(it) ? "seller_id" : "buyer_id"], it.sub_account].filter(Boolean).join(" / "), { width: 80 }),
      ...column.bond("isin", { width: 130 }),
      column.nominal(t("Nominal"), "quantity", { width: 82 }),
      column.nominal(t("Settled"), "settled_quantity", { width: 76, kind: "muted" }),
      column.money(t("Cash"), "settlement_amount", { kind: "strong", width: 104 }),
      column.text(t("Ccy"), "currency", { width: 44, kind: "text muted" }),
      column.state(t("Status"), "state", SETTLEMENT_TONES, { width: 96 }),
      column.prose(t("Reason"), "reason", { width: 150 }),
    ],
  });

  const refresh = keepFresh(async () => {
    const status = await call("GetSettlementStatus");
    marketDate = status.market_date;
    const filter = { ...VIEWS[view][1](marketDate), first_settlement_date: from.peek(), ...(until.peek() && { last_settlement_date: until.peek() }) };
    const [{ totals }, instructions] = await Promise.all([call("ListInstructions", { ...filter, with_totals: true, page_size: 1 }), list("ListInstructions", filter, "instructions")]);
    table.set(instructions.sort((a, b) => compare(b.settlement_amount, a.settlement_amount)));
    const counted = (label, count, tone) => tile(label, figures.nominal(count), Number(count) ? tone : "");
    tiles.replaceChildren(
      counted(t("Due on {date}", { date: format.date(marketDate) }), status.due_count),
      counted(t("Late"), status.failing_count, "bad"),
      counted(t("Not yet sent"), status.scheduled_count),
      counted(t("Exceptions"), status.exception_count, "caution"),
      ...totals.flatMap(cashTiles));
    const problem = status.outbox_held ? t("Nothing is sent or read until the outbox is released.") : status.fault;
    trouble.hidden = !problem;
    if (trouble.firstChild?.textContent !== problem) trouble.replaceChildren(problem, (status.outbox_held && button(t("Release the outbox"), releaseOutbox, { sends: "ReleaseOutbox" })) || "");
  }, { everyMs: 3000 });
  [from, until].forEach((it) => it.input.addEventListener("change", refresh));
  const views = choices(Object.entries(VIEWS).map(([name, [label]]) => [name, label]), view, (chosen) => {
    view = chosen;
    refresh();
  });

  return {
    focus: table.focus,
    keys: [{ shown: "↵", label: t("History") }],
    element: html("div", { class: "screen headed" }, html("div", {}, trouble, tiles), column.gridPanel("", table, [table.searchBox(t("Search")), views, from.element, until.element])),
  };
}
