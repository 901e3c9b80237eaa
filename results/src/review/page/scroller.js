// A grid of any number of items, of which only those in view exist.

import { element } from "../../report/page/dom.js";

export class Scroller {
  constructor(node) {
    Object.assign(this, { node, items: [], shown: new Map(), content: element("div") });
    node.append(this.content);
    node.onscroll = () => this.update();
    new ResizeObserver(() => this.update()).observe(node);
  }

  // A layout has the least `width` and the `height` of a cell, and can `make` an item's {node, drop}.
  show(items, layout) {
    for (const item of [...this.shown.keys()]) this.drop(item);
    Object.assign(this, { items, layout });
    this.update();
  }

  drop(item) {
    const cell = this.shown.get(item);
    cell.drop?.();
    cell.node.remove();
    this.shown.delete(item);
  }

  columns() {
    return Math.max(Math.floor(this.node.clientWidth / this.layout.width), 1);
  }

  // Scrolls no further than it takes to show an item, and the row after it.
  reveal(at) {
    const { node, layout } = this;
    const top = Math.floor(at / this.columns()) * layout.height;
    node.scrollTop = Math.min(top, Math.max(node.scrollTop, top + 2 * layout.height - node.clientHeight));
    this.update();
  }

  update() {
    if (!this.layout) return;
    const { node, items, layout } = this;
    const [columns, { height }] = [this.columns(), layout];
    this.content.style.height = `${Math.ceil(items.length / columns) * height}px`;
    const first = Math.floor(node.scrollTop / height) * columns;
    const wanted = items.slice(first, Math.ceil((node.scrollTop + node.clientHeight) / height) * columns);
    for (const item of [...this.shown.keys()]) if (!wanted.includes(item)) this.drop(item);
    for (const [at, item] of wanted.entries()) {
      if (!this.shown.has(item)) {
        this.shown.set(item, layout.make(item));
        this.content.append(this.shown.get(item).node);
      }
      Object.assign(this.shown.get(item).node.style, {
        top: `${Math.floor((first + at) / columns) * height}px`,
        left: `${((at % columns) * 100) / columns}%`,
        width: `${100 / columns}%`,
        height: `${height}px`,
      });
    }
  }
}
