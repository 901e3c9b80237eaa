//! What goes wrong in one schedule.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use isomush_proto::Stage;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

/// In milliseconds: up to four leases.
pub(crate) const LONG_PAUSE: usize = 20_000;

/// What is wrong with a worker that keeps sending heartbeats.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Defect {
    /// It finds no input file.
    LacksInputs,
    /// It finds no object of the run.
    LacksRun,
    /// The store refuses it.
    LacksCredentials,
    /// It finishes no task.
    Stuck,
}

/// What one scan does to every worker that touches it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Poison {
    Kills(Stage),
    /// Its worker never gets past it in the first stage.
    Hangs,
    /// Its file always answers with an error of the storage.
    Fails,
}

pub(crate) const DEFECTS: [Defect; 4] = [
    Defect::LacksInputs,
    Defect::LacksRun,
    Defect::LacksCredentials,
    Defect::Stuck,
];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Faults {
    pub(crate) workers: u32,
    pub(crate) partition_size: u32,
    /// The chance that a message is lost, and that a report is repeated.
    pub(crate) message_trouble: f64,
    /// The chance that a storage call fails, before or after it takes effect, or stalls.
    pub(crate) storage_trouble: f64,
    /// Crashes and long pauses of workers. Five in a row would rightly condemn a scan.
    pub(crate) worker_mishaps: u32,
    /// Further workers, each with one lasting defect.
    pub(crate) defects: [Option<Defect>; 3],
    pub(crate) coordinator_crashes: u32,
    /// Coordinators that start while another is alive.
    pub(crate) rival_coordinators: u32,
    pub(crate) outages: u32,
    /// Objects that are corrupted or deleted.
    pub(crate) damages: u32,
    pub(crate) poison: Option<Poison>,
    /// A further machine, whose worker dies with any task and is started again.
    pub(crate) has_bad_machine: bool,
    pub(crate) ignores_create_if_absent: bool,
}

impl Faults {
    pub(crate) fn none(poison: Option<Poison>) -> Self {
        Self {
            workers: 2,
            partition_size: 3,
            message_trouble: 0.0,
            storage_trouble: 0.0,
            worker_mishaps: 0,
            defects: [None; 3],
            coordinator_crashes: 0,
            rival_coordinators: 0,
            outages: 0,
            damages: 0,
            poison,
            has_bad_machine: false,
            ignores_create_if_absent: false,
        }
    }

    pub(crate) fn drawn(seed: u64, poison: Option<Poison>) -> Self {
        let mut dice = Pcg64::seed_from_u64(!seed);
        Self {
            workers: dice.random_range(1..=5),
            partition_size: dice.random_range(1..=6),
            message_trouble: dice.random_range(0.0..0.15),
            storage_trouble: dice.random_range(0.0..0.08),
            worker_mishaps: dice.random_range(0..=if poison.is_some() { 2 } else { 4 }),
            coordinator_crashes: dice.random_range(0..=3),
            rival_coordinators: dice.random_range(0..=2),
            outages: dice.random_range(0..=1),
            // Going back would leave the poison out sooner, which is another run.
            damages: dice.random_range(0..=2)
                * u32::from(poison != Some(Poison::Kills(Stage::Project))),
            defects: [(); 3].map(|()| DEFECTS.get(dice.random_range(0..12)).copied()),
            has_bad_machine: dice.random_bool(0.25),
            ..Self::none(poison)
        }
    }
}

/// The one source of chance in a schedule.
#[derive(Clone, Debug)]
pub(crate) struct Dice(Arc<Mutex<Pcg64>>);

impl Dice {
    pub(crate) fn new(seed: u64) -> Self {
        Self(Arc::new(Mutex::new(Pcg64::seed_from_u64(seed))))
    }

    pub(crate) fn chance(&self, probability: f64) -> bool {
        self.0.lock().unwrap().random_bool(probability)
    }

    pub(crate) fn below(&self, count: usize) -> usize {
        self.0.lock().unwrap().random_range(0..count)
    }

    pub(crate) async fn wait_up_to(&self, milliseconds: usize) {
        tokio::time::sleep(Duration::from_millis(self.below(milliseconds) as u64)).await;
    }
}
