// A difference between groups, or the slope of a measure, painted on the mean shape.

import { byId, counted, digits, element } from "./dom.js";
import { dot } from "./rotation.js";
import { Shape, unpack } from "./shape.js";

// Okabe and Ito's colours, which the colour-blind can tell apart. Further groups go round the hues.
const GROUP_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const GOLDEN_ANGLE = 137.5;

// Each group's colour, by its name.
export function groupColours(groups) {
  const colour = (at) => GROUP_COLOURS[at] ?? `hsl(${(at * GOLDEN_ANGLE) % 360} 60% 50%)`;
  return new Map(groups?.means.map(({ name }, at) => [name, colour(at)]));
}

const swatch = (name, colour) => element("span", { class: "swatch", style: `--tone: ${colour}` }, name);

// How far a change moves each vertex outward.
function outward(normals, change) {
  return Float32Array.from({ length: normals.length / 3 }, (_, vertex) => {
    const [normal, step] = [normals, change].map((all) => all.subarray(3 * vertex, 3 * vertex + 3));
    return dot(normal, step) / Math.hypot(...normal) || 0;
  });
}

export function showEffects({ model, effects }, stage) {
  if (!effects) return;
  byId("groups").hidden = false;
  const shape = new Shape(model);
  const [mean, normals, colours] = [shape.points, shape.normals, groupColours(effects)];
  const means = new Map(effects.means.map(({ name, steps }) => [name, unpack(steps)]));
  const caption = element("span", { class: "name" });
  // This look paints a number from 0 to 255 at each vertex, with none in the middle.
  shape.look = "signed";
  const view = stage.add(shape, "The change of shape");
  byId("difference").append(
    element("figure", { class: "card" }, view.node, element("figcaption", {}, caption)),
  );
  const sizes = effects.means.map(({ name, scans }) => `${name}: ${counted(scans, "scan")}`);
  byId("groups-note").textContent = sizes.join("; ");
  for (const node of document.querySelectorAll(".rate")) node.textContent = `q < ${effects.rate}`;
  const swatches = (test) => test.pair?.map((name) => swatch(name, colours.get(name)));

  let chosen = effects.tests[0];
  const rows = effects.tests.map((test) => {
    const bits = unpack(test.differs);
    test.differsAt = (vertex) => (bits[vertex >> 3] >> (vertex & 7)) & 1;
    const moving = shape.doubt.reduce((sum, _, at) => sum + test.differsAt(at), 0) / shape.doubt.length;
    const onclick = () => {
      chosen = test;
      draw();
    };
    const percent = (share) => `${(100 * share).toFixed(1)}%`;
    const numbers = [percent(test.share), digits(test.p, 2), digits(test.sizeP, 2), percent(moving)];
    const cells = numbers.map((number) => element("td", { class: "number" }, number));
    const button = element("button", { type: "button", onclick }, ...(swatches(test) ?? [test.variable]));
    return element("tr", {}, element("td", {}, button), ...cells);
  });
  byId("pairs").tBodies[0].append(...rows);

  // The slider has the two groups, or a measure's lowest and highest value, at -1 and 1.
  function captionAt({ pair, variable, range: [low, , high] }, along) {
    if (!pair) return `${variable} ${digits((low + high + along * (high - low)) / 2)}`;
    const [times, nearer] = [Math.abs(along), pair[along < 0 ? 0 : 1]];
    if (!along) return `halfway between ${pair.join(" and ")}`;
    return times === 1 ? `the mean of ${nearer}` : `${times} times as far as the mean of ${nearer}`;
  }

  function draw() {
    const { pair, variable, range } = chosen;
    const [[a, b], [low, usual, high]] = [pair?.map((name) => means.get(name)) ?? [], range];
    const change = chosen.change ? unpack(chosen.change) : b.map((value, at) => value - a[at]);
    const middle = (at) => (pair ? (a[at] + b[at]) / 2 : (0.5 - (usual - low) / (high - low)) * change[at]);
    const moves = outward(normals, change);
    const largest = moves.reduce((most, move) => Math.max(most, Math.abs(move)), 1e-20);
    const isShown = (vertex) => !byId("only-significant").checked || chosen.differsAt(vertex);
    shape.doubt = Uint8Array.from(moves, (move, at) => 128 + (isShown(at) ? (127 * move) / largest : 0));
    const along = byId("between").valueAsNumber;
    shape.move(mean.map((value, at) => value + middle(at) + (along * change[at]) / 2));
    caption.textContent = captionAt(chosen, along);
    const painted = pair ? `From ${pair.join(" to ")}` : `For one unit of ${variable}`;
    byId("painted").textContent = `${painted}, along the normal, in the files' units`;
    const limit = digits((largest * effects.unit) / (high - low));
    [byId("least").textContent, byId("largest").textContent] = [`−${limit}`, limit];
    const ends = ["lower", "higher"].map((end) => element("span", {}, `${end} ${variable}`));
    byId("ends").replaceChildren(...(swatches(chosen) ?? ends));
    byId("design").textContent = chosen.design;
    for (const [at, row] of rows.entries()) {
      row.querySelector("button").ariaPressed = String(effects.tests[at] === chosen);
    }
    stage.set({});
  }

  byId("between").oninput = draw;
  byId("only-significant").onchange = draw;
  draw();
}
