// The scans side by side, a page at a time, with the template first on every page.

import { reasonsOf, tagsOf, toneOf } from "./columns.js";
import { byId, element, grouped, pager } from "./dom.js";
import { Shape } from "./shape.js";

// Two rows of four, or of five if that holds them all.
const BESIDE_TEMPLATE = 7;
const ON_ONE_PAGE = 9;

export class Gallery {
  constructor(data, stage) {
    const scans = new Map(data.scans.map((scan) => [scan.name, scan]));
    const items = data.shapes.map((packed) => ({ packed, scan: scans.get(packed.name) }));
    [this.lead, ...this.others] = items;
    Object.assign(this, { stage, template: data.template, views: [] });
    this.size = this.others.length <= ON_ONE_PAGE ? this.others.length : BESIDE_TEMPLATE;
    const columns = this.size < 4 ? this.size + 1 : Math.ceil((this.size + 1) / 2);
    byId("gallery").style.setProperty("--columns", columns);
    byId("sample-note").textContent = sampleNote(data, items.length);
    this.open(0);
  }

  has(scan) {
    return [this.lead, ...this.others].some((item) => item.scan === scan);
  }

  reveal(scan) {
    const at = this.others.findIndex((item) => item.scan === scan);
    this.open(at < 0 ? 0 : at - (at % this.size), scan);
    byId("scans").scrollIntoView({ behavior: "smooth" });
  }

  open(first, chosen) {
    const items = [this.lead, ...this.others.slice(first, first + this.size)];
    for (const item of items) item.shape ??= new Shape(item.packed);
    for (const view of this.views) this.stage.remove(view);
    const peers = items.map((item) => item.shape);
    this.views = items.map(({ shape, scan }) => this.stage.add(shape, scan.name, peers));
    const cards = items.map(({ scan }, at) => this.card(scan, this.views[at], scan === chosen));
    byId("gallery").replaceChildren(...cards);
    pager(byId("gallery-pager"), first, this.size, this.others.length, (to) => this.open(to));
  }

  card(scan, view, isChosen) {
    const caption = element(
      "figcaption",
      { title: reasonsOf(scan).join(" ") },
      element("span", { class: "name", title: scan.name }, scan.name),
      ...tagsOf(scan, this.template),
      element("span", { class: "number", title: "Confidence" }, scan.confidence?.toFixed(2) ?? ""),
    );
    const card = element("figure", { class: `card ${toneOf(scan)}` }, view.node, caption);
    card.classList.toggle("chosen", isChosen);
    return card;
  }
}

function sampleNote({ matched }, shown) {
  const held = `This file holds ${shown} of the ${grouped(matched)} scans in 3D; isomush review shows all.`;
  return `The worst come first. ${shown < matched ? held : ""}`;
}
