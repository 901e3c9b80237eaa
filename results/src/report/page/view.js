// One shape on the screen. A marked point is {home, spots}: its point of the template, and its spot on each shape.

import { download, element, saveButton } from "./dom.js";
import { dot, FIRST_ROTATION, rotate } from "./rotation.js";

// A saved picture's longer side, in pixels: a column of a journal at 600 dpi.
const SAVED_PIXELS = 2000;
// The share of a view that its shape fills at first.
const FILL = 0.9;
// Shapes have a mean radius of about 1, and nothing reaches this far.
const DEPTH = 12;
// A press that moves fewer pixels than this is a click.
const CLICK_SLACK = 4;
// A mark is on the far side if some surface is this much in front of it.
const HIDDEN_BY = 0.02;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

// The middle of a shape and its half-widths, as it is first seen.
function framing(shape) {
  if (!shape.framing) {
    const [low, high] = shape.bounds(FIRST_ROTATION);
    const seen = low.map((value, axis) => (value + high[axis]) / 2);
    const column = (axis) => FIRST_ROTATION.map((row) => row[axis]);
    const middle = [0, 1, 2].map((axis) => dot(column(axis), seen));
    shape.framing = { middle, reach: high.map((value, axis) => value - seen[axis]) };
  }
  return shape.framing;
}

export class View {
  constructor(stage, shape, label, peers) {
    // `dots` are marked points that stay, each with a `text`. `onpick` may take a click from the pin.
    Object.assign(this, { stage, shape, dots: [], onpick: null });
    this.reach = [0, 1].map((axis) => Math.max(...peers.map((peer) => framing(peer).reach[axis])));
    this.canvas = element("canvas", { tabindex: 0, role: "img", "aria-label": label });
    this.mark = element("div", { class: "mark", hidden: "" });
    this.absent = element("div", { class: "absent", hidden: "" }, "not on this scan");
    this.drawnDots = element("div");
    const save = saveButton("PNG", () => this.save(`${label}.png`));
    this.node = element("div", { class: "view" }, this.canvas, this.drawnDots, this.mark, this.absent, save);
    this.listen();
  }

  listen() {
    const { canvas, stage } = this;
    let press = null;
    canvas.onpointerdown = (event) => {
      if (event.button !== 0) return;
      canvas.setPointerCapture(event.pointerId);
      press = { last: event, travelled: 0 };
    };
    canvas.onpointermove = (event) => {
      if (!press) return stage.set({ pointed: this.under(event) });
      const [right, down] = [event.clientX - press.last.clientX, event.clientY - press.last.clientY];
      press = { last: event, travelled: press.travelled + Math.hypot(right, down) };
      if (press.travelled < CLICK_SLACK) return;
      stage.set({ pointed: null });
      stage.turnBy(right, down);
    };
    canvas.onpointerup = (event) => {
      if (press?.travelled < CLICK_SLACK) {
        const marked = this.under(event);
        if (!this.onpick?.(marked)) stage.set({ pinned: marked });
      }
      press = null;
    };
    canvas.onpointercancel = () => {
      press = null;
    };
    canvas.onpointerleave = () => stage.set({ pointed: null });
    canvas.onkeydown = (event) => {
      if (!ARROWS[event.key]) return;
      event.preventDefault();
      stage.turnBy(...ARROWS[event.key].map((step) => 15 * step));
    };
    const zoom = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      stage.zoomBy(Math.exp(-Math.min(Math.max(event.deltaY, -25), 25) / 100));
    };
    canvas.addEventListener("wheel", zoom, { passive: false });
  }

  // The spot under the pointer, and the point of the template that it matches.
  under(event) {
    if (!this.centre) return null;
    const box = this.canvas.getBoundingClientRect();
    const x = this.centre[0] + (event.clientX - box.left - box.width / 2) / this.scale;
    const y = this.centre[1] - (event.clientY - box.top - box.height / 2) / this.scale;
    const spot = this.shape.hit(this.stage.rotation, x, y);
    return spot && { home: this.shape.homeAt(spot), spots: new WeakMap([[this.shape, spot]]) };
  }

  // Where a pinned or pointed spot lies on this view's shape, or null.
  pointOf(marked) {
    if (!marked) return null;
    if (!marked.spots.has(this.shape)) marked.spots.set(this.shape, this.shape.find(marked.home));
    const spot = marked.spots.get(this.shape);
    return spot && this.shape.pointAt(spot);
  }

  update() {
    const { rotation, zoom, pinned, pointed } = this.stage;
    const look = this.shape.look ?? this.stage.look;
    const { width, height } = this.node.getBoundingClientRect();
    const { middle } = framing(this.shape);
    const pin = this.pointOf(pinned) ?? middle;
    const pull = Math.max(1 - 1 / zoom ** 2, 0);
    const focus = middle.map((value, axis) => value + pull * (pin[axis] - value));
    this.centre = rotate(rotation, focus);
    this.scale = ((zoom * FILL) / 2) * Math.min(width / this.reach[0], height / this.reach[1]);

    const pixels = [width, height].map((length) => Math.round(length * devicePixelRatio));
    const picture = [...pixels, ...this.centre, rotation, zoom, look, this.shape.points];
    picture.push(this.stage.renderer.program);
    if (picture.some((part, at) => part !== this.picture?.[at])) {
      this.picture = picture;
      if (this.canvas.width !== pixels[0]) this.canvas.width = pixels[0];
      if (this.canvas.height !== pixels[1]) this.canvas.height = pixels[1];
      const stretch = [(2 * this.scale) / width, (2 * this.scale) / height, -1 / DEPTH];
      this.camera = { rotation, centre: this.centre, stretch, look };
      this.stage.renderer.draw(this.canvas, this.shape, this.camera);
      this.shownDots = null;
    }
    if (this.shownDots !== this.dots) {
      this.shownDots = this.dots;
      const nodes = this.dots.map(({ text }) => element("div", { class: "dot" }, text));
      for (const [at, node] of nodes.entries()) this.place(node, this.dots[at], width, height);
      this.drawnDots.replaceChildren(...nodes);
    }
    const marked = pointed ?? pinned;
    this.place(this.mark, marked, width, height);
    this.absent.hidden = !marked || !this.mark.hidden;
  }

  // On a transparent ground.
  save(name) {
    const { width, height } = this.canvas;
    const factor = SAVED_PIXELS / Math.max(width, height);
    const large = element("canvas", {
      width: Math.round(width * factor),
      height: Math.round(height * factor),
    });
    this.stage.renderer.draw(large, this.shape, this.camera);
    large.toBlob((blob) => download(blob, name));
    // Every other picture is copied from that canvas, and would pay for its size.
    Object.assign(this.stage.renderer.canvas, { width, height });
  }

  place(node, marked, width, height) {
    const point = this.pointOf(marked);
    node.hidden = !point;
    if (!point) return;
    const [x, y, depth] = rotate(this.stage.rotation, point);
    node.style.left = `${width / 2 + (x - this.centre[0]) * this.scale}px`;
    node.style.top = `${height / 2 - (y - this.centre[1]) * this.scale}px`;
    node.classList.toggle("behind", this.shape.hit(this.stage.rotation, x, y)?.depth > depth + HIDDEN_BY);
  }
}
