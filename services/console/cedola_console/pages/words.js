// The console is written in English, and `t` gives each text in the viewer's language.

import { language, MASTHEAD_WORDS } from "./language.js";

const ITALIAN_FILES = ["back-office", "common", "desk", "enums", "member", "shared", "supervisor"];
const loaded = await Promise.all(language === "it" ? ITALIAN_FILES.map((name) => import(`./italian/${name}.js`)) : []);
const TRANSLATED = Object.assign({}, ...loaded.map((it) => it.default));

/** The contract's enums that screens show, by the start of their values' names. */
export const ENUMS = [
  "ACCOUNT_TYPE", "ANSWER_FATE", "CONSENT", "DEPOSITORY", "DISPUTE_STAGE", "EXCEPTION_KIND",
  "INSTRUCTION_STATE", "LAST_LOOK_RESULT", "LISTING_STATUS", "MEMBER_STATUS", "ORDER_STATUS", "RFQ_END_CAUSE",
  "ROLE", "SIDE", "STOP_CAUSE", "SUSPENSION_GROUND", "TIME_IN_FORCE", "TOKEN_SCOPE", "TRADE_METHOD", "VOTE",
];

const PROPER_NAMES = { RFQ: "RFQ", MONTE_TITOLI: "Monte Titoli", EUROCLEAR_BANK: "Euroclear Bank",
  EUROCLEAR_FRANCE: "Euroclear France", CLEARSTREAM_LUXEMBOURG: "Clearstream Luxembourg",
  CLEARSTREAM_FRANKFURT: "Clearstream Frankfurt" };

/** Each {name} in the text is replaced by that value. */
export function t(text, values = {}) {
  if (Object.hasOwn(MASTHEAD_WORDS, text)) return MASTHEAD_WORDS[text][language === "it" ? 1 : 0];
  const own = Object.hasOwn(TRANSLATED, text) ? TRANSLATED[text] : text;
  return own.replace(/\{(\w+)\}/g, (whole, name) => values[name] ?? whole);
}

/** "band_warning" as "Band warning". */
export function spelled(code) {
  return code.charAt(0).toUpperCase() + code.slice(1).toLowerCase().replaceAll("_", " ");
}

/** An enum's value in words: INSTRUCTION_STATE_PARTLY_SETTLED is "Partly settled". */
export function named(value) {
  const prefix = ENUMS.find((it) => String(value).startsWith(`${it}_`));
  if (!prefix) return String(value ?? "");
  const rest = value.slice(prefix.length + 1);
  return rest === "UNSPECIFIED" ? "" : (PROPER_NAMES[rest] ?? t(spelled(rest)));
}

/** The choices of a list box, from an enum's prefix and the rest of some values' names. */
export function options(prefix, ...names) {
  return names.map((name) => [`${prefix}_${name}`, named(`${prefix}_${name}`)]);
}
