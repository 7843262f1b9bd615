// Events in a sentence, from the viewer's seat.

import * as figures from "./figures.js";
import { me, seat } from "./link.js";
import { mention, toast } from "./parts/toasts.js";
import { named, spelled, t } from "./words.js";

/** Sides are stored as the member sees them, which for a dealer is the other way round. */
export const viewerBuys = (side) => (side === "SIDE_BUY") !== (seat.caller.role === "ROLE_DEALER");
export const isParty = () => ["ROLE_MEMBER", "ROLE_DEALER"].includes(seat.caller.role);

export function sideWords(side) {
  if (!isParty()) return named(side);
  return viewerBuys(side) ? t("You buy") : t("You sell");
}

export function legWords({ side, quantity, isin, price }) {
  const words = `${sideWords(side)} ${figures.nominal(quantity)} ${figures.bondName(isin)}`;
  return price ? `${words} @ ${figures.price(price, isin)}` : words;
}

const legsWords = (legs) => legs.map(legWords).join("; ");
const withReason = (text, reason) => (reason ? `${text}: ${reason}` : text);

function tradeWords(trade) {
  const { buyer_id: buyer, seller_id: seller, trade_id: id } = trade;
  const values = { id, buyer, seller, nominal: figures.nominal(trade.quantity), bond: figures.bondName(trade.isin), price: figures.price(trade.price, trade.isin) };
  if (buyer === me()) return t("You bought {nominal} {bond} at {price} from {seller}", values);
  if (seller === me()) return t("You sold {nominal} {bond} at {price} to {buyer}", values);
  return t("{buyer} bought {nominal} {bond} at {price} from {seller}", values);
}

const orderWords = (order) => legWords({ ...order, price: order.limit_price });

const SENTENCES = {
  trade: tradeWords,
  order_accepted: (it) => `${t("Order accepted")}: ${orderWords(it)}`,
  order_replaced: (it) => `${t("Order amended")}: ${orderWords(it)}`,
  order_cancelled: (it) => withReason(t("Order cancelled: {nominal} {bond}", { nominal: figures.nominal(it.quantity), bond: figures.bondName(it.isin) }), it.reason),
  order_expired: (it) => t("Order expired: {nominal} {bond}", { nominal: figures.nominal(it.quantity), bond: figures.bondName(it.isin) }),
  rejected: (it) => `${t("Refused")}: ${it.text}`,
  rfq_opened: ({ rfq }) => `${t("Request from {member}", { member: rfq.member_id })}: ${legsWords(rfq.legs)}`,
  rfq_received: ({ rfq }) => `${t("Request from {member}", { member: rfq.member_id })}: ${legsWords(rfq.legs)}`,
  rfq_answered: ({ answer }) => `${t("Answer from {dealer}", { dealer: answer.dealer_id })}: ${legsWords(answer.legs)}`,
  rfq_declined: (it) => withReason(t("{dealer} declined", { dealer: it.dealer_id }), it.reason),
  answer_accepted: (it) => `${t("{member} accepted", { member: it.member_id })}: ${legsWords(it.answer.legs)}`,
  last_look_ended: (it) => `${t("Last look")}, ${it.dealer_id} / ${it.member_id}: ${named(it.result)}`,
  rfq_ended: (it) => `${t("Request from {member}", { member: it.member_id })}: ${named(it.cause)}`,
  quotes_withdrawn: (it) => t("Quotes pulled: {count}", { count: it.isins.length }),
  sheet_stopped: (it) => `${t("Rows stopped: {count}", { count: it.isins.length })} (${named(it.cause)})`,
  band_warning: (it) => it.text && `${figures.bondName(it.isin)}: ${it.text}`,
  cancellation_requested: (it) => withReason(t("{member} disputes trade {id}", { member: it.requester_id, id: it.trade_id }), it.reason),
  cancellation_answered: (it) => withReason(`${t("Trade {id}", { id: it.trade_id })}, ${it.party_id}: ${named(it.consent)}`, it.reason),
  cancellation_decided: (it) => it.text,
  poll_requested: (it) => t("You are asked to price {bond} for a dispute", { bond: figures.bondName(it.isin) }),
  trade_cancelled: (it) => withReason(t("Trade {id} is cancelled", { id: it.record.trade.trade_id }), it.reason),
  trade_corrected: ({ record: { trade }, reason }) => withReason(t("Trade {id} is corrected to {price}", { id: trade.trade_id, price: figures.price(trade.price, trade.isin) }), reason),
  trade_allocated: ({ record }) => `${t("Allocated")}: ${record.allocations.map((it) => `${it.sub_account} ${figures.nominal(it.quantity)}`).join(", ")}`,
  motion_proposed: (it) => t("Motion {id} is before the committee", { id: it.motion.motion_id }),
  motion_decided: (it) => withReason(it.passed ? t("Motion {id} passed", { id: it.motion_id }) : t("Motion {id} failed", { id: it.motion_id }), it.obstacle),
  settlement_recorded: ({ outgoing, incoming }) => [
    ...outgoing.map((batch) => `${t("Sent")}: ${batch.name}`),
    ...incoming.flatMap((file) => file.advices.map((it) => withReason(`${t("Received")}: ${it.reference}, ${spelled(it.kind.replace("ADVICE_KIND_", "")).toLowerCase()}`, it.reason))),
  ].join("; "),
  notice: (it) => it.text,
  alert: (it) => it.text,
};

const ENVELOPE = ["sequence", "time", "sender", "request_id", "request_digest", "in_outcome", "token_id", "person", "kind"];

export const kindOf = (event) => Object.keys(event).find((it) => !ENVELOPE.includes(it));

/** Every field that is set, for a message that has no sentence of its own. */
export function details(value) {
  if (Array.isArray(value)) return value.map(details).join("; ");
  if (typeof value !== "object") return named(value);
  const isSet = ([, it]) => it && it !== "0" && it.length !== 0 && !String(it).endsWith("_UNSPECIFIED");
  return Object.entries(value).filter(isSet).map(([name, it]) => `${spelled(name).toLowerCase()} ${details(it)}`).join(", ");
}

export function narrate(event) {
  const kind = kindOf(event);
  return SENTENCES[kind]?.(event[kind]) || details(event[kind]);
}

const TOASTED = {
  cancellation_requested: "caution", cancellation_decided: "caution", poll_requested: "caution", trade_cancelled: "caution",
  trade_corrected: "caution", motion_proposed: "caution", motion_decided: "caution", alert: "caution", band_warning: "caution",
};

function toneOf({ kind, [kind]: body }) {
  const isMember = seat.caller.role === "ROLE_MEMBER";
  // A desk is filled all day, and reads that at the foot of its screen.
  if (kind === "trade") return (isMember || body.method !== "TRADE_METHOD_ORDER") && "good";
  if (kind === "cancellation_requested" && body.requester_id === me()) return null;
  if (kind === "last_look_ended") return body.result !== "LAST_LOOK_RESULT_CONFIRMED" && "caution";
  if (kind === "sheet_stopped") return !["STOP_CAUSE_WITHDRAWN", "STOP_CAUSE_QUOTED_BY_HAND"].includes(body.cause) && "bad";
  if (kind === "order_cancelled" || kind === "rfq_declined") return isMember && (body.reason || kind === "rfq_declined") && "caution";
  return TOASTED[kind];
}

const ANNOUNCED_MAX = 20;

export function announce(events) {
  // That the sheet has stopped must be told, however many events follow from it.
  const told = events.filter((it) => it.kind !== "rejected" && SENTENCES[it.kind]);
  const isGrave = (event) => toneOf(event) === "bad";
  for (const event of [...told.filter((it) => !isGrave(it)), ...told.filter(isGrave)].slice(-ANNOUNCED_MAX)) {
    const text = SENTENCES[event.kind](event[event.kind]);
    if (!text) continue;
    if (event.kind !== "rfq_ended") mention(`${figures.moment(event.time)}  ${text}`);
    if (toneOf(event)) toast(text, toneOf(event));
  }
}
