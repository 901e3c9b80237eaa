import { objectiveChart, stageChart } from "./charts.js";
import { byId, counted, duration, element, grouped } from "./dom.js";
import { Gallery } from "./gallery.js";
import { showGroups } from "./groups.js";
import { showModel } from "./model.js";
import { Stage } from "./stage.js";
import { showTable } from "./table.js";

function showSummary(data) {
  const count = (key) => data.scans.filter((scan) => scan[key]).length;
  const [doubtful, leftOut] = [count("doubtful"), count("unusable")];
  const iterations = data.objective.at(-1)?.iteration ?? 0;
  document.title = `${data.title} · isomush report`;
  byId("title").textContent = data.title;
  const facts = {
    "Scans matched": grouped(data.scans.length - leftOut),
    Doubtful: grouped(doubtful),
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
    leftOut ? `${counted(leftOut, "file")} could not be used; the table says why.` : "",
  ];
  byId("verdict").textContent = warnings.join(" ").trim();
  byId("verdict").hidden = !doubtful && !leftOut;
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
  showGroups(data, stage);
  objectiveChart(data.objective);
  stageChart(data.seconds);
}

showReport(JSON.parse(byId("data").textContent));
