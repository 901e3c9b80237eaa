// What the tables say of a scan, and how they sort.

import { digits, element, meter, tag } from "./dom.js";

const byName = new Intl.Collator("en", { numeric: true }).compare;

// What colours a scan's row or card. A verdict settles the rest.
export const toneOf = (scan) =>
  scan.verdict ?? ["unusable", "doubtful", "unusual"].find((key) => scan[key]) ?? "trusted";

export function tagsOf(scan, template) {
  const remarks = [
    [scan.verdict, scan.verdict, scan.verdict],
    [scan.unusable, "left out", "unusable"],
    [scan.doubtful, "doubtful", "doubtful"],
    [scan.unusual, "unusual", "unusual"],
    [scan.warnings.length, "warning", "warning"],
    [scan.looksPartial, "partial"],
    [scan.mirrored, "mirrored"],
    [scan.name === template, "template"],
  ];
  return remarks.filter(([applies]) => applies).map(([, text, tone]) => tag(text, tone));
}

// Sentences on why a scan needs a look.
export function reasonsOf(scan) {
  const reasons = [
    scan.unusable && `Left out: ${scan.unusable}.`,
    scan.doubtful && `Doubtful: ${scan.doubtful}.`,
    scan.unusual && `Unusual: ${scan.unusual}.`,
    ...scan.warnings.map((warning) => `Warning: ${warning}.`),
  ];
  return reasons.filter(Boolean);
}

function measure(title, key, hint) {
  const cell = (scan) => [scan[key] === null ? "" : digits(scan[key])];
  return { title, hint, kind: "number", first: -1, order: (a, b) => a[key] - b[key], cell };
}

function confidence({ confidence: value }) {
  return value === null ? [] : [element("div", { class: "confidence" }, value.toFixed(2), meter(value))];
}

// Each `order` is ascending. `first` is the direction of the first click.
export const COLUMNS = [
  { title: "Scan", kind: "name", first: 1, order: (a, b) => byName(a.name, b.name), cell: (it) => [it.name] },
  { title: "Remarks", kind: "tags", first: -1, order: (a, b) => a.concern - b.concern, cell: tagsOf },
  { title: "Confidence", kind: "", first: 1, order: (a, b) => a.confidence - b.confidence, cell: confidence },
  measure("Distance", "distance", "The mean from the scan to the fitted template, in the file's units"),
  measure("Stretch", "stretch", "How much the template's edges change, as a logarithm"),
  measure("Size", "size", "The root-mean-square distance from the centroid, in the file's units"),
];

// An order of the scans, the worst first until a heading is pressed.
export class Sorting {
  constructor(onchange) {
    Object.assign(this, { column: COLUMNS[1], direction: -1 });
    this.headings = COLUMNS.map((column) => {
      const onclick = () => {
        Object.assign(this, { column, direction: column === this.column ? -this.direction : column.first });
        onchange();
      };
      const button = element("button", { type: "button", title: column.hint ?? "", onclick }, column.title);
      return element("th", { scope: "col", class: column.kind }, button);
    });
  }

  // Those whose names hold `sought`.
  of(scans, sought) {
    const { column, direction } = this;
    for (const [at, heading] of this.headings.entries()) {
      heading.ariaSort = COLUMNS[at] !== column ? null : direction > 0 ? "ascending" : "descending";
    }
    const plain = (text) => text.normalize().toLowerCase();
    const found = scans.filter((scan) => plain(scan.name).includes(plain(sought)));
    return found.sort((a, b) => direction * column.order(a, b) || byName(a.name, b.name));
  }
}
