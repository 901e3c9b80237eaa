// The objective, the times, the scores and the model's worth.

import { byId, download, drawing, duration, element, saveButton } from "./dom.js";
import { groupColours } from "./effects.js";

const MARGIN = { left: 62, right: 12, top: 8, bottom: 40 };

// What a saved chart needs of the page's style.
const SAVED_STYLES = ["fill", "fill-opacity", "stroke", "stroke-width", "font-family", "font-size"];

// Puts a chart into the element `id`, with a button that saves it.
function showChart(id, svg) {
  const save = () => {
    const copy = svg.cloneNode(true);
    const [own, copied] = [svg, copy].map((root) => [root, ...root.querySelectorAll("*")]);
    for (const [at, node] of copied.entries()) {
      const style = getComputedStyle(own[at]);
      for (const name of ["style", "class"]) node.removeAttribute(name);
      for (const name of SAVED_STYLES) node.setAttribute(name, style.getPropertyValue(name));
    }
    download(new Blob([new XMLSerializer().serializeToString(copy)], { type: "image/svg+xml" }), `${id}.svg`);
  };
  byId(id).append(element("div", { class: "chart" }, svg, saveButton("SVG", save)));
}

// About five round numbers that span the values.
function ticks(values, leastStep) {
  const low = values.reduce((a, b) => Math.min(a, b), 0);
  const high = values.reduce((a, b) => Math.max(a, b), leastStep);
  const rough = Math.max((high - low) / 6, leastStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const [first, last] = [Math.floor(low / step), Math.ceil(high / step)];
  return Array.from({ length: last - first + 1 }, (_, at) => Number(((first + at) * step).toPrecision(6)));
}

// Axes for points {x, y}, and the function that places one.
function axes(points, [width, height], across, up) {
  const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
  const along = (axis) => points.map((point) => point[axis]);
  const [xs, ys] = [ticks(along("x"), across.leastStep), ticks(along("y"), up.leastStep)];
  const share = (value, marks) => (value - marks[0]) / (marks.at(-1) - marks[0]);
  const toX = (x) => left + share(x, xs) * (right - left);
  const toY = (y) => bottom - share(y, ys) * (bottom - top);
  const text = (x, y, anchor, words) => drawing("text", { x, y, "text-anchor": anchor }, words);
  const lines = [
    ...xs.map((x) => `M${toX(x)} ${top}V${bottom}`),
    ...ys.map((y) => `M${left} ${toY(y)}H${right}`),
  ];
  const svg = drawing(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${up.label} against ${across.label}` },
    drawing("path", { class: "grid", d: lines.join("") }),
    ...xs.map((x) => text(toX(x), bottom + 16, "middle", x)),
    ...ys.map((y) => text(left - 7, toY(y) + 4, "end", y)),
    text((left + right) / 2, height - 5, "middle", across.label),
    drawing("g", { transform: "rotate(-90)" }, text(-(top + bottom) / 2, 11, "middle", up.label)),
  );
  return [svg, ({ x, y }) => ({ cx: toX(x), cy: toY(y) })];
}

export function objectiveChart(steps) {
  const points = steps.map((step) => ({
    x: step.iteration - (step.stage === "assign" ? 0.5 : 0),
    y: 100 * (step.value / steps[0].value - 1),
    title: `Iteration ${step.iteration}, after ${step.stage}: f = ${step.value.toPrecision(8)}`,
  }));
  const across = { label: "iteration", leastStep: 1 };
  const [svg, place] = axes(points, [620, 270], across, { label: "gain (%)", leastStep: 0.001 });
  showChart("objective", withCurve(svg, points, place));
}

function withCurve(svg, points, place) {
  const curve = points.map(place).map(({ cx, cy }) => `${cx},${cy}`);
  svg.append(drawing("polyline", { class: "curve", points: curve.join(" ") }));
  for (const point of points) {
    svg.append(drawing("circle", { ...place(point), r: 3 }, drawing("title", {}, point.title)));
  }
  return svg;
}

export function evaluationCharts(rows) {
  if (!rows) return;
  byId("evaluation").hidden = false;
  for (const label of ["compactness", "generalisation", "specificity"]) {
    const points = rows.map((it) => ({
      x: it.modes,
      y: it[label],
      title: `${it.modes}: ${it[label].toPrecision(3)}`,
    }));
    const [svg, place] = axes(
      points,
      [400, 260],
      { label: "modes", leastStep: 1 },
      { label, leastStep: 1e-9 },
    );
    showChart(label, withCurve(svg, points, place));
  }
}

export function stageChart(seconds) {
  const longest = Math.max(...seconds.map(([, time]) => time), 1e-9);
  const bars = seconds.map(([stage, time], at) =>
    drawing(
      "g",
      { class: "stage", transform: `translate(0 ${28 * at + 18})` },
      drawing("text", {}, stage),
      drawing("rect", { x: 80, y: -8, width: (440 * time) / longest, height: 8, rx: 4 }),
      drawing("text", { x: 615, "text-anchor": "end" }, duration(time)),
    ),
  );
  const box = { viewBox: `0 0 620 ${28 * bars.length + 4}`, role: "img", "aria-label": "Time per stage" };
  showChart("stages", drawing("svg", box, ...bars));
}

export function scoreChart(scans, groups, choose) {
  const colours = groupColours(groups);
  const scored = scans.filter((scan) => scan.scores?.length > 1);
  byId("scatter").hidden = !scored.length;
  const points = scored.map((scan) => ({ x: scan.scores[0], y: scan.scores[1], scan }));
  const [across, up] = ["mode 1", "mode 2"].map((label) => ({ label, leastStep: 1 }));
  const [svg, place] = axes(points, [400, 310], across, up);
  const r = points.length > 200 ? 3 : 5.5;
  for (const point of points.sort((a, b) => a.scan.concern - b.scan.concern)) {
    const look = { ...place(point), r, class: point.scan.doubtful ? "doubtful" : "trusted" };
    const { group } = point.scan;
    if (groups) look.style = `--tone: ${colours.get(group) ?? "var(--faint)"}`;
    const name = drawing("title", {}, point.scan.name, group ? ` (${group})` : "");
    svg.append(drawing("circle", { ...look, onclick: () => choose(point.scan) }, name));
  }
  const key = [...colours];
  if (groups && scored.some((scan) => !scan.group)) key.push(["no group", "var(--faint)"]);
  for (const [at, [name, colour]] of key.entries()) {
    const transform = `translate(${MARGIN.left + 115 * (at % 3)} ${324 + 18 * Math.floor(at / 3)})`;
    const mark = drawing("rect", { y: -9, width: 10, height: 10, rx: 5, style: `fill: ${colour}` });
    svg.append(drawing("g", { class: "key", transform }, mark, drawing("text", { x: 15 }, name)));
  }
  svg.viewBox.baseVal.height += 20 * Math.ceil(key.length / 3);
  showChart("scatter", svg);
}
