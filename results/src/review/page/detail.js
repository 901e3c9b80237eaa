// The chosen scan beside the template, and what is known against it.

import { reasonsOf, tagsOf, toneOf } from "../../report/page/columns.js";
import { byId, digits, element } from "../../report/page/dom.js";
import { shapeOf, showFailure } from "./server.js";

export class Detail {
  constructor(run, stage) {
    // `sides` are {scan, view}, once both are on the screen.
    Object.assign(this, { run, stage, sides: [], turn: 0 });
  }

  // The template's scan, or else the surest other one.
  guideOf(scan) {
    const worth = (it) =>
      4 * (it.verdict !== "rejected") + 2 * (it.name === this.run.template) + it.confidence;
    const others = this.run.scans.filter((it) => it !== scan && !it.unusable);
    return others.reduce((best, it) => (best && worth(best) >= worth(it) ? best : it), null) ?? scan;
  }

  // The shapes of the `coming` scans are fetched ahead.
  async show(scan, coming = []) {
    const turn = ++this.turn;
    const scans = scan && !scan.unusable ? [scan, this.guideOf(scan)] : [];
    this.scan = scan;
    this.describe();
    const shapes = await Promise.all(scans.map((it) => shapeOf(it, "full"))).catch(showFailure);
    if (turn !== this.turn) return;
    const before = this.sides;
    this.sides = (shapes ?? []).map((shape, at) => {
      const view = this.stage.add(shape, scans[at].name, shapes);
      view.dots = this.run.landmarks;
      return { scan: scans[at], view };
    });
    for (const { view } of before) this.stage.remove(view);
    byId("pair").replaceChildren(...this.sides.map((side) => this.card(side)));
    for (const next of coming) if (!next.unusable) shapeOf(next, "full");
  }

  // Whether the chosen scan is the one on the screen: nobody should decide on what they have not seen.
  isShown() {
    return Boolean(this.scan) && this.sides[0]?.scan === this.scan;
  }

  card({ scan, view }) {
    const name = element("span", { class: "name", title: scan.name }, scan.name);
    const caption = element("figcaption", {}, name, ...tagsOf(scan, this.run.template));
    return element("figure", { class: `card ${toneOf(scan)}` }, view.node, caption);
  }

  describe() {
    const { scan } = this;
    byId("note").value = scan?.note ?? "";
    if (!scan) return byId("reasons").replaceChildren("No scan is listed.");
    const known = ["confidence", "distance", "stretch", "size"].filter((key) => scan[key] !== null);
    const measures = known.map((key) => `${key} ${digits(scan[key])}`).join(" · ");
    byId("reasons").replaceChildren(
      ...reasonsOf(scan).map((reason) => element("div", {}, reason)),
      element("div", { class: "hint" }, measures),
      element("div", { class: "hint" }, scan.repairs.length ? `Repaired: ${scan.repairs.join("; ")}.` : ""),
    );
  }
}
