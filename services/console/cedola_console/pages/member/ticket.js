// A member's ticket: an order against the firm prices, or a request for a quote.

import { command } from "../commands.js";
import { facts, html, panel, setText } from "../dom.js";
import { market } from "../feed.js";
import * as figures from "../figures.js";
import * as format from "../format.js";
import { keepFresh, latestOnly, whileShown } from "../fresh.js";
import { call, list, may } from "../link.js";
import { legWords } from "../narration.js";
import { Mistake } from "../numbers.js";
import { button } from "../parts/buttons.js";
import { field, fieldSet, form } from "../parts/forms.js";
import { recall, remember } from "../preferences.js";
import { best } from "../shared/board.js";
import { options, t } from "../words.js";

const rules = () => market.rulebook.rules;
const touch = (isin, side) => best(market.books.get(isin), side === "SIDE_BUY" ? "ask" : "bid");

/** What the trade would come to, as the venue works it out. */
async function workOut(isin, quantity, price) {
  if (!price) return [];
  return Promise.all([
    call("CalculatePrices", { queries: [{ isin, price }] }).then((it) => it.results[0], () => ({})),
    quantity ? call("CalculateSettlement", { isin, quantity, price }).catch(() => ({})) : {},
  ]);
}

/** All four are there from the start, or a late answer would move the buttons under the pointer. */
function sumsOf([yields = {}, cash = {}]) {
  return facts([
    [t("Yield"), yields.yield_percent && `${figures.yieldOf(yields.yield_percent)}%`],
    [t("Settles"), format.date(cash.settlement_date ?? yields.settlement_date)],
    [t("Accrued"), figures.money(cash.accrued_amount)],
    [t("Cash"), cash.currency && `${cash.currency} ${figures.money(cash.settlement_amount)}`, "strong"],
  ].map(([label, value, kind]) => [label, value || "–", kind]));
}

export function orderTicket({ onLeave }) {
  const holder = html("div", { class: "scroll" });
  const allowance = html("span", { class: "muted" });
  let [shown, dealers, otherLegs] = [null, [], []];

  function close() {
    if (holder.contains(document.activeElement)) onLeave();
    [shown, otherLegs] = [null, []];
    holder.replaceChildren(html("p", { class: "empty" }, t("Click a price, or press B to buy and S to sell.")));
  }

  function dealerBoxes() {
    if (!rules().rfq || rules().trading.dealers === "one") return [];
    const last = recall("dealers")?.split(" ") ?? dealers.slice(0, rules().rfq.dealers_max);
    return dealers.map((id) => field(`dealer ${id}`, id, { kind: "check", value: last.includes(id) }));
  }

  function open(book, side, kept) {
    if (!may("SubmitOrder")) return;
    const [{ isin }, buys, takesOrders] = [book, side === "SIDE_BUY", rules().trading.firm_quotes];
    const quantity = field("quantity", t("Nominal"), { kind: "nominal", hint: "500k", value: kept });
    const price = field("limit_price", t("Limit"), { kind: "decimal", optional: true, hint: t("At market"), step: book.tick });
    price.input.value = touch(isin, side).indicative ? "" : figures.price(touch(isin, side).price, isin);
    const lasting = field("time_in_force", t("Lasts"), { choices: options("TIME_IN_FORCE", "DAY", "IMMEDIATE_OR_CANCEL", "FILL_OR_KILL") });
    const account = field("account_type", t("Account"), { choices: options("ACCOUNT_TYPE", "CLIENT", "OWN"), value: recall("account") });
    const [boxes, sums, now] = [dealerBoxes(), html("dl", { class: "facts" }, sumsOf([])), html("span", { class: "muted" })];
    const fields = takesOrders ? [quantity, price, lasting, account] : [quantity, account];

    // By the time of the answer, the next ticket may be open.
    const finish = () => ticket.element.isConnected && close();

    async function order({ quantity, limit_price, time_in_force, account_type }) {
      await command("SubmitOrder", { isin, side, quantity, limit_price, time_in_force, account_type });
      remember("account", account_type);
      finish();
    }

    async function askForQuotes(values) {
      const dealer_ids = dealers.filter((id) => values[`dealer ${id}`]);
      if (boxes.length && !dealer_ids.length) throw new Mistake(t("Choose at least one dealer"));
      const legs = [...otherLegs.filter((it) => it.isin !== isin), { isin, side, quantity: values.quantity }];
      await command("RequestQuote", { legs, dealer_ids, account_type: values.account_type });
      if (boxes.length) remember("dealers", dealer_ids.join(" "));
      finish();
    }

    function addLeg({ quantity }) {
      otherLegs = [...otherLegs.filter((it) => it.isin !== isin), { isin, side, quantity }];
      shown = null;
      holder.replaceChildren(legList(), html("p", { class: "empty" }, t("Choose the next bond, with B or S.")));
      onLeave();
    }

    const ordering = takesOrders && !otherLegs.length;
    const submit = button("", null, { sends: ordering ? "SubmitOrder" : "RequestQuote", kind: buys ? "buy" : "sell", key: "↵" });
    const turned = () => open(book, buys ? "SIDE_SELL" : "SIDE_BUY", quantity.peek());
    const ticket = form([...fields, ...boxes], ordering ? order : askForQuotes,
      legList(),
      html("div", { class: "heading" },
        html("h3", { class: buys ? "bid" : "ask" }, buys ? t("You buy") : t("You sell")),
        button("⇄", turned, { kind: "plain", title: t("The other side") }), now),
      html("p", {}, html("b", {}, book.description), " ", html("span", { class: "code" }, isin)),
      fieldSet(fields), html("div", { class: "dealers" }, boxes.map((it) => it.element)), sums,
      html("div", { class: "actions" },
        rules().rfq && button(t("Add a leg"), () => ticket.run(addLeg), { kind: "plain", title: t("Ask for several bonds in one request") }),
        rules().rfq && ordering ? button(t("Ask for a quote"), () => ticket.run(askForQuotes), { sends: "RequestQuote", key: "R" }) : null,
        submit));

    const showSums = latestOnly(workOut, (answers) => sums.replaceChildren(...sumsOf(answers)));
    let workedFor = "";

    function update() {
      const [limit, level] = [takesOrders ? price.peek() : null, touch(isin, side)];
      const values = { nominal: figures.nominal(quantity.peek()), price: limit ? figures.price(limit, isin) : t("market") };
      const words = buys ? t("Buy {nominal} at {price}", values) : t("Sell {nominal} at {price}", values);
      setText(submit.firstChild, ordering ? words : t("Ask for a quote"));
      setText(now, level.price ? `${buys ? t("Ask") : t("Bid")} ${figures.price(level.price, isin)}${Number(level.quantity) ? ` × ${figures.nominal(level.quantity)}` : ""}` : t("No price"));
      const terms = [isin, quantity.peek(), limit ?? level.price];
      if (workedFor !== String(terms)) showSums(...terms);
      workedFor = String(terms);
    }

    ticket.element.addEventListener("input", update);
    shown = { isin, update, reopen: () => open(book, side, quantity.peek()), ask: () => rules().rfq && ticket.run(askForQuotes) };
    holder.replaceChildren(ticket.element);
    update();
    quantity.input.focus();
  }

  const legList = () => html("ul", { class: "legs" }, otherLegs.map((leg) => html("li", {}, legWords(leg))));

  whileShown("market", ({ isins }) => isins.has(shown?.isin) && shown.update());
  keepFresh(async () => {
    const [own] = (await call("ListLimits")).members;
    setText(allowance, [
      own?.left_quantity && t("{nominal} left today", { nominal: figures.nominal(own.left_quantity) }),
      own?.max_order_quantity && t("{nominal} an order", { nominal: figures.nominal(own.max_order_quantity) }),
    ].filter(Boolean).join(" · "));
  }, { on: /^(order_|trade|limit_set|notice)/, restMs: 500, everyMs: 10_000 });
  keepFresh(async () => {
    const members = await list("ListMembers", {}, "members");
    const isFirst = !dealers.length;
    dealers = members.filter((it) => it.role === "ROLE_DEALER").map((it) => it.member_id);
    if (isFirst && dealerBoxes().length) shown?.reopen(); // It was opened without them.
  }, { on: /^notice/ });
  close();

  return {
    element: panel("ticket", t("Ticket"), allowance, holder),
    open,
    isOpenFor: (book) => shown?.isin === book.isin && holder.contains(document.activeElement),
    keys: [
      ...(rules().rfq ? [{ key: "R", label: t("Ask for a quote"), sends: "RequestQuote", where: "figures", act: () => shown?.ask() }] : []),
      { key: "Escape", shown: "Esc", label: t("Close the ticket"), where: "fields", act: close },
    ],
  };
}
