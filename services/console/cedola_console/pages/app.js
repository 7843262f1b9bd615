// The shell: who is signed in, which screens that role has, and the one that the address names.

import { accountsScreen } from "./back-office/accounts.js";
import { exceptionsScreen } from "./back-office/exceptions.js";
import { todayScreen } from "./back-office/today.js";
import { doubtCount } from "./commands.js";
import { attendDesk } from "./desk/attention.js";
import { pricingScreen } from "./desk/pricing.js";
import { riskScreen } from "./desk/risk.js";
import { html } from "./dom.js";
import { chooseSeat, showEnd, signOut } from "./entrance.js";
import { follow, market } from "./feed.js";
import { FOR_GOOD, leaveScreen, onTick } from "./fresh.js";
import { switchLanguage } from "./language.js";
import { connect, hear, linkState, me, seat, tell } from "./link.js";
import { drawMasthead, drawStatus, switchTheme } from "./masthead.js";
import { blotterScreen } from "./member/blotter.js";
import { tradingScreen } from "./member/trading.js";
import { announce } from "./narration.js";
import { button, enableButtons, useKeys } from "./parts/buttons.js";
import { toast } from "./parts/toasts.js";
import { recall, remember } from "./preferences.js";
import { countDisputes, disputesScreen } from "./shared/disputes.js";
import { pastRequestsScreen } from "./shared/past-requests.js";
import { tradesScreen } from "./shared/trades.js";
import { auditScreen } from "./supervisor/audit.js";
import { inboxScreen } from "./supervisor/inbox.js";
import { membersScreen } from "./supervisor/members.js";
import { reportsScreen } from "./supervisor/reports.js";
import { watchScreen } from "./supervisor/watch.js";
import { named, t } from "./words.js";

/** A screen is a function that gives {element, keys, focus}. */
const SCREENS = {
  pricing: [t("Pricing"), pricingScreen],
  risk: [t("Risk"), riskScreen],
  trades: [t("Trades"), tradesScreen],
  requests: [t("Past requests"), pastRequestsScreen],
  disputes: [t("Disputes"), disputesScreen],
  trading: [t("Market"), tradingScreen],
  blotter: [t("Blotter"), blotterScreen],
  settlement: [t("Settlement"), todayScreen],
  exceptions: [t("Exceptions"), exceptionsScreen],
  accounts: [t("Accounts"), accountsScreen],
  inbox: [t("Inbox"), inboxScreen],
  watch: [t("Market watch"), watchScreen],
  members: [t("Members"), membersScreen],
  audit: [t("Audit"), auditScreen],
  reports: [t("Reports"), reportsScreen],
};

const SCREENS_OF = {
  ROLE_DEALER: ["pricing", "risk", "trades", "requests", "disputes"],
  ROLE_MEMBER: ["trading", "blotter", "requests", "disputes"],
  ROLE_BACK_OFFICE: ["settlement", "exceptions", "accounts", "trades"],
  ROLE_ADMINISTRATOR: ["inbox", "watch", "members", "audit", "reports", "settlement", "exceptions"],
  ROLE_COMMITTEE: ["inbox", "watch", "reports"],
  ROLE_AUDITOR: ["audit", "reports", "inbox", "watch", "members", "settlement"],
};

const main = document.getElementById("page");
let [started, shownLink] = [false, null];

function show() {
  const names = SCREENS_OF[seat.caller.role];
  const name = names.find((it) => location.hash === `#/${it}`) ?? names[0];
  leaveScreen();
  document.querySelectorAll("dialog").forEach((it) => it.close());
  drawMasthead(names.map((it) => [it, SCREENS[it][0]]), name);
  const screen = SCREENS[name][1]();
  main.replaceChildren(screen.element);
  useKeys(screen.keys ?? []);
  screen.focus?.();
}

function drawLink() {
  const link = linkState();
  drawStatus(link);
  if (shownLink !== `${link} ${seat.connected}`) enableButtons();
  shownLink = `${link} ${seat.connected}`;
}

function drawSeat() {
  const sound = button("♪", () => {
    remember("sound", recall("sound") === "off" ? "on" : "off");
    sound.ariaPressed = recall("sound") !== "off";
  }, { title: t("Sound") });
  sound.ariaPressed = recall("sound") !== "off";
  const role = seat.token.scope === "TOKEN_SCOPE_READ_ONLY" ? t("Read only") : named(seat.caller.role);
  document.getElementById("seat").replaceChildren(
    html("span", { class: "who", title: seat.caller.name }, html("b", {}, me()), html("small", {}, seat.token.person || role)),
    button(t("Sign out"), () => signOut(me())),
    sound,
  );
}

/** Once both the seat and the bonds' names are known. */
function start() {
  if (started || !seat.caller || !market.venue) return;
  started = true;
  document.title = `${me()} · ${market.venue.name}`;
  drawSeat();
  const screenKey = (name, at) => ({ key: `Alt+${at + 1}`, where: "fields", act: () => (location.hash = `#/${name}`) });
  useKeys([
    ...SCREENS_OF[seat.caller.role].map(screenKey),
    { shown: "Alt+1…", label: t("Screens") },
    { key: "/", act: () => main.querySelector("input[type=search]")?.focus() },
  ], { lasting: true });
  if (seat.caller.role === "ROLE_DEALER") attendDesk();
  if (SCREENS_OF[seat.caller.role].includes("disputes")) countDisputes();
  hear("reports", announce);
  addEventListener("hashchange", show);
  show();
  if (doubtCount()) toast(t("A command from this tab was never answered. Check what became of it before you go on."), "caution");
}

document.getElementById("skip").addEventListener("click", () => main.focus());
document.getElementById("theme").addEventListener("click", switchTheme);
document.getElementById("language").addEventListener("click", () => {
  switchLanguage();
  location.reload();
});

drawMasthead([], null);
const memberId = await chooseSeat(main);
if (memberId) {
  hear("ready", start);
  hear("lost", drawLink);
  hear("ready", drawLink);
  hear("ended", showEnd);
  onTick(drawLink, FOR_GOOD);
  connect(memberId);
  follow((changes) => {
    start();
    tell("market", changes);
  }, `feed?as=${encodeURIComponent(memberId)}`);
}
