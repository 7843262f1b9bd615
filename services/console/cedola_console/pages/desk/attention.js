// What a dealer must not miss on any screen: a new request, a last look, and the key that pulls all.

import { command } from "../commands.js";
import { html, setText } from "../dom.js";
import * as figures from "../figures.js";
import { FOR_GOOD, keepFresh, onTick } from "../fresh.js";
import { call, hear, list, tell } from "../link.js";
import { legWords } from "../narration.js";
import { minus, sign } from "../numbers.js";
import { button, enableButtons, SETTLING_MS, useKeys } from "../parts/buttons.js";
import { chime, mention, toast } from "../parts/toasts.js";
import { t } from "../words.js";
import { desk, ownPrice, requestKey } from "./state.js";

/** With no bonds named, all. It asks nothing first: the desk may be in a hurry. */
export async function pull(isins = []) {
  const doubts = call("PreviewPrices", { withdrawal: { isins } }).catch(() => ({ warnings: [] }));
  await command("WithdrawQuotes", { isins });
  mention(isins.length ? t("Quotes pulled: {count}", { count: isins.length }) : t("All your quotes are pulled"));
  for (const warning of (await doubts).warnings) toast(warning.text, "caution");
}

/** Last looks first, and then the soonest to lapse. */
function byUrgency(a, b) {
  const due = (rfq) => Date.parse(rfq.last_look?.deadline_time ?? rfq.expire_time);
  return Boolean(b.last_look) - Boolean(a.last_look) || due(a) - due(b);
}

/** How the market has moved since the desk answered. Above 0 is in its favour. */
function drift(leg) {
  const now = ownPrice(leg.isin, leg.side)?.price;
  if (!now) return html("span");
  const edge = leg.side === "SIDE_BUY" ? minus(leg.price, now) : minus(now, leg.price);
  const words = t("your price now {price}", { price: figures.price(now, leg.isin) });
  return html("span", { class: ["down", "muted", "up"][sign(edge) + 1] }, `${words} (${figures.gain(edge)})`);
}

function lastLookBar() {
  const [clock, terms, others] = [html("b", { class: "clock" }), html("div", { class: "terms" }), html("span", { class: "muted" })];
  let [shown, shownKey, shownAt] = [null, "", 0];

  async function decide(decision) {
    if (!shown || performance.now() - shownAt < SETTLING_MS) return;
    await command("DecideLastLook", { member_id: shown.member_id, rfq_id: shown.rfq_id, answer_version: shown.answers[0].version, decision });
  }

  // The N of "2bn" or "2mln" refuses nothing.
  const when = (target) => Boolean(shown) && !/[bl]$/i.test(target.value ?? "");
  const both = { sends: "DecideLastLook", where: "figures", inDialogs: true, when };
  const confirm = { ...both, key: "Y", act: () => decide("LAST_LOOK_DECISION_CONFIRM") };
  const refuse = { ...both, key: "N", act: () => decide("LAST_LOOK_DECISION_REFUSE") };
  const element = html("section", { id: "last-look", role: "alert", "aria-label": t("Last look"), hidden: "" },
    html("div", {}, html("h2", {}, t("Last look")), clock, others), terms,
    button(t("Confirm"), confirm.act, { ...confirm, kind: "primary" }), button(t("Refuse"), refuse.act, { ...refuse, kind: "danger" }));

  function draw() {
    const waiting = desk.requests.filter((it) => it.last_look && it.answers.length);
    const key = waiting[0] ? `${requestKey(waiting[0])} ${waiting[0].answers[0].version}` : "";
    if (key !== shownKey) [shownKey, shownAt] = [key, performance.now()];
    shown = waiting[0];
    element.hidden = !shown;
    if (!shown) return;
    // An open dialog makes all that is outside it deaf to the pointer.
    const holder = [...document.querySelectorAll("dialog[open]")].at(-1) ?? document.body;
    if (element.parentNode !== holder) {
      holder.append(element);
      enableButtons();
    }
    setText(clock, figures.countdown(shown.last_look.deadline_time));
    setText(others, waiting.length > 1 ? ` +${waiting.length - 1}` : "");
    const legs = shown.answers[0].legs.map((leg, at, all) => ({ ...leg, quantity: all.length === 1 ? shown.last_look.quantity : leg.quantity }));
    const lines = legs.map((leg) => html("p", {}, html("b", { class: leg.side === "SIDE_BUY" ? "ask" : "bid" }, legWords(leg)), html("span", {}, shown.member_id), drift(leg)));
    if (terms.textContent !== lines.map((it) => it.textContent).join("")) terms.replaceChildren(...lines);
  }

  document.body.append(element);
  hear("requests", draw);
  onTick(draw, FOR_GOOD);
  return [confirm, refuse];
}

export function attendDesk() {
  const title = document.title;
  let known = new Set();

  async function load() {
    const requests = (await list("ListDealerRfqs", {}, "rfqs")).sort(byUrgency);
    const calling = requests.filter((it) => it.last_look || !it.answers.length);
    const mark = (rfq) => `${requestKey(rfq)} ${rfq.last_look?.deadline_time}`;
    const fresh = calling.find((it) => !known.has(mark(it)));
    if (fresh) chime(...(fresh.last_look ? [1320, 1320, 1320] : [660, 880]));
    [desk.requests, known] = [requests, new Set(calling.map(mark))];
    document.title = calling.length ? `(${calling.length}) ${title}` : title;
    document.body.style.setProperty("--waiting", calling.length ? `"${calling.length}"` : "none");
    tell("requests");
  }

  keepFresh(load, { on: /^(rfq_|answer_accepted|last_look_ended)/, restMs: 20, signal: FOR_GOOD });
  const pullAll = { key: "F9", label: t("Pull all"), sends: "WithdrawQuotes", where: "anywhere", act: () => pull() };
  useKeys([...lastLookBar(), pullAll], { lasting: true });
}
