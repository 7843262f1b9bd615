// Past requests with every answer, those that lost included, and how often each side traded.

import { html } from "../dom.js";
import { market } from "../feed.js";
import * as figures from "../figures.js";
import { keepFresh } from "../fresh.js";
import { call, list, seat } from "../link.js";
import { legWords } from "../narration.js";
import * as column from "../parts/columns.js";
import { field } from "../parts/forms.js";
import { grid } from "../parts/grid.js";
import { named, t } from "../words.js";
import { showTimeline } from "./timeline.js";

const SHOWN_MAX = 2000;
const FATE_TONES = { TRADED: "good", REFUSED: "bad", TIMED_OUT: "bad", NOT_TAKEN: "muted", REVISED: "muted" };

const prices = ({ answer }) => answer.legs.map((it) => figures.price(it.price, it.isin)).join(" / ");

export function requestColumns() {
  const result = (past) => (past.trade_ids.length ? t("Traded") : past.end_cause.endsWith("UNDISCLOSED") ? t("Not traded") : named(past.end_cause) || t("Open"));
  const traded = (past) => past.answers.filter((it) => it.fate === "ANSWER_FATE_TRADED");
  return [
    column.time(t("Time"), (past) => past.rfq.entry_time),
    ...(seat.caller.role === "ROLE_MEMBER" ? [] : [column.text(t("Member"), (past) => past.rfq.member_id)]),
    column.prose(t("Request"), (past) => past.rfq.legs.map(legWords).join("; "), { width: 260 }),
    column.code("ISIN", (past) => past.rfq.legs.map((it) => it.isin).join(" "), { width: 104 }),
    column.count(t("Asked"), (past) => past.rfq.dealer_count, { width: 56 }),
    column.count(t("Answers"), (past) => past.answers.length),
    column.text(t("Result"), result, { tone: (past) => (past.trade_ids.length ? "good" : "muted") }),
    column.text(t("Price"), (past) => traded(past).map(prices).join("; "), { kind: "strong", width: 84 }),
  ];
}

export const requestKey = ({ rfq }) => `${rfq.entry_time} ${rfq.member_id} ${rfq.rfq_id}`;

export function pastRequestsScreen() {
  const day = field("trade_date", t("Day"), { kind: "date", optional: true, value: market.session.trade_date });
  const isMember = seat.caller.role === "ROLE_MEMBER";
  const answers = grid({
    name: t("Answers"),
    key: ({ answer }) => `${answer.dealer_id} ${answer.version}`,
    empty: t("Choose a request that was answered."),
    columns: [
      column.time(t("Time"), (it) => it.answer.answer_time),
      column.text(t("Dealer"), (it) => it.answer.dealer_id),
      column.prose(t("Price"), prices, { kind: "strong", width: 80 }),
      column.nominal(t("Nominal"), (it) => (it.answer.legs.length === 1 ? it.answer.legs[0].quantity : "")),
      column.state(t("Result"), "fate", FATE_TONES),
    ],
  });
  const showAnswers = () => answers.set(requests.current()?.answers ?? []);
  const requests = grid({
    name: t("Past requests"),
    key: requestKey,
    empty: t("No request on this day."),
    columns: requestColumns(),
    onPick: showAnswers,
    onOpen: (past) => past.trade_ids.length && showTimeline(past.trade_ids[0]),
  });
  const rates = grid({
    name: t("Hit rates"),
    key: (it) => `${it.member_id} ${it.dealer_id}`,
    empty: t("No request on this day."),
    columns: [
      isMember ? column.prose(t("Dealer"), "dealer_id", { width: 70 }) : column.prose(t("Member"), "member_id", { width: 70 }),
      column.count(t("Asked"), "asked"),
      column.count(t("Answered"), "answered", { width: 72 }),
      column.count(t("Traded"), "traded"),
      column.count(t("Last looks failed"), "last_looks_failed", { width: 110 }),
      column.decimal(t("Hit %"), "hit_percent", { kind: "strong" }),
    ],
  });

  const refresh = keepFresh(async () => {
    const filter = { trade_date: day.peek(), newest_first: true };
    requests.set(await list("SearchRfqs", { filter }, "rfqs", SHOWN_MAX));
    if (!requests.current()) requests.step(0);
    showAnswers();
    rates.set((await call("GetHitRates", { filter })).rates);
  }, { everyMs: 3000 });
  day.input.addEventListener("change", refresh);

  return {
    focus: requests.focus,
    element: html("div", { class: "screen split" },
      column.gridPanel("", requests, [requests.searchBox(t("Search")), day.element]),
      html("div", { class: "aside halves" }, column.gridPanel("answers", answers), column.gridPanel("rates", rates))),
  };
}
