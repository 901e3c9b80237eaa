// Every scan's remarks and measures, worst first.

import { COLUMNS, reasonsOf, Sorting, toneOf } from "./columns.js";
import { byId, counted, element, pager } from "./dom.js";

const ROWS = 15;

export function showTable({ scans, template }, gallery) {
  const sorting = new Sorting(() => fill(0));

  function fill(first) {
    const found = sorting.of(scans, byId("filter").value);
    const rows = found.slice(first, first + ROWS).map((scan) => row(scan, template, gallery));
    const none = element("tr", {}, element("td", { colspan: COLUMNS.length }, "No scan has such a name."));
    byId("table").tBodies[0].replaceChildren(...(rows.length ? rows : [none]));
    pager(byId("table-pager"), first, ROWS, found.length, fill);
  }

  byId("table").tHead.append(element("tr", {}, ...sorting.headings, element("td")));
  byId("filter").oninput = () => fill(0);
  fill(0);
}

function row(scan, template, gallery) {
  const cells = COLUMNS.map(({ kind, cell }) => element("td", { class: kind }, ...cell(scan, template)));
  const link = { type: "button", title: "Show it in 3D", onclick: () => gallery.reveal(scan) };
  if (gallery.has(scan)) cells[0].replaceChildren(element("button", link, scan.name));
  const lines = (sentences) => sentences.map((sentence) => element("div", {}, sentence));
  const said = lines([...reasonsOf(scan), ...(scan.note ? [`Note: ${scan.note}`] : [])]);
  const summary = element("summary", {}, counted(scan.repairs.length, "repair"));
  if (scan.repairs.length) said.push(element("details", {}, summary, ...lines(scan.repairs)));
  return element("tr", { class: toneOf(scan) }, ...cells, element("td", { class: "details" }, ...said));
}
