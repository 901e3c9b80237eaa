// All 3D views. They share one camera, one look and one marked point of the template.

import { byId } from "./dom.js";
import { Renderer } from "./renderer.js";
import { FIRST_ROTATION, turned } from "./rotation.js";
import { View } from "./view.js";

const RADIANS_PER_PIXEL = 0.01;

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
    for (const it of ["gap", "stretch", "doubt"]) byId(`${it}-legend`).hidden = look !== it;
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
    if (![...this.views].some((other) => other.shape === view.shape)) this.renderer.release(view.shape);
  }
}
