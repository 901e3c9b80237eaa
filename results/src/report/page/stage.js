// All 3D views. They share one camera, one look and one marked point of the template.

import { byId, element } from "./dom.js";
import { Renderer } from "./renderer.js";
import { dot, FIRST_ROTATION, rotate, turned } from "./rotation.js";

// The share of a view that its shape fills at first.
const FILL = 0.9;
// Shapes have a mean radius of about 1, and nothing reaches this far.
const DEPTH = 12;
const RADIANS_PER_PIXEL = 0.01;
// A press that moves fewer pixels than this is a click.
const CLICK_SLACK = 4;
// A mark is on the far side if some surface is this much in front of it.
const HIDDEN_BY = 0.02;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export class Stage {
  constructor() {
    this.views = new Set();
    this.renderer = new Renderer(() => this.set({}));
    this.resizes = new ResizeObserver(() => this.set({}));
    byId("no-webgl").hidden = Boolean(this.renderer.gl);
    for (const button of byId("looks").children) button.onclick = () => this.paint(button.dataset.look);
    byId("zoom-in").onclick = () => this.zoomBy(1.5);
    byId("zoom-out").onclick = () => this.zoomBy(1 / 1.5);
    byId("roll").onclick = () => this.set({ rotation: turned(this.rotation, 2, -Math.PI / 2) });
    byId("reset").onclick = () => this.reset();
    this.paint("colours");
    this.reset();
  }

  reset() {
    this.set({ rotation: FIRST_ROTATION, zoom: 1, pinned: null, pointed: null });
  }

  paint(look) {
    for (const button of byId("looks").children) button.ariaPressed = String(button.dataset.look === look);
    byId("gap-legend").hidden = look !== "gap";
    byId("doubt-legend").hidden = look !== "doubt";
    this.set({ look });
  }

  zoomBy(factor) {
    this.set({ zoom: Math.min(Math.max(this.zoom * factor, 0.5), 20) });
  }

  turnBy(right, down) {
    const aside = turned(this.rotation, 1, right * RADIANS_PER_PIXEL);
    this.set({ rotation: turned(aside, 0, down * RADIANS_PER_PIXEL) });
  }

  // Changes the shared state. The views catch up once, on the next frame.
  set(changes) {
    Object.assign(this, changes);
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      for (const view of this.views) view.update();
    });
  }

  // A view of a shape, at a scale at which all of `peers` would fit.
  add(shape, label, peers = [shape]) {
    const view = new View(this, shape, label, peers);
    this.views.add(view);
    this.resizes.observe(view.node);
    return view;
  }

  remove(view) {
    this.views.delete(view);
    this.resizes.unobserve(view.node);
  }
}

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

class View {
  constructor(stage, shape, label, peers) {
    Object.assign(this, { stage, shape });
    this.reach = [0, 1].map((axis) => Math.max(...peers.map((peer) => framing(peer).reach[axis])));
    this.canvas = element("canvas", { tabindex: 0, role: "img", "aria-label": label });
    this.mark = element("div", { class: "mark", hidden: "" });
    this.absent = element("div", { class: "absent", hidden: "" }, "not on this scan");
    this.node = element("div", { class: "view" }, this.canvas, this.mark, this.absent);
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
      if (press?.travelled < CLICK_SLACK) stage.set({ pinned: this.under(event) });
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
    return spot && { home: this.shape.homeAt(spot), spots: new Map([[this.shape, spot]]) };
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
      this.stage.renderer.draw(this.canvas, this.shape, { rotation, centre: this.centre, stretch, look });
    }
    this.showMark(pointed ?? pinned, width, height);
  }

  showMark(marked, width, height) {
    const point = this.pointOf(marked);
    this.mark.hidden = !point;
    this.absent.hidden = !marked || Boolean(point);
    if (!point) return;
    const [x, y, depth] = rotate(this.stage.rotation, point);
    this.mark.style.left = `${width / 2 + (x - this.centre[0]) * this.scale}px`;
    this.mark.style.top = `${height / 2 - (y - this.centre[1]) * this.scale}px`;
    this.mark.classList.toggle(
      "behind",
      this.shape.hit(this.stage.rotation, x, y)?.depth > depth + HIDDEN_BY,
    );
  }
}
