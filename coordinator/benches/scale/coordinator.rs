//! The child process: the coordinator, with meters on it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use async_trait::async_trait;
use isomush_coordinator::{Coordinator, Options, Order, Security, Server};
use isomush_store::{Files, Input, Parameters, Store};
use object_store::local::LocalFileSystem;
use object_store::path::Path;

use crate::watched_store::{WatchedStore, Watcher};
use crate::{ITERATIONS, Size};

/// Counts storage calls, and takes a reading whenever an M is stored.
#[derive(Debug, Default)]
struct Meter {
    calls: AtomicU64,
    bytes: AtomicU64,
    readings: Mutex<Vec<Reading>>,
}

#[derive(Clone, Copy, Debug)]
struct Reading {
    at: Instant,
    cpu_seconds: f64,
    calls: u64,
    bytes: u64,
}

#[async_trait]
impl Watcher for Meter {
    async fn before(&self) -> object_store::Result<()> {
        self.calls.fetch_add(1, Relaxed);
        Ok(())
    }

    async fn after_put(&self, path: &Path, bytes: usize) -> object_store::Result<()> {
        self.bytes.fetch_add(bytes as u64, Relaxed);
        if path.as_ref().contains("-universe-") {
            self.readings.lock().unwrap().push(Reading {
                at: Instant::now(),
                cpu_seconds: cpu_seconds().unwrap_or(f64::NAN),
                calls: self.calls.load(Relaxed),
                bytes: self.bytes.load(Relaxed),
            });
        }
        Ok(())
    }
}

pub(crate) async fn serve(run: &str, size: Size) {
    let (meter, started) = (Arc::new(Meter::default()), Instant::now());
    let folder = LocalFileSystem::new_with_prefix(run).unwrap();
    let watched = WatchedStore {
        inner: Arc::new(folder.with_fsync(true)),
        watcher: meter.clone(),
    };
    let store = Store::on(Arc::new(watched), run.parse().unwrap());
    let options = Options {
        partition_size: None,
        lease: Duration::from_secs(30),
        strict: false,
        instruction_set: None,
    };
    let server = Server::bind(([127, 0, 0, 1], 0).into(), None, Security::default()).unwrap();
    let files = Files::default();
    let coordinator = Coordinator::start(store, &files, order(size), options, "bench".to_owned());
    let coordinator = coordinator.await.unwrap();
    println!("{}", server.address());
    let serving = server.serve(coordinator.handle().into());
    let running = async {
        coordinator.run().await.unwrap();
        let took = started.elapsed();
        tokio::time::sleep(Duration::from_secs(2)).await;
        took
    };
    let took = tokio::select! {
        took = running => took.as_secs_f64(),
        error = serving => panic!("{error}"),
    };

    let readings = meter.readings.lock().unwrap();
    assert_eq!(readings.len() as u32, 1 + 2 * ITERATIONS);
    let (first, last, count) = (
        readings[0],
        readings[readings.len() - 1],
        f64::from(ITERATIONS),
    );
    println!(
        "per iteration: {:.2} s, {:.2} CPU s in the coordinator, {:.0} storage calls and {:.1} MB stored by it",
        (last.at - first.at).as_secs_f64() / count,
        (last.cpu_seconds - first.cpu_seconds) / count,
        (last.calls - first.calls) as f64 / count,
        (last.bytes - first.bytes) as f64 / count / 1e6,
    );
    let peak = peak_megabytes().unwrap_or(f64::NAN);
    println!("whole run: {took:.1} s, the coordinator's peak memory {peak:.0} MB");
}

fn order(size: Size) -> Order {
    let input = |scan| Input {
        name: format!("subject-{scan:06}"),
        location: format!("s3://bucket/study/scans/subject-{scan:06}.ply")
            .parse()
            .unwrap(),
        size: 200_000,
        version: format!("\"{scan:032x}\""),
        mirror: false,
        landmarks: Vec::new(),
        has_exact_landmarks: false,
        other_ends: Default::default(),
        label: None,
        keeps_side: false,
    };
    Order {
        replace: None,
        parameters: Some(Parameters {
            basis: size.basis as usize,
            samples: Some(size.universe as usize),
            universe: None,
            reference: None,
            extent: isomush_reduce::Extent::Unknown,
            is_prealigned: false,
            tolerance: 0.0,
            max_iterations: ITERATIONS,
            seed: 0,
        }),
        inputs: (0..size.scans).map(input).collect(),
        passed_over: 0,
    }
}

/// On Linux, which counts hundredths of a second.
fn cpu_seconds() -> Option<f64> {
    let stat = std::fs::read_to_string("/proc/self/stat").ok()?;
    let user_and_system = stat.rsplit(')').next()?.split_whitespace().skip(11).take(2);
    (user_and_system.map(|ticks| Some(ticks.parse::<f64>().ok()? / 100.0))).sum()
}

/// On Linux.
fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.split("VmHWM:").nth(1)?.split_whitespace().next()?;
    Some(kibibytes.parse::<f64>().ok()? * 1024.0 / 1e6)
}
