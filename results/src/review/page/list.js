// All scans, as a contact sheet or a table, with one of them chosen.

import { COLUMNS, Sorting, tagsOf, toneOf } from "../../report/page/columns.js";
import { byId, element, grouped } from "../../report/page/dom.js";
import { Scroller } from "./scroller.js";
import { shapeOf, showFailure } from "./server.js";

// A card that is scrolled past within so many milliseconds asks for no shape.
const LINGER = 80;

export class List {
  // `run` has the `scans`, the `template` and the `landmarks`. `onchoose` gets a scan, or nothing.
  constructor(run, stage, onchoose) {
    Object.assign(this, { run, stage, onchoose, scroller: new Scroller(byId("list")), order: [] });
    this.sorting = new Sorting(() => this.sort());
    byId("headings").rows[0].append(...this.sorting.headings);
    this.layouts = {
      sheet: { width: 135, height: 160, make: (scan) => this.card(scan) },
      table: { width: Infinity, height: 30, make: (scan) => this.row(scan) },
    };
    for (const button of byId("layouts").children) button.onclick = () => this.lay(button.dataset.layout);
    byId("filter").oninput = () => this.sort();
    byId("which").onchange = ({ target }) => {
      target.blur();
      this.sort();
    };
    this.lay("sheet");
  }

  lay(name) {
    for (const it of byId("layouts").children) it.ariaPressed = String(it.dataset.layout === name);
    this.layout = this.layouts[name];
    this.scroller.show(this.order, this.layout);
    if (this.chosen) this.scroller.reveal(this.order.indexOf(this.chosen));
  }

  // Only the user reorders the list, so a verdict never moves a scan from under them.
  sort(isResuming) {
    const which = byId("which").value;
    const scans = this.run.scans.filter((scan) => which === "all" || which === (scan.verdict ?? "undecided"));
    this.order = this.sorting.of(scans, byId("filter").value);
    this.scroller.show(this.order, this.layout);
    const undecided = this.order.find((scan) => isResuming && !scan.verdict && !scan.unusable);
    this.choose(undecided ?? this.order[0]);
  }

  choose(scan) {
    const at = this.order.indexOf(scan);
    this.chosen = scan;
    byId("position").textContent = `${grouped(at + 1)} of ${grouped(this.order.length)}`;
    if (at >= 0) this.scroller.reveal(at);
    this.refresh();
    this.onchoose(scan, this.order.slice(at + 1, at + 3));
  }

  move(steps) {
    this.choose(this.order[this.order.indexOf(this.chosen) + steps] ?? this.chosen);
  }

  // The scans whose pictures are wholly in view.
  inView() {
    const { top, bottom } = this.scroller.node.getBoundingClientRect();
    const isSeen = ({ node }) => {
      const box = node.getBoundingClientRect();
      return node.querySelector("canvas") && box.top >= top - 1 && box.bottom <= bottom + 1;
    };
    const seen = [...this.scroller.shown].filter(([, cell]) => isSeen(cell)).map(([scan]) => scan);
    return seen.sort((a, b) => this.order.indexOf(a) - this.order.indexOf(b));
  }

  // Chooses the scan after this one, at the top of the view.
  turnPast(scan) {
    this.scroller.node.scrollTop = this.scroller.node.scrollHeight;
    this.choose(this.order[this.order.indexOf(scan) + 1] ?? scan);
  }

  // After a change to scans. With `hasNewShapes`, those are fetched too.
  refresh(hasNewShapes) {
    if (hasNewShapes) this.scroller.show(this.order, this.layout);
    for (const cell of this.scroller.shown.values()) cell.refresh();
  }

  cell(scan, node, kind, fill) {
    const refresh = () => {
      node.className = `${kind} ${toneOf(scan)} ${scan === this.chosen ? "chosen" : ""}`;
      fill();
    };
    node.onclick = () => this.choose(scan);
    node.title = scan.name;
    refresh();
    return { node, refresh };
  }

  row(scan) {
    const node = element("div");
    const part = ({ kind, cell }) => element("div", { class: kind }, ...cell(scan, this.run.template));
    return this.cell(scan, node, "row", () => node.replaceChildren(...COLUMNS.map(part)));
  }

  card(scan) {
    const [blank, tags] = [element("div", { class: "view" }), element("div", { class: "tags" })];
    const confidence = element("span", { class: "number" }, scan.confidence?.toFixed(2) ?? "");
    const caption = element("figcaption", {}, element("span", { class: "name" }, scan.name), confidence);
    const node = element("figure", {}, blank, tags, caption);
    let view = null;
    const load = async () => {
      const shape = await shapeOf(scan, "thumbnail");
      if (!node.isConnected) return;
      view = this.stage.add(shape, scan.name);
      view.dots = this.run.landmarks.map((marked) => ({ ...marked, text: "" }));
      view.canvas.tabIndex = -1;
      blank.replaceWith(view.node);
    };
    const timer = scan.unusable ? null : setTimeout(() => load().catch(showFailure), LINGER);
    const drop = () => {
      clearTimeout(timer);
      if (view) this.stage.remove(view);
    };
    const fill = () => tags.replaceChildren(...tagsOf(scan, this.run.template));
    return { ...this.cell(scan, node, "card", fill), drop };
  }
}
