// Two groups' difference, painted on the mean shape.

import { byId, counted, element } from "./dom.js";
import { Shape, unpack } from "./shape.js";

// Okabe and Ito's colours, which the colour-blind can tell apart. Further groups go round the hues.
const GROUP_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const GOLDEN_ANGLE = 137.5;

// Each group's colour, by its name.
export function groupColours(groups) {
  const colour = (at) => GROUP_COLOURS[at] ?? `hsl(${(at * GOLDEN_ANGLE) % 360} 60% 50%)`;
  return new Map(groups?.means.map(({ name }, at) => [name, colour(at)]));
}

export const swatch = (name, colour) =>
  element("span", { class: "swatch", style: `--tone: ${colour}` }, name);

export function showGroups({ model, groups }, stage) {
  if (!groups) return;
  byId("groups").hidden = false;
  const shape = new Shape(model);
  const [mean, colours] = [shape.points, groupColours(groups)];
  const means = new Map(groups.means.map(({ name, steps }) => [name, unpack(steps)]));
  const caption = element("span", { class: "name" });
  // This look paints a number from 0 to 255 at each vertex.
  shape.look = "doubt";
  const view = stage.add(shape, "The difference between two groups");
  byId("difference").append(
    element("figure", { class: "card" }, view.node, element("figcaption", {}, caption)),
  );
  const sizes = groups.means.map(({ name, scans }) => `${name}: ${counted(scans, "scan")}`);
  byId("groups-note").textContent = `${sizes.join("; ")}.`;
  for (const node of document.querySelectorAll(".rate")) node.textContent = `q < ${groups.rate}`;

  let chosen = groups.pairs[0];
  const rows = groups.pairs.map((pair) => {
    const bits = unpack(pair.differs);
    pair.differsAt = (vertex) => (bits[vertex >> 3] >> (vertex & 7)) & 1;
    const share = shape.doubt.reduce((sum, _, at) => sum + pair.differsAt(at), 0) / shape.doubt.length;
    const onclick = () => {
      chosen = pair;
      draw();
    };
    const names = [pair.a, pair.b].map((name) => swatch(name, colours.get(name)));
    const numbers = [pair.distance.toPrecision(3), pair.p.toPrecision(2), `${(100 * share).toFixed(1)}%`];
    const cells = numbers.map((number) => element("td", { class: "number" }, number));
    const button = element("button", { type: "button", onclick }, ...names);
    return element("tr", {}, element("td", {}, button), ...cells);
  });
  byId("pairs").tBodies[0].append(...rows);

  function draw() {
    const [a, b] = [means.get(chosen.a), means.get(chosen.b)];
    const apart = (vertex) =>
      Math.hypot(...[0, 1, 2].map((axis) => b[3 * vertex + axis] - a[3 * vertex + axis]));
    const distances = Array.from(shape.doubt, (_, vertex) => apart(vertex));
    const largest = distances.reduce((most, distance) => Math.max(most, distance), 0);
    const isShown = (vertex) => !byId("only-significant").checked || chosen.differsAt(vertex);
    shape.doubt = Uint8Array.from(distances, (distance, at) =>
      isShown(at) ? (255 * distance) / largest : 0,
    );
    // The groups' means are at -1 and 1.
    const along = byId("between").valueAsNumber;
    shape.move(mean.map((value, at) => value + ((1 - along) * a[at] + (1 + along) * b[at]) / 2));
    const [times, nearer] = [Math.abs(along), along < 0 ? chosen.a : chosen.b];
    const moved = times === 1 ? `the mean of ${nearer}` : `${times} times as far as the mean of ${nearer}`;
    caption.textContent = along ? moved : `halfway between ${chosen.a} and ${chosen.b}`;
    byId("largest").textContent = `${Number((largest * groups.unit).toPrecision(3))}`;
    byId("ends").replaceChildren(...[chosen.a, chosen.b].map((name) => swatch(name, colours.get(name))));
    rows.forEach((row, at) => {
      row.querySelector("button").ariaPressed = String(groups.pairs[at] === chosen);
    });
    stage.set({});
  }

  byId("between").oninput = draw;
  byId("only-significant").onchange = draw;
  draw();
}
