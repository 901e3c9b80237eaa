// Every scan's confidence and repairs, worst first.

import { byId, counted, element, grouped, meter, pager, tag } from "./dom.js";

const ROWS = 15;
const byName = new Intl.Collator("en", { numeric: true }).compare;

const severity = (scan) => (scan.unusable ? 3 : scan.doubtful ? 2 : Number(scan.looksPartial));

// Each `order` is ascending. `first` is the direction of the first click.
const COLUMNS = [
  { title: "Scan", first: 1, order: (a, b) => byName(a.name, b.name) },
  { title: "Confidence", first: 1, order: (a, b) => (a.confidence ?? -1) - (b.confidence ?? -1) },
  { title: "Remarks", first: -1, order: (a, b) => severity(a) - severity(b) },
  { title: "Vertices", first: -1, order: (a, b) => a.vertices - b.vertices, kind: "number" },
  { title: "Repairs", first: -1, order: (a, b) => a.repairs.length - b.repairs.length },
];

export function showTable({ scans, template }, gallery) {
  let [sorted, direction] = [COLUMNS[1], 1];
  const headings = COLUMNS.map((column) => {
    const onclick = () => {
      [sorted, direction] = [column, column === sorted ? -direction : column.first];
      fill(0);
    };
    const button = element("button", { type: "button", onclick }, column.title);
    return element("th", { scope: "col", class: column.kind ?? "" }, button);
  });

  function fill(first) {
    const sought = byId("filter").value.toLowerCase();
    const found = scans.filter((scan) => scan.name.toLowerCase().includes(sought));
    found.sort((a, b) => direction * sorted.order(a, b) || byName(a.name, b.name));
    COLUMNS.forEach((column, at) => {
      headings[at].ariaSort = column !== sorted ? null : direction > 0 ? "ascending" : "descending";
    });
    const rows = found.slice(first, first + ROWS).map((scan) => row(scan, template, gallery));
    const none = element("tr", {}, element("td", { colspan: COLUMNS.length }, "No scan has such a name."));
    byId("table").tBodies[0].replaceChildren(...(rows.length ? rows : [none]));
    pager(byId("table-pager"), first, ROWS, found.length, fill);
  }

  byId("table").tHead.append(element("tr", {}, ...headings));
  byId("filter").oninput = () => fill(0);
  fill(0);
}

function row(scan, template, gallery) {
  const link = { type: "button", title: "Show it in 3D", onclick: () => gallery.reveal(scan) };
  const remarks = {
    "left out": scan.unusable,
    doubtful: scan.doubtful,
    "may be partial": scan.looksPartial,
    mirrored: scan.mirrored,
    template: scan.name === template,
  };
  const tags = Object.keys(remarks).filter((remark) => remarks[remark]);
  const confidence = scan.confidence === null ? [] : [scan.confidence.toFixed(2), meter(scan.confidence)];
  return element(
    "tr",
    { class: scan.unusable ? "unusable" : scan.doubtful ? "doubtful" : "trusted" },
    element("td", { class: "name" }, gallery.has(scan) ? element("button", link, scan.name) : scan.name),
    element("td", {}, element("div", { class: "confidence" }, ...confidence)),
    element("td", { title: scan.reason ?? "" }, ...tags.map(tag)),
    element("td", { class: "number" }, scan.vertices ? grouped(scan.vertices) : ""),
    element("td", { class: "repairs" }, scan.unusable ?? repairs(scan.repairs)),
  );
}

function repairs(sentences) {
  if (sentences.length < 2) return sentences[0] ?? "none";
  const lines = sentences.map((sentence) => element("div", {}, sentence));
  return element(
    "details",
    {},
    element("summary", {}, counted(sentences.length, "kind"), " of defect"),
    ...lines,
  );
}
