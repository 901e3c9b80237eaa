// The mean shape, moved along its main modes.

import { scoreChart } from "./charts.js";
import { byId, counted, element } from "./dom.js";
import { Shape, unpack } from "./shape.js";

// How far a slider goes, in standard deviations.
const SLIDER_REACH = 3;

export function showModel({ model, matched, scans, effects, keepsSize, modeReach }, stage) {
  const shape = new Shape(model);
  const mean = shape.points;
  const name = element("span", { class: "name" }, "the mean");
  const view = stage.add(shape, "The mean shape");
  byId("mean").append(element("figure", { class: "card" }, view.node, element("figcaption", {}, name)));
  const without = ", without those that are doubtful, rejected or only scored";
  const which = counted(model.scans, "scan") + (model.scans < matched ? without : "");
  const reach = modeReach ?? SLIDER_REACH;
  const filled = model.incomplete
    ? ` What is missing from ${model.incomplete} is filled from the model.`
    : "";
  byId("model-note").textContent =
    `Of ${which}.${filled} Pose counts as shape, and size ${keepsSize ? "too" : "does not"}. Click a dot to set the sliders to it.`;

  const modes = model.modes.map(({ share, steps }, at) => {
    const slider = element("input", { type: "range", min: -reach, max: reach, step: "any" });
    slider.oninput = () => set(modes.map((mode) => mode.slider.valueAsNumber));
    const number = element("span", { class: "number" });
    const part = element("small", { title: "Its share of the variance" }, `${(100 * share).toFixed(1)}%`);
    const label = element("span", {}, `Mode ${at + 1} `, part);
    byId("modes").append(element("label", { class: "mode" }, label, slider, number));
    return { slider, number, steps: unpack(steps) };
  });

  function set(scores, caption = "the mean, moved along the modes") {
    const points = mean.slice();
    modes.forEach(({ slider, number, steps }, mode) => {
      const score = scores[mode] ?? 0;
      slider.value = score;
      number.textContent = score.toFixed(1).replace("-", "−");
      for (let at = 0; at < points.length; at++) points[at] += score * steps[at];
    });
    name.textContent = caption;
    shape.move(points);
    stage.set({});
  }

  byId("to-mean").onclick = () => set([], "the mean");
  scoreChart(scans, effects?.means.length ? effects : null, (scan) =>
    set(scan.scores, `${scan.name}, from ${counted(modes.length, "mode")}`),
  );
  set([], "the mean");
}
