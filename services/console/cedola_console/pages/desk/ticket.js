// Answering one request. Prices follow the sheet until the dealer touches them.

import { command } from "../commands.js";
import { html, setText } from "../dom.js";
import { market } from "../feed.js";
import * as figures from "../figures.js";
import * as format from "../format.js";
import { latestOnly } from "../fresh.js";
import { call, may } from "../link.js";
import { sideWords } from "../narration.js";
import { minus, plus } from "../numbers.js";
import { button } from "../parts/buttons.js";
import { confirmWarnings, field, fieldSet, form } from "../parts/forms.js";
import { recall, remember } from "../preferences.js";
import { t } from "../words.js";
import { desk, ownPrice, requestKey } from "./state.js";

const USUAL_LIVE_S = 10;

/** The last that the desk gave, but not 0 where a small answer must be firm (rule R9). */
function usualLiveS() {
  const last = recall("live_s") ?? USUAL_LIVE_S;
  return !Number(last) && market.rulebook.rules.rfq?.firm_up_to ? USUAL_LIVE_S : last;
}

function legPart(leg, at, rfq) {
  const sells = leg.side === "SIDE_BUY";
  const price = field(`prices[${at}]`, t("Price"), { kind: "decimal", step: market.books.get(leg.isin)?.tick });
  const [own, position] = [html("dd"), html("dd")];
  let touched = false;

  const showYield = latestOnly(async () => {
    const queries = [{ isin: leg.isin, price: price.peek(), settlement_date: rfq.settlement_date }];
    return price.peek() ? (await call("CalculatePrices", { queries }).catch(() => null))?.results[0].yield_percent : "";
  }, (percent) => setText(price.note, percent ? `${t("Yield")} ${figures.yieldOf(percent)}%` : ""));

  price.input.addEventListener("input", () => {
    touched = true;
    showYield();
  });

  function update() {
    const line = desk.lines.get(leg.isin);
    const [bid, ask] = ["SIDE_SELL", "SIDE_BUY"].map((side) => figures.price(ownPrice(leg.isin, side)?.price, leg.isin) || "–");
    const isOld = line?.row && !line.live && !line.quoted_bid && !line.quoted_ask;
    setText(own, `${bid} / ${ask}${isOld ? ` (${t("Stopped").toLowerCase()})` : ""}`);
    own.className = isOld ? "caution" : "";
    const held = line?.position ?? "0";
    setText(position, `${figures.nominal(held)} → ${figures.nominal((sells ? minus : plus)(held, leg.quantity))}`);
    // A stopped row may be hours old, so its price is there to read, and never one Enter away.
    const text = isOld ? "" : figures.price(ownPrice(leg.isin, leg.side)?.price, leg.isin);
    if (touched || price.input.value === text) return;
    price.input.value = text;
    if (document.activeElement === price.input) price.input.select();
    showYield();
  }

  const element = html("div", { class: "leg" },
    html("h3", { class: sells ? "ask" : "bid" }, `${sideWords(leg.side)} ${figures.nominal(leg.quantity)}`),
    html("p", {}, html("b", {}, figures.bondName(leg.isin)), " ", html("span", { class: "code" }, leg.isin)),
    html("div", { class: "pricing" }, price.element, html("dl", { class: "facts" },
      html("div", {}, html("dt", {}, t("Your prices")), own),
      html("div", {}, html("dt", {}, t("Position")), position))));
  return { price, element, update };
}

export function answerTicket(rfq, onLeave) {
  const legs = rfq.legs.map((leg, at) => legPart(leg, at, rfq));
  const terms = [
    field("live_s", t("Firm for (s)"), { kind: "whole", value: usualLiveS(), step: "5" }),
    ...(legs.length === 1 ? [field("quantity", t("For less"), { kind: "nominal", optional: true, hint: t("All of it") })] : []),
  ];
  const [clock, answered] = [html("b", { class: "clock" }), html("p", { class: "answered" })];
  const names = { member_id: rfq.member_id, rfq_id: rfq.rfq_id };

  async function send({ live_s, quantity, ...typed }) {
    const answer = { ...names, prices: Object.values(typed), quantity, live_s };
    const countered = rfq.last_look && rfq.answers[0].version;
    const { warnings } = await call("PreviewPrices", { answer });
    if (!(await confirmWarnings(warnings, t("Send anyway"), "AnswerRfq"))) return;
    if (countered) await command("DecideLastLook", { ...answer, answer_version: countered, decision: "LAST_LOOK_DECISION_COUNTER" });
    else await command("AnswerRfq", answer);
    remember("live_s", live_s);
    if (element.contains(document.activeElement)) onLeave();
  }

  const decline = () => command("DeclineRfq", names);
  const declining = button(t("Decline"), decline, { sends: "DeclineRfq", key: "D" });
  const submit = button("", null, { sends: "AnswerRfq", kind: "primary", key: "↵" });
  const { element } = form([...legs.map((it) => it.price), ...terms], send,
    html("p", { class: "asker" },
      html("b", {}, rfq.member_id),
      html("span", { class: "muted" }, rfq.dealer_count > 1 ? t("{count} dealers asked", { count: rfq.dealer_count }) : t("Only you were asked")),
      rfq.settlement_date ? html("span", { class: "caution" }, `${t("Settles")} ${format.date(rfq.settlement_date)}`) : null,
      clock),
    legs.map((it) => it.element), fieldSet(terms), answered,
    html("div", { class: "actions" }, declining, submit));
  element.addEventListener("keydown", (event) => {
    if (event.key !== "Escape") return;
    event.preventDefault();
    onLeave();
  });

  function tick() {
    setText(clock, figures.countdown(rfq.last_look?.deadline_time ?? rfq.expire_time));
    clock.classList.toggle("bad", Boolean(rfq.last_look));
    const answer = rfq.answers[0];
    if (!answer) return setText(answered, "");
    const prices = answer.legs.map((it) => figures.price(it.price, it.isin)).join(" / ");
    const isFirm = answer.live_until_time && figures.secondsLeft(answer.live_until_time) > 0;
    if (rfq.last_look) return setText(answered, t("Accepted at {prices}: Y confirms, N refuses, a new price counters", { prices }));
    setText(answered, isFirm
      ? t("You answered {prices}: firm for {time}", { prices, time: figures.countdown(answer.live_until_time) })
      : t("You answered {prices}: you have a last look", { prices }));
  }

  function update(latest = rfq) {
    rfq = latest;
    legs.forEach((it) => it.update());
    if (declining) declining.hidden = Boolean(rfq.last_look);
    if (submit) setText(submit.firstChild, rfq.last_look ? t("Counter") : rfq.answers.length ? t("Revise") : t("Answer"));
    tick();
  }

  function focus() {
    if (!may("AnswerRfq")) return;
    legs[0].price.input.focus();
    legs[0].price.input.select();
  }

  update();
  return { key: requestKey(rfq), element, update, tick, focus, decline };
}
