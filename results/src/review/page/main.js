import { byId, element, grouped } from "../../report/page/dom.js";
import { Stage } from "../../report/page/stage.js";
import { Detail } from "./detail.js";
import { List } from "./list.js";
import { Mending } from "./mend.js";
import { address, ask, showFailure } from "./server.js";

// Milliseconds between questions whether the scans of an earlier release have been measured.
const MEASURED_YET = 1000;
const MEASURING =
  "An earlier release made this run. Its scans are being measured, so unusual ones are not named yet.";

const run = { scans: [], landmarks: [] };
const stage = new Stage();
const detail = new Detail(run, stage);
const mending = new Mending(stage, load);
const list = new List(run, stage, (scan, coming) => {
  mending.end();
  detail.show(scan, coming);
});
// For each key, what its verdicts replaced; and the verdicts on their way to the run, in order.
const history = [];
let [saving, unsaved] = [Promise.resolve(), 0];

// Scans keep their objects, and so their places in the list.
async function load() {
  await saving;
  const [now, known] = [await ask("scans"), new Map(run.scans.map((scan) => [scan.name, scan]))];
  const scans = now.scans.map((scan) => Object.assign(known.get(scan.name) ?? {}, scan));
  const landmarks = now.landmarks.map(([text, home]) => ({ text, home, spots: new WeakMap() }));
  Object.assign(run, now, { scans, landmarks });
  document.title = `${run.title} · isomush review`;
  byId("title").textContent = run.title;
  document.querySelector("[data-look=labels]").hidden = !run.hasLabels;
  const notice = [run.warning, run.isMeasuring && MEASURING].filter(Boolean).join(" ");
  Object.assign(byId("run-notice"), { textContent: notice, hidden: !notice });
  showCounts();
  list.refresh(true);
  if (list.chosen) await detail.show(list.chosen);
}

const hasRemark = (scan) => scan.doubtful || scan.unusual || scan.warnings.length;

function showCounts() {
  const count = (applies) => run.scans.filter(applies).length;
  const facts = {
    Scans: run.scans.length,
    "Remarks to decide": count((scan) => !scan.verdict && hasRemark(scan)),
    Accepted: count((scan) => scan.verdict === "accepted"),
    Rejected: count((scan) => scan.verdict === "rejected"),
  };
  const fact = ([name, value]) =>
    element("div", {}, element("dt", {}, name), element("dd", {}, grouped(value)));
  byId("facts").replaceChildren(...Object.entries(facts).map(fact));
}

// The page goes on at once, and takes the verdict back if the run cannot keep it.
function record(scan, { verdict, note }) {
  const [before, { name, number }] = [{ verdict: scan.verdict, note: scan.note }, scan];
  const show = (state) => {
    Object.assign(scan, state);
    showCounts();
    list.refresh();
  };
  show({ verdict, note });
  document.body.dataset.unsaved = ++unsaved;
  saving = saving
    .then(() => ask("mark", {}, { name, number, verdict: verdict && { decision: verdict, note } }))
    .catch((error) => {
      show(before);
      showFailure(new Error(`The verdict on ${name} was not kept: ${error.message}`));
    })
    .finally(() => {
      document.body.dataset.unsaved = --unsaved;
    });
  return before;
}

function decide(verdict) {
  const scan = list.chosen;
  if (!detail.isShown()) return scan?.unusable && list.move(1);
  const before = record(scan, { verdict, note: verdict ? byId("note").value.trim() : "" });
  history.push([{ scan, number: scan.number, before }]);
  list.move(1);
}

// A scan with a remark deserves more than a glance.
function acceptSheet() {
  const seen = list.inView();
  const accept = (scan) => ({
    scan,
    number: scan.number,
    before: record(scan, { verdict: "accepted", note: "" }),
  });
  const accepted = seen.filter((scan) => !scan.verdict && !hasRemark(scan)).map(accept);
  if (accepted.length) history.push(accepted);
  if (seen.length) list.turnPast(seen.at(-1));
}

function undo() {
  const last = history.pop() ?? [];
  for (const { scan, number, before } of last) if (scan.number === number) record(scan, before);
  if (last.length) list.choose(last[0].scan);
}

const ACTIONS = {
  accept: () => decide("accepted"),
  reject: () => decide("rejected"),
  clear: () => decide(null),
  undo,
  screen: acceptSheet,
  mend: () => detail.isShown() && mending.begin(detail.sides),
};
const KEYS = {
  a: ACTIONS.accept,
  r: ACTIONS.reject,
  c: ACTIONS.clear,
  u: undo,
  s: acceptSheet,
  m: ACTIONS.mend,
  j: () => list.move(1),
  k: () => list.move(-1),
  n: () => byId("note").focus(),
  "/": () => byId("filter").focus(),
};
const MENDING_KEYS = {
  enter: () => mending.rematch(),
  u: () => mending.unpick(),
  escape: () => mending.end(),
};

function onKey(event) {
  const key = event.key.toLowerCase();
  if (event.target.matches("[type=text], [type=search]")) {
    if (["enter", "escape"].includes(key)) event.target.blur();
    return;
  }
  const action = (mending.sides ? MENDING_KEYS : KEYS)[key];
  // A key that is held down may leaf through the scans, and decides on one only.
  if (!action || event.ctrlKey || event.metaKey || event.altKey || (event.repeat && !"jk".includes(key)))
    return;
  event.preventDefault();
  action();
}

async function start() {
  for (const [id, action] of Object.entries(ACTIONS)) byId(id).onclick = action;
  document.onkeydown = onKey;
  window.onbeforeunload = (event) => (unsaved ? event.preventDefault() : undefined);
  byId("report").href = address("report");
  byId("failure").onclick = () => showFailure(null);
  byId("note").onchange = ({ target }) => {
    const scan = list.chosen;
    if (scan?.verdict) record(scan, { verdict: scan.verdict, note: target.value.trim() });
  };
  await load();
  list.sort(true);
  if (!run.isMeasuring) return;
  while ((await ask("progress")).isMeasuring)
    await new Promise((resolve) => setTimeout(resolve, MEASURED_YET));
  await load();
  if (!history.length && !mending.sides) list.sort(true);
}

start().catch(showFailure);
