// The venue's reports, worked out from the records as they stand.

import { html } from "../dom.js";
import { latestOnly } from "../fresh.js";
import { call } from "../link.js";
import { button } from "../parts/buttons.js";
import * as column from "../parts/columns.js";
import { field, fieldSet, form } from "../parts/forms.js";
import { grid } from "../parts/grid.js";
import { spelled, t } from "../words.js";

const KINDS = [
  ["daily", t("Daily")],
  ["monthly", t("Monthly")],
  ["execution-quality", t("Execution quality")],
  ["dealing", t("Dealing")],
  ["quoting-duty", t("Quoting duty")],
];

function reportColumn(name, at, rows) {
  const isFigure = rows.every((row) => /^(-?\d+(\.\d+)?)?$/.test(row.cells[at]));
  return (isFigure ? column.money : column.text)(name === "isin" ? "ISIN" : spelled(name), (row) => row.cells[at], { width: 60 });
}

export function reportsScreen() {
  const results = html("div", { class: "screen" });
  const fields = [field("kind", t("Report"), { choices: KINDS }), field("period", t("Period"), { optional: true, hint: t("The latest") })];

  const make = latestOnly(async (request) => [request, await call("StreamReport", request)], ([request, { period, columns, rows }]) => {
    const table = grid({
      name: `${KINDS.find(([kind]) => kind === request.kind)[1]}, ${period}`,
      key: (row) => row.key,
      empty: t("Nothing matches."),
      columns: columns.map((name, at) => reportColumn(name, at, rows)),
    });
    results.replaceChildren(column.gridPanel("", table, [table.searchBox(t("Search"))]));
    table.set(rows.map((row, at) => ({ ...row, key: String(at) })));
  });

  const query = form(fields, make, fieldSet(fields), button(t("Show"), null, { kind: "primary", key: "↵" }), html("span", { class: "muted" }, t("A period is written 2026-04-01, 2026-04 or 2026-Q2")));
  fields[0].input.addEventListener("change", () => query.run(make, { anew: true }));
  query.run(make, { anew: true });
  return { element: html("div", { class: "screen headed" }, html("section", { class: "panel query" }, query.element), results) };
}
