// The requests that the desk was asked, most urgent first, beside the ticket that answers one.

import { html, panel } from "../dom.js";
import * as figures from "../figures.js";
import { onTick, whileShown } from "../fresh.js";
import { legWords, sideWords } from "../narration.js";
import * as column from "../parts/columns.js";
import { grid } from "../parts/grid.js";
import { t } from "../words.js";
import { desk, requestKey } from "./state.js";
import { answerTicket } from "./ticket.js";

const URGENT_S = 15;

const due = (rfq) => rfq.last_look?.deadline_time ?? rfq.expire_time;
const single = (get) => (rfq) => (rfq.legs.length === 1 ? get(rfq.legs[0]) : "");

function progress(rfq) {
  if (rfq.last_look) return "Y / N";
  const legs = rfq.answers[0]?.legs;
  if (!legs) return t("New");
  return legs.length === 1 ? figures.price(legs[0].price, legs[0].isin) : t("Answered");
}

export function queue({ onLeave }) {
  const holder = html("div", { class: "scroll" });
  let ticket = null;
  const table = grid({
    name: t("Requests"),
    key: requestKey,
    empty: t("No request is open."),
    rowTone: (rfq) => (rfq.last_look || !rfq.answers.length ? "calling" : ""),
    columns: [
      column.text(t("Left"), due, { width: 40, text: figures.countdown, tone: (rfq) => (figures.secondsLeft(due(rfq)) <= URGENT_S ? "bad strong" : "") }),
      column.text(t("Member"), "member_id", { width: 50 }),
      column.text(t("Side"), single((leg) => sideWords(leg.side)), { width: 60, tone: single((leg) => (leg.side === "SIDE_BUY" ? "ask" : "bid")) }),
      column.compact(t("Size"), single((leg) => leg.quantity)),
      column.prose(t("Bond"), (rfq) => rfq.legs.map((it) => figures.bondName(it.isin)).join(" / "), { width: 90, title: (rfq) => rfq.legs.map(legWords).join("\n") }),
      column.text(t("Answer"), progress, { width: 50, kind: "", tone: (rfq) => (rfq.last_look || !rfq.answers.length ? "caution strong" : "") }),
    ],
    onPick: draw,
    onOpen: () => ticket?.focus(),
  });

  /** The ticket stays with its request for as long as that is open, whatever else arrives. */
  function draw() {
    const rfq = table.current();
    if (rfq && ticket?.key === requestKey(rfq)) return ticket.update(rfq);
    // The keyboard is never handed to another request unasked: Enter would answer it unseen.
    if (holder.contains(document.activeElement)) onLeave();
    ticket = rfq && answerTicket(rfq, onLeave);
    holder.replaceChildren(ticket?.element ?? html("p", { class: "empty" }, t("Q takes the next request.")));
  }

  function fill() {
    table.set(desk.requests);
    if (!table.current() && desk.requests.length) table.point(requestKey(desk.requests[0]));
    draw();
  }

  /** The most urgent that still needs the desk or, with none, the one that is shown. */
  function takeNext() {
    const next = desk.requests.find((it) => it.last_look || !it.answers.length);
    if (next) table.point(requestKey(next));
    ticket?.focus();
  }

  whileShown("requests", fill);
  whileShown("lines", () => ticket?.update());
  onTick(() => {
    table.draw();
    ticket?.tick();
  });
  fill();
  return {
    elements: [column.gridPanel("queue", table), panel("ticket", t("Ticket"), null, holder)],
    keys: [
      { key: "Q", label: t("Next request"), where: "figures", act: takeNext },
      { key: "D", label: t("Decline"), where: "figures", sends: "DeclineRfq", when: (target) => holder.contains(target), act: () => ticket.decline() },
    ],
  };
}
