import { evaluationCharts, objectiveChart, stageChart } from "./charts.js";
import { byId, counted, duration, element, grouped } from "./dom.js";
import { showEffects } from "./effects.js";
import { Gallery } from "./gallery.js";
import { showModel } from "./model.js";
import { Stage } from "./stage.js";
import { showTable } from "./table.js";

function showSummary(data) {
  const count = (applies) => data.scans.filter((scan) => !scan.verdict && applies(scan)).length;
  const [doubtful, leftOut] = [count((scan) => scan.doubtful), count((scan) => scan.unusable)];
  const odd = count((scan) => !scan.doubtful && (scan.unusual || scan.warnings.length));
  const rejected = data.scans.filter((scan) => scan.verdict === "rejected").length;
  const iterations = data.objective.at(-1)?.iteration ?? 0;
  document.title = `${data.title} · isomush report`;
  byId("title").textContent = data.title;
  const facts = {
    "Scans matched": grouped(data.matched),
    Doubtful: grouped(doubtful),
    ...(rejected && { Rejected: grouped(rejected) }),
    "Universe points": grouped(data.universeSize),
    Iterations: grouped(iterations),
    Time: duration(data.seconds.reduce((sum, [, time]) => sum + time, 0)),
  };
  for (const [name, value] of Object.entries(facts)) {
    byId("facts").append(element("div", {}, element("dt", {}, name), element("dd", {}, value)));
  }
  const warnings = [
    data.warning ?? "",
    doubtful ? `${counted(doubtful, "scan")} may be matched wrongly: look before you use the results.` : "",
    odd ? `The table has a warning for ${counted(odd, "well-matched scan")}.` : "",
    leftOut ? `${counted(leftOut, "file")} could not be used; the table says why.` : "",
  ];
  byId("verdict").textContent = warnings.join(" ").trim();
  byId("verdict").hidden = !byId("verdict").textContent;
  const end = data.converged ? "Converged after" : "Stopped at the limit of";
  byId("run-note").textContent =
    `${end} ${counted(iterations, "iteration")}, with ${data.basis} basis functions. Route: ${data.route}.`;
  byId("footer").textContent = `Made by isomush ${data.version}. This file is complete, and uses no network.`;
}

function showReport(data) {
  const stage = new Stage();
  showSummary(data);
  showTable(data, new Gallery(data, stage));
  showModel(data, stage);
  showEffects(data, stage);
  evaluationCharts(data.evaluation);
  objectiveChart(data.objective);
  stageChart(data.seconds);
}

showReport(JSON.parse(byId("data").textContent));
