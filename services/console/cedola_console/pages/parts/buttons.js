// Buttons and keys. Those that send are hidden from whoever may not, and disabled on a stale page.

import { canSend } from "../commands.js";
import { html } from "../dom.js";
import { may } from "../link.js";
import { complain } from "./toasts.js";

/** What has only just come under the pointer or the keys cannot have been read yet. */
export const SETTLING_MS = 400;

export async function attempt(act) {
  try {
    await act();
  } catch (error) {
    complain(error);
  }
}

/** `sends` names the call that it leads to. `key` is only shown: see `useKeys`. */
export function button(label, act, { sends, kind, key, title } = {}) {
  if (sends && !may(sends)) return null;
  // A double click's second half would land on whatever has taken the first one's place.
  const click = (event) => event.detail > 1 && sends ? event.preventDefault() : act && attempt(act);
  const attributes = { type: act ? "button" : "submit", class: kind, title, "aria-label": label.length === 1 ? title : null, "data-sends": sends, click };
  const element = html("button", attributes, html("span", {}, label), key && html("kbd", { "aria-hidden": true }, key));
  if (sends) element.disabled = !canSend(sends);
  return element;
}

export function enableButtons() {
  for (const element of document.querySelectorAll("[data-sends]")) element.disabled = !canSend(element.dataset.sends);
}

let screenKeys = [];
let lastingKeys = [];

/**
 * Each is {key, act, label, where, when}, and `sends` a call or only `needs` the right to it. Keys rest
 * while a field or a dialog has the keyboard, unless `where` is "figures" (also in a field for a number,
 * and with `inDialogs` in a dialog's), "fields" or "anywhere".
 */
export function useKeys(keys, { lasting = false } = {}) {
  const allowed = keys.filter(({ sends, needs = sends }) => !needs || may(needs));
  if (lasting) lastingKeys = [...lastingKeys, ...allowed];
  else screenKeys = allowed;
  const hint = ({ key, shown, label }) => html("span", {}, html("kbd", {}, shown ?? key), label);
  document.getElementById("keys").replaceChildren(...[...screenKeys, ...lastingKeys].filter((it) => it.label).map(hint));
}

/** A letter is named by its capital, so that Caps Lock changes nothing. */
function nameOf(event) {
  if (event.altKey && event.code.startsWith("Digit")) return `Alt+${event.code.at(-1)}`; // A Mac types "¡" for it.
  const isLetter = /^[a-z]$/i.test(event.key);
  const shift = event.shiftKey && (isLetter || event.key.length > 1);
  return [(event.ctrlKey || event.metaKey) && "Ctrl", event.altKey && "Alt", shift && "Shift", isLetter ? event.key.toUpperCase() : event.key]
    .filter(Boolean)
    .join("+");
}

function applies({ where, inDialogs }, target) {
  if (where === "anywhere") return true;
  // Only among its figures: elsewhere in a dialog, Y and N would seem to answer its question.
  if (document.querySelector("dialog[open]")) return inDialogs && target.inputMode === "decimal";
  if (where === "fields" || !target.matches?.("input:not([type=checkbox]), select, textarea")) return true;
  return where === "figures" && target.inputMode === "decimal";
}

addEventListener("keydown", (event) => {
  if (event.defaultPrevented || !event.key) return;
  const name = nameOf(event);
  const found = [...screenKeys, ...lastingKeys].find((it) => it.key === name && applies(it, event.target) && (it.when?.(event.target) ?? true));
  if (!found) return;
  event.preventDefault();
  if (!(event.repeat && found.sends)) attempt(found.act);
});

// A held Enter would send one ticket after another.
addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !event.repeat) return;
  event.preventDefault();
  event.stopPropagation();
}, { capture: true });
