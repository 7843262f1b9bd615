// The pricing sheet: a row a bond, edited like a spreadsheet.

import { html } from "../dom.js";
import { market } from "../feed.js";
import * as figures from "../figures.js";
import { whileShown } from "../fresh.js";
import { may } from "../link.js";
import { compare, Mistake } from "../numbers.js";
import { attempt } from "../parts/buttons.js";
import * as column from "../parts/columns.js";
import { grid } from "../parts/grid.js";
import { complain } from "../parts/toasts.js";
import { named, t } from "../words.js";
import { draft, edited, inPoints } from "./draft.js";
import { readCell, takePaste } from "./paste.js";
import { desk } from "./state.js";

/** A line as it will be once the draft is sent. */
const ahead = (line) => draft.previewed.get(line.isin) ?? line;
const rowAhead = (line) => draft.previewed.get(line.isin)?.row ?? draft.rowOf(line.isin);

/** A word for the line, its colour, and why. */
function standing(line) {
  const problem = ahead(line).problem;
  if (problem) return [t("No price"), "bad", problem];
  if (line.band_warning) return [t("Off band"), "bad", line.band_warning];
  if (line.owes_bid) return [t("Bid owed"), "bad", t("You must show a bid in this bond")];
  if (line.live) return [t("Live"), "good"];
  if (line.quoted_bid || line.quoted_ask) return [t("By hand"), "violet", t("This quote does not come from the sheet")];
  return line.row ? [t("Stopped"), "caution", named(line.stop_cause)] : [t("Unquoted"), "muted"];
}

/** What is on the market, unless the draft would change it, or there is nothing but the sheet's price. */
function shownSide(line, side) {
  if (draft.previewed.has(line.isin)) return { ...ahead(line)[side], state: "ahead" };
  const quoted = line[`quoted_${side}`];
  return quoted ?? { ...line[side], state: line.live && !line.quoted_bid && !line.quoted_ask ? "" : "unshown" };
}

function sideColumn(label, side) {
  const price = (line) => shownSide(line, side).price;
  const was = (line) => (line[`quoted_${side}`] ?? line[side])?.price;
  const arrow = (line) => (price(line) && was(line) ? ["▼ ", "", "▲ "][compare(price(line), was(line)) + 1] : "");
  return column.price(label, price, {
    width: 76,
    kind: `${side} strong shaded`,
    flash: true,
    text: (it, line) => arrow(line) + figures.price(it, line.isin),
    tone: (line) => shownSide(line, side).state,
  });
}

export function sheet() {
  let place = 0;

  function input(label, field, own) {
    const isChanged = (line) => String(rowAhead(line)?.[field] ?? "") !== String(line.row?.[field] ?? "");
    const tone = (line) => `${isChanged(line) ? "ahead" : ""} ${inputs[place].field === field ? "place" : ""}`;
    return { ...column.decimal(label, (line) => rowAhead(line)?.[field], own), kind: "input", field, tone };
  }

  const inUnit = (it, line) => (it ? (inPoints(rowAhead(line)) ? figures.price(it, line.isin) : `${figures.decimal(figures.padded(it, 1))} ${t("bp")}`) : "");
  const onCurve = (it, line) => (it ? `${desk.curves.length > 1 ? `${rowAhead(line).curve} ` : ""}${figures.gain(figures.padded(it, 1))}` : "");
  const left = (side) => (line) => line[`quoted_${side}`]?.quantity;
  const isUsed = (side, line) => line.live && market.rulebook.rules.trading.firm_quotes && Number(left(side)(line) ?? 0) < Number(line.row[`${side}_quantity`]);

  /** It is marked while trades have used some of it, since a narrow screen has no room for what is left. */
  function sizeInput(label, side) {
    const title = (line) => (isUsed(side, line) ? t("Left: {nominal}", { nominal: figures.nominal(left(side)(line) ?? "0") }) : "");
    const own = input(label, `${side}_quantity`, { width: 56, text: figures.compact, title });
    return { ...own, tone: (line) => `${own.tone(line)} ${isUsed(side, line) ? (left(side)(line) ? "caution strong" : "bad strong") : ""}` };
  }

  const inputs = [
    input(t("Price"), "price", { width: 56, text: (it, line) => figures.price(it, line.isin), about: t("The mid, as a price") }),
    input(t("Yield"), "yield_percent", { width: 52, text: (it) => figures.decimal(figures.padded(it, 3)), about: t("The mid, as a yield") }),
    input(t("Spread"), "spread_bps", { width: 52, text: onCurve, about: t("The mid, in basis points over the curve") }),
    input(t("Width"), "width", { width: 52, text: inUnit, about: t("From bid to ask") }),
    input(t("Skew"), "skew", { width: 48, text: inUnit, about: t("Above 0, it raises both prices") }),
    sizeInput(t("Bid size"), "bid"),
    sizeInput(t("Ask size"), "ask"),
  ];
  const toneLeft = (side) => (line) => (isUsed(side, line) ? "caution" : "muted");
  const table = grid({
    name: t("Pricing sheet"),
    key: (line) => line.isin,
    empty: t("No bond is listed yet."),
    multiple: true,
    searched: (line) => `${line.description} ${line.isin} ${standing(line)[0]}`,
    columns: [
      ...column.bond("isin", { order: (line) => line.maturity_date }),
      column.text(t("Status"), (line) => standing(line)[0], { width: 56, tone: (line) => standing(line)[1], title: (line) => standing(line)[2] ?? "" }),
      ...inputs,
      column.compact(t("Bid left"), left("bid"), { spare: 2, tone: toneLeft("bid") }),
      column.yields(t("Bid yld"), (line) => shownSide(line, "bid").yield_percent, { width: 56 }),
      sideColumn(t("Bid"), "bid"),
      sideColumn(t("Ask"), "ask"),
      column.yields(t("Ask yld"), (line) => shownSide(line, "ask").yield_percent, { width: 56 }),
      column.compact(t("Ask left"), left("ask"), { spare: 2, tone: toneLeft("ask") }),
      column.position(t("Position"), "position", { width: 88 }),
    ],
    onCell: (line, clicked) => (place = inputs.includes(clicked) ? inputs.indexOf(clicked) : place),
    onOpen: () => edit(),
  });

  /** Into every chosen row. A spread may be led by its curve's name. */
  function take(field, typed) {
    const [, curve, figure] = (field === "spread_bps" && typed.match(/^(.*\p{L}.*?)\s+([-+−]?[\d.,]+)$/u)) || [null, undefined, typed];
    const changes = { [field]: typed.trim() || field !== "skew" ? readCell(field, figure) : "", ...(curve && { curve }) };
    draft.setRows(table.chosen().map((line) => edited(line, draft.rowOf(line.isin), changes)));
  }

  function edit(firstKey) {
    const { field } = inputs[place];
    const cell = table.cell(inputs[place]);
    if (!cell || cell.editing || !may("UpdateSheet")) return;
    const held = figures.decimal(String(draft.rowOf(table.current().isin)?.[field] ?? ""));
    const takesName = field === "spread_bps" && desk.curves.length > 1;
    const box = html("input", { inputmode: takesName ? "text" : "decimal", "aria-label": inputs[place].label, autocomplete: "off" });
    const keep = () => (box.value !== held || table.chosen().length > 1) && take(field, box.value);
    const close = () => {
      box.onblur = null;
      Object.assign(cell, { editing: false, shown: null });
      if (document.activeElement === box) table.focus();
      table.draw();
    };
    box.value = firstKey ?? held;
    box.onblur = () => {
      if (box.value !== held) attempt(keep);
      queueMicrotask(close);
    };
    box.onkeydown = (event) => {
      const move = { Enter: [1, 0], ArrowDown: [1, 0], ArrowUp: [-1, 0], Tab: [0, event.shiftKey ? -1 : 1], Escape: [0, 0] }[event.key];
      if (!move) return;
      event.preventDefault();
      try {
        if (event.key !== "Escape") keep();
      } catch (error) {
        box.ariaInvalid = true;
        return complain(error);
      }
      moveAcross(move[1]);
      close();
      if (move[0] && table.chosen().length === 1) table.step(move[0]);
    };
    cell.editing = true;
    cell.replaceChildren(box);
    box.focus();
    if (!firstKey) box.select();
  }

  function moveAcross(count) {
    place = Math.max(Math.min(place + count, inputs.length - 1), 0);
  }

  table.table.addEventListener("keydown", (event) => {
    if (event.target !== table.table || event.ctrlKey || event.metaKey || event.altKey) return;
    if (/^[\d.,]$/.test(event.key)) edit(event.key);
    else if (event.key === "F2") edit();
    else if (["ArrowLeft", "ArrowRight"].includes(event.key)) moveAcross(event.key === "ArrowLeft" ? -1 : 1);
    else return;
    event.preventDefault();
    table.draw();
  });

  function paste(event) {
    const text = event.clipboardData.getData("text/plain");
    const isElsewhere = document.querySelector("dialog[open]") || document.activeElement.matches("input, textarea");
    if (!text || isElsewhere || !may("UpdateSheet")) return;
    event.preventDefault();
    const below = table.rows().slice(Math.max(table.rows().indexOf(table.current()), 0)).map((it) => it.isin);
    attempt(() => takePaste(text, inputs, place, below));
  }

  /** Shortest first. The order is worked out again only when a bond comes or goes. */
  let order = [];
  function fill() {
    if (!desk.complete) return;
    if (order.length !== desk.lines.size || !order.every((isin) => desk.lines.has(isin))) {
      const rank = (line) => line.maturity_date + line.isin;
      order = [...desk.lines.values()].sort((a, b) => (rank(a) < rank(b) ? -1 : 1)).map((it) => it.isin);
    }
    table.set(order.map((isin) => desk.lines.get(isin)));
    if (!table.current() && document.activeElement === table.table) table.focus();
  }

  whileShown("lines", fill);
  fill();

  /** An empty list would mean every bond to the venue. */
  function chosenIsins() {
    const isins = table.chosen().map((it) => it.isin);
    if (!isins.length) throw new Mistake(t("Choose some rows first"));
    return isins;
  }

  return { table, paste, chosenIsins };
}
