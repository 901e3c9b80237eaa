//! The real coordinator in a process of its own, driven over gRPC by simulated workers.
//!
//! `cargo bench -p isomush-coordinator --bench scale -- [SCANS [WORKERS [UNIVERSE [BASIS]]]]`
//!
//! The workers do no arithmetic and store only a token output, but send sums of the true size. So
//! the time is the coordinator's own: what an iteration takes however fast the workers are.

mod coordinator;
#[path = "../../tests/simulation/watched_store.rs"]
mod watched_store;
mod workers;

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

/// Tells the child process where its run is.
const RUN_VARIABLE: &str = "ISOMUSH_BENCH_RUN";
const ITERATIONS: u32 = 5;
/// Under `cargo test`: few scans, and sums of 32 MB, eight times the limit on a message.
const TEST_SIZE: [u32; 4] = [3, 3, 20_000, 200];

#[derive(Clone, Copy)]
struct Size {
    scans: u32,
    workers: u32,
    universe: u32,
    basis: u32,
}

fn main() {
    let mut numbers = match std::env::args().any(|word| word == "--bench") {
        true => std::env::args().flat_map(|word| word.parse()).collect(),
        false => TEST_SIZE.to_vec(),
    }
    .into_iter();
    let size = Size {
        scans: numbers.next().unwrap_or(100_000),
        workers: numbers.next().unwrap_or(200),
        universe: numbers.next().unwrap_or(2000),
        basis: numbers.next().unwrap_or(100),
    };
    let mut builder = tokio::runtime::Builder::new_current_thread();
    let runtime = builder.enable_all().build().unwrap();
    if let Ok(run) = std::env::var(RUN_VARIABLE) {
        return runtime.block_on(coordinator::serve(&run, size));
    }

    let run = tempfile::tempdir().unwrap();
    let mut child = Command::new(std::env::current_exe().unwrap())
        .args(std::env::args().skip(1))
        .env(RUN_VARIABLE, run.path())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    let address = lines.next().unwrap().unwrap();
    let traffic = runtime.block_on(workers::drive(&address, size));
    let per_iteration = |total: u64| total as f64 / f64::from(ITERATIONS);
    println!(
        "{} scans, {} workers, M of {} × {}",
        size.scans, size.workers, size.universe, size.basis
    );
    println!(
        "per iteration: {:.0} tasks, {:.0} gRPC calls, {:.1} MB to the coordinator, {:.2} MB from it",
        per_iteration(traffic.tasks.get()),
        per_iteration(traffic.calls.get()),
        per_iteration(traffic.bytes_sent.get()) / 1e6,
        per_iteration(traffic.bytes_received.get()) / 1e6,
    );
    println!(
        "with a report for each task it would be {:.1} MB to the coordinator, {:.2} times as much",
        per_iteration(traffic.bytes_of_tasks.get()) / 1e6,
        traffic.bytes_of_tasks.get() as f64 / traffic.bytes_sent.get() as f64,
    );
    lines.for_each(|line| println!("{}", line.unwrap()));
    assert!(child.wait().unwrap().success());
}
