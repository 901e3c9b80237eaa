//! The coordinator's state for Prometheus.

use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::metrics::info::Info;
use prometheus_client::registry::Registry;

use crate::progress::{Counts, Progress};
use crate::startup::State;

pub(crate) const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

pub(crate) fn render(state: &State) -> String {
    let (stage, progress, counts): (_, Progress, Counts) = match state {
        State::Starting => ("starting", Default::default(), Default::default()),
        State::Failed(_) => ("failed", Default::default(), Default::default()),
        State::Started(handle) => {
            let (progress, counts) = handle.with(|machine, _| (machine.progress(), machine.counts));
            (progress.stage_name(), progress, counts)
        }
    };
    let mut registry = Registry::with_prefix("isomush");
    let stage = Info::new([("stage", stage.to_owned())]);
    registry.register("stage", "The stage in progress", stage);

    let mut gauge = |name, help, value: f64| registry.register(name, help, ConstGauge::new(value));
    gauge("workers", "Live workers", progress.workers as f64);
    gauge("round", "Completed iterations", progress.round.into());
    gauge("pass_scans", "Scans in this pass", progress.scans as f64);
    let done = progress.scans_done as f64;
    gauge("pass_scans_done", "Scans that this pass is done with", done);
    if let Some(objective) = progress.objective {
        gauge("objective", "The latest objective", objective);
    }

    let mut count =
        |name, help, value: u64| registry.register(name, help, ConstCounter::new(value));
    count("tasks_leased", "Tasks handed out", counts.leased);
    count("tasks_completed", "Results counted", counts.completed);
    count("tasks_failed", "Failures reported", counts.failed);
    count("tasks_copied", "Copies of slow tasks", counts.second_copies);
    count("reports_ignored", "Late or repeated", counts.ignored);
    count("leases_expired", "Leases that ran out", counts.expired);
    count("recomputations", "Damaged objects", counts.recomputations);

    let mut text = String::new();
    encode(&mut text, &registry).expect("writing to a string cannot fail");
    text
}
