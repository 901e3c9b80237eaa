// Pairs of clicked points, and matching a scan again by them.

import { byId, counted, download } from "../../report/page/dom.js";
import { ask, showFailure } from "./server.js";

// Milliseconds between questions about the progress.
const POLL = 250;

export class Mending {
  // `onmatched` is awaited once the run has changed.
  constructor(stage, onmatched) {
    Object.assign(this, { stage, onmatched, sides: null, isBusy: false });
    byId("rematch").onclick = () => this.rematch();
    byId("unpick").onclick = () => this.unpick();
    byId("cancel").onclick = () => this.end();
    byId("save-points").onclick = () => this.save();
  }

  // Each side is {scan, view}: first the scan to mend, and then the one that it is matched by.
  begin(sides) {
    if (this.isBusy) return;
    this.sides = sides.map((side) => ({ ...side, ownDots: side.view.dots }));
    this.picks = [];
    for (const side of this.sides) {
      side.view.onpick = (marked) => {
        if (marked) this.picks.push({ side, marked });
        this.show();
        return true;
      };
    }
    this.show();
  }

  end() {
    for (const { view, ownDots } of this.sides ?? []) Object.assign(view, { dots: ownDots, onpick: null });
    this.sides = null;
    this.show();
  }

  unpick() {
    this.picks.pop();
    this.show();
  }

  pointsOf(side) {
    return this.picks.filter((pick) => pick.side === side).map((pick) => pick.marked);
  }

  show() {
    [byId("deciding").hidden, byId("mending").hidden] = [Boolean(this.sides), !this.sides];
    this.stage.set({});
    if (!this.isBusy) byId("mend-note").textContent = "";
    if (!this.sides) return;
    for (const side of this.sides) {
      side.view.dots = this.pointsOf(side).map((marked, at) => ({ ...marked, text: at + 1 }));
    }
    const [own, other] = this.sides.map((side) => side.view.dots.length);
    for (const id of ["rematch", "save-points"]) byId(id).disabled = !own || own !== other;
    const lagging = this.sides[own < other ? 0 : 1].scan.name;
    byId("mend-note").textContent =
      own === other
        ? `${counted(own, "pair")}. Click the same point on both. Four pairs, far apart, settle a turn.`
        : `Now click point ${Math.min(own, other) + 1} on ${lagging}.`;
  }

  // For each side, its name and its points in its file's coordinates.
  points() {
    return this.sides.map((side) => {
      const { shape } = side.view;
      const positions = this.pointsOf(side).map((marked) => shape.positionAt(marked.spots.get(shape)));
      return { name: side.scan.name, positions };
    });
  }

  async save() {
    const name = `${this.sides[0].scan.name}-landmarks.csv`;
    const text = await ask("points", {}, { sides: this.points() }).catch(showFailure);
    if (text) download(new Blob([text], { type: "text/csv" }), name);
  }

  async rematch() {
    if (byId("rematch").disabled) return;
    const request = { sides: this.points(), isExact: byId("exact").checked };
    const [{ name }] = request.sides;
    const say = (words) => {
      byId("mend-note").textContent = words;
    };
    this.isBusy = true;
    say(`Matching ${name} again…`);
    try {
      let progress = await ask("mend", {}, request);
      this.end();
      while (progress.state === "running") {
        say(`Matching ${name} again… ${progress.words}`);
        await new Promise((resolve) => setTimeout(resolve, POLL));
        progress = await ask("progress");
      }
      if (progress.state === "failed") throw new Error(`${name} keeps its match: ${progress.words}`);
      await this.onmatched();
      say(`${name} was matched again. ${progress.words}`);
    } catch (error) {
      say("");
      showFailure(error);
    }
    this.isBusy = false;
  }
}
