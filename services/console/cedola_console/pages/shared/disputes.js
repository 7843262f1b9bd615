// Requests to cancel or correct a trade, for their parties and for the staff; and a dealer's polls.

import { html, panel } from "../dom.js";
import { load } from "../feed.js";
import * as figures from "../figures.js";
import * as format from "../format.js";
import { FOR_GOOD, keepFresh } from "../fresh.js";
import { call, list, may, me, seat } from "../link.js";
import { legWords } from "../narration.js";
import { button } from "../parts/buttons.js";
import * as column from "../parts/columns.js";
import { ask, factList, field, reasonField } from "../parts/forms.js";
import { grid } from "../parts/grid.js";
import { named, t } from "../words.js";
import { showTimeline, tradeFacts } from "./timeline.js";
import { GROUNDS } from "./trade-actions.js";

const DISPUTE_EVENTS = /^(cancellation_|poll_|trade_c)/;
const PRINTS_AROUND = 4;

const tradeOf = (dispute) => dispute.request.record.trade;

/** The party that did not ask. */
function otherParty(dispute) {
  const { buyer_id, seller_id } = tradeOf(dispute);
  return dispute.request.requester_id === buyer_id ? seller_id : buyer_id;
}

const waitsForMe = (dispute) => dispute.stage === "DISPUTE_STAGE_OTHER_PARTY" && otherParty(dispute) === me();

function waitsFor(dispute) {
  if (waitsForMe(dispute)) return t("You");
  return dispute.stage === "DISPUTE_STAGE_OTHER_PARTY" ? otherParty(dispute) : named(dispute.stage);
}

/** On the tab, from every screen: an answer may be due within minutes. */
export function countDisputes() {
  keepFresh(async () => {
    const { disputes, polls } = await call("ListDisputes", { page_size: 1000 });
    const count = disputes.filter(waitsForMe).length + polls.length;
    document.body.style.setProperty("--disputed", count ? `"${count}"` : "none");
  }, { on: DISPUTE_EVENTS, everyMs: 30_000, restMs: 1000, signal: FOR_GOOD });
}

function asked({ request }) {
  const { corrected_price, record } = request;
  return corrected_price ? t("Correct to {price}", { price: figures.price(corrected_price, record.trade.isin) }) : t("Cancel the trade");
}

function answer(dispute, consent, action) {
  const { trade_id, corrected_price } = dispute.request;
  const agrees = consent === "CONSENT_AGREED";
  return ask({
    title: `${t("Trade {id}", { id: trade_id })}: ${asked(dispute)}`,
    intro: legWords(tradeOf(dispute)),
    fields: [reasonField({ optional: true })],
    action,
    danger: !agrees,
    sends: "AnswerCancellation",
    request: ({ reason }) => ({ trade_id, consent, reason, corrected_price: agrees ? corrected_price : "" }),
  });
}

function rule(dispute, ruling, action) {
  const { trade_id, corrected_price } = dispute.request;
  const price = ruling === "RULING_CORRECT" ? [field("corrected_price", t("Price"), { kind: "decimal", value: corrected_price })] : [];
  return ask({
    title: `${t("Trade {id}", { id: trade_id })}: ${action}`,
    intro: legWords(tradeOf(dispute)),
    fields: [reasonField(), ...price],
    action,
    danger: ruling === "RULING_CANCEL",
    sends: "DecideCancellation",
    request: (values) => ({ trade_id, ruling, ...values }),
  });
}

function actions(dispute) {
  const answering = (consent, label, kind) => button(label, () => answer(dispute, consent, label), { sends: "AnswerCancellation", kind });
  const ruling = (name, label, kind) => button(label, () => rule(dispute, `RULING_${name}`, label), { sends: "DecideCancellation", kind });
  if (waitsForMe(dispute) && may("AnswerCancellation")) {
    return [answering("CONSENT_REFUSED", t("Refuse")), answering("CONSENT_AGREED", t("Agree"), "primary")];
  }
  const deny = ruling("DENY", t("Deny"));
  if (dispute.stage === "DISPUTE_STAGE_POLL") return [deny, ruling("WIDEN_POLL", t("Ask more dealers")), ruling("CLOSE_POLL", t("Close the poll"))];
  return dispute.stage === "DISPUTE_STAGE_ADMINISTRATOR" ? [deny, ruling("CORRECT", t("Correct the price")), ruling("CANCEL", t("Cancel the trade"), "danger")] : [deny];
}

/** The public trades nearest in time and, for those who may see them, the quotes that stood. */
async function pricesAround({ isin, trade_time, transaction_id }) {
  const filter = { isin, end_time: new Date(Date.parse(trade_time) + 1).toISOString(), newest_first: true };
  const [tape, quotes] = await Promise.all([
    load(`prints?isin=${isin}&limit=1000`),
    may("SearchQuotes") ? list("SearchQuotes", { filter }, "quotes", PRINTS_AROUND).catch(() => []) : [],
  ]);
  const prints = (tape?.prints ?? []).toSorted((a, b) => Date.parse(a.trade_time) - Date.parse(b.trade_time));
  const own = prints.findIndex((it) => it.transaction_id === transaction_id);
  const at = own >= 0 ? own : prints.findLastIndex((it) => Date.parse(it.trade_time) <= Date.parse(trade_time));
  const price = (text) => figures.price(text, isin) || "–";
  const lines = [
    ...quotes.toReversed().map(({ time, quote }) => [time, `${t("Quote")}, ${quote.dealer_id}`, "", `${price(quote.bids[0]?.price)} / ${price(quote.asks[0]?.price)}`]),
    ...prints.slice(Math.max(at - PRINTS_AROUND, 0), at + PRINTS_AROUND + 1).map((it) => [it.trade_time, it.transaction_id === transaction_id ? t("This trade") : t("Trade"), figures.nominal(it.quantity), price(it.price)]),
  ].sort((a, b) => Date.parse(a[0]) - Date.parse(b[0]));
  const line = ([time, what, ...rest]) => html("tr", { class: what === t("This trade") ? "caution strong" : "" },
    html("td", { class: "text muted" }, figures.moment(time)), html("td", { class: "text" }, what), rest.map((it) => html("td", {}, it)));
  return html("table", { class: "around" }, html("tbody", {}, lines.map(line)));
}

function particulars(dispute) {
  const { request } = dispute;
  const around = html("div");
  pricesAround(tradeOf(dispute)).then((table) => around.append(table));
  const declared = Object.entries(GROUNDS).filter(([name]) => request.grounds?.[name]).map(([, label]) => label);
  return [
    html("h3", {}, `${t("Trade {id}", { id: request.trade_id })}: ${asked(dispute)}`),
    html("div", { class: "actions" }, button(t("History"), () => showTimeline(request.trade_id)), actions(dispute)),
    factList([
      [t("Asked by"), `${request.requester_id}, ${figures.moment(dispute.request_time)}`],
      [t("Reason"), request.reason],
      [t("Grounds"), declared.join("; ")],
      [t("The client's loss, EUR"), figures.money(request.grounds?.client_loss)],
      [t("Other party"), named(dispute.consent)],
      [t("Needs agreement"), request.needs_agreement],
      [t("Answer due"), figures.moment(request.answer_due_time)],
      [t("Decision due"), figures.moment(request.decision_due_time), dispute.overdue ? "bad" : ""],
      [t("Lapses"), figures.moment(request.lapse_time)],
      [t("Polled"), dispute.polled_dealer_ids.join(", ")],
      [t("Poll answers"), dispute.poll_answers.map((it) => `${it.dealer_id} ${figures.decimal(it.bid_price)} / ${figures.decimal(it.ask_price)}`).join("; ")],
    ]),
    html("h2", {}, t("Trade")), tradeFacts(tradeOf(dispute)),
    html("h2", {}, t("Prices around it")), around,
  ];
}

/** The list, and the particulars of the one that is chosen. */
export function disputePanels() {
  const holder = html("div", { class: "scroll details" });
  let drawn = null;

  function drawParticulars() {
    const dispute = table.current();
    if (drawn === JSON.stringify(dispute)) return;
    drawn = JSON.stringify(dispute);
    holder.replaceChildren(...(dispute ? particulars(dispute) : [html("p", { class: "empty" }, t("The chosen dispute is shown here."))]));
  }

  const table = grid({
    name: t("Disputes"),
    key: (it) => it.request.trade_id,
    empty: t("No trade is in dispute."),
    onPick: drawParticulars,
    onOpen: () => holder.querySelector("button")?.focus(),
    columns: [
      column.number(t("Trade"), (it) => it.request.trade_id),
      column.time(t("Time"), "request_time", { width: 76 }),
      column.text(t("By"), (it) => it.request.requester_id, { width: 76 }),
      ...column.bond((it) => tradeOf(it).isin, { width: 130 }),
      column.nominal(t("Nominal"), (it) => tradeOf(it).quantity, { width: 82 }),
      column.price(t("Price"), (it) => tradeOf(it).price, {}, (it) => tradeOf(it).isin),
      column.text(t("Asks to"), asked, { width: 124 }),
      column.text(t("Waits for"), waitsFor, { width: 104, tone: (it) => (it.overdue ? "bad" : "caution") }),
    ],
  });
  keepFresh(async () => {
    table.set(await list("ListDisputes", {}, "disputes"));
    if (!table.current()) table.step(0);
    drawParticulars();
  }, { on: DISPUTE_EVENTS, everyMs: 3000 });
  return { list: column.gridPanel("disputes", table), particulars: panel("particulars", t("Dispute"), null, holder), focus: table.focus };
}

function pollsPanel() {
  const answerPoll = (poll) => poll && may("AnswerPoll") && ask({
    title: t("Answer a poll"),
    intro: t("What you bid and asked, or would have, for {bond} at {time}.", { bond: figures.bondName(poll.isin), time: format.time(poll.trade_time) }),
    fields: [field("bid_price", t("Bid"), { kind: "decimal" }), field("ask_price", t("Ask"), { kind: "decimal" })],
    action: t("Send"),
    sends: "AnswerPoll",
    request: (prices) => ({ trade_id: poll.trade_id, ...prices }),
  });
  const table = grid({
    name: t("Polls"),
    key: (it) => it.trade_id,
    empty: t("You are not asked to price any disputed trade."),
    onOpen: answerPoll,
    columns: [...column.bond(), column.time(t("Price as at"), "trade_time"), column.time(t("Answer due"), "due_time")],
  });
  keepFresh(async () => table.set((await call("ListDisputes")).polls), { on: DISPUTE_EVENTS, everyMs: 3000 });
  return column.gridPanel("polls", table, [button(t("Answer a poll"), () => answerPoll(table.current() ?? table.rows()[0]), { sends: "AnswerPoll" })]);
}

export function disputesScreen() {
  const disputes = disputePanels();
  const lists = html("div", { class: "aside halves" }, disputes.list, seat.caller.role === "ROLE_DEALER" ? pollsPanel() : null);
  return { element: html("div", { class: "screen split" }, lists, disputes.particulars), focus: disputes.focus };
}
