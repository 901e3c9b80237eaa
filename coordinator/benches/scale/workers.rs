//! Workers that answer at once, each on a connection of its own.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use futures_util::future::join_all;
use isomush_proto::coordinator_client::CoordinatorClient;
use isomush_proto::lease_response::Answer;
use isomush_proto::report_request::Piece;
use isomush_proto::{
    AtlasOutcome, ENTRIES_PER_MESSAGE, Entries, HeartbeatRequest, LeaseRequest, Message, Outcome,
    Report, ReportRequest, Running, ScanOutcome, Stage, Success, SumSize, Task, VERSION,
    VERSION_KEY, Work, report,
};
use isomush_stages::{Keeping, stage_named};
use isomush_store::{Checksum, Files, Object, Place, Store, schema};
use tonic::Request;

use crate::Size;

/// One scan in this many fits badly at first, and is seeded again.
const AWKWARD_EVERY: u32 = 100;
const TEMPLATE_SUM: SumSize = SumSize {
    rows: 5000,
    cols: 4,
};

/// Of the assign and project passes.
#[derive(Default)]
pub(crate) struct Traffic {
    pub(crate) tasks: Cell<u64>,
    pub(crate) calls: Cell<u64>,
    pub(crate) bytes_sent: Cell<u64>,
    pub(crate) bytes_received: Cell<u64>,
    is_iterating: Cell<bool>,
}

impl Traffic {
    fn count(&self, sent: usize, received: usize) {
        if self.is_iterating.get() {
            self.calls.update(|calls| calls + 1);
            self.bytes_sent.update(|bytes| bytes + sent as u64);
            self.bytes_received.update(|bytes| bytes + received as u64);
        }
    }
}

pub(crate) async fn drive(address: &str, size: Size) -> Traffic {
    let traffic = Traffic::default();
    join_all((0..size.workers).map(|number| work(address, number, size, &traffic))).await;
    traffic
}

async fn work(address: &str, number: u32, size: Size, traffic: &Traffic) {
    let client = CoordinatorClient::connect(format!("http://{address}")).await;
    let (mut client, worker) = (client.unwrap(), format!("worker-{number:016x}"));
    let (mut beating, running) = (client.clone(), RefCell::new(Vec::new()));
    let heartbeats = async {
        loop {
            tokio::time::sleep(Duration::from_secs(1)).await;
            let heartbeat = HeartbeatRequest {
                worker: worker.clone(),
                running: running.borrow().clone(),
                leaving: false,
            };
            traffic.count(heartbeat.encoded_len(), 0);
            beating.heartbeat(versioned(heartbeat)).await.unwrap();
        }
    };
    let tasks = async {
        loop {
            let request = LeaseRequest {
                worker: worker.clone(),
                running: Vec::new(),
            };
            let task = match client
                .lease(versioned(request))
                .await
                .unwrap()
                .into_inner()
                .answer
            {
                Some(Answer::Task(task)) => task,
                Some(Answer::End(end)) => return assert_eq!(end.failure, None),
                None => continue,
            };
            let stage = task.work.as_ref().unwrap().stage();
            traffic
                .is_iterating
                .set(matches!(stage, Stage::Assign | Stage::Project));
            traffic
                .tasks
                .update(|tasks| tasks + u64::from(traffic.is_iterating.get()));
            traffic.count(worker.len(), task.encoded_len());
            running.replace(vec![Running {
                task: task.id.clone(),
                scans_done: 0,
            }]);
            let (bytes, pieces) = answer(&task, worker.clone(), size).await;
            traffic.count(bytes, 0);
            let messages = pieces.map(|piece| ReportRequest { piece: Some(piece) });
            client
                .report(versioned(futures_util::stream::iter(messages)))
                .await
                .unwrap();
            running.take();
        }
    };
    tokio::select! {
        () = heartbeats => {}
        () = tasks => {}
    }
}

/// The report's size and its pieces.
async fn answer(
    task: &Task,
    worker: String,
    size: Size,
) -> (usize, impl Iterator<Item = Piece> + use<>) {
    let work = task.work.as_ref().unwrap();
    let (pass, slot) = (work.pass, work.slot);
    let output = Object::new(Place::TaskOutput { pass, slot }, task.id.clone());
    let store = Store::open(&task.run.parse().unwrap(), &Files::default()).unwrap();
    store.put(&output).await.unwrap();
    let universe = SumSize {
        rows: size.universe,
        cols: size.basis,
    };
    let declared = stage_named(&work.stage_name).unwrap().sums.iter();
    let sums = declared.map(|sum| match sum.kind.name {
        "universe" => universe,
        _ => TEMPLATE_SUM,
    });
    let sums: Vec<SumSize> = sums.filter(|_| work.wants_sums).collect();
    let lengths = sums.iter().flat_map(|sum| {
        let entries = (sum.rows * sum.cols) as usize;
        let starts = (0..entries).step_by(ENTRIES_PER_MESSAGE);
        starts.map(move |start| ENTRIES_PER_MESSAGE.min(entries - start))
    });
    let lengths: Vec<usize> = lengths.collect();
    // About as large as a true entry, and growing, so that the objective rises.
    let value = ((work.jobs.len() as i64) << 22) * (pass as i64 + 50);
    let report = Report {
        worker,
        task: task.id.clone(),
        result: Some(report::Result::Success(Success {
            sheet: output.key.0,
            outcome: Some(outcome(work)),
            sums,
        })),
    };
    let bytes = report.encoded_len() + 8 * lengths.iter().sum::<usize>();
    let entries = lengths
        .into_iter()
        .map(move |length| Piece::Entries(Entries::of(&vec![value; length])));
    (bytes, std::iter::once(Piece::Report(report)).chain(entries))
}

fn outcome(work: &Work) -> Outcome {
    let found = |scan: u32| {
        let noise = Checksum::of(&scan.to_le_bytes()).0;
        let wobble = |at: usize| 1.0 + f32::from(noise[at % 16]) / 2560.0;
        let mut found = ScanOutcome {
            scan,
            ..ScanOutcome::default()
        };
        let results = match work.stage() {
            Stage::Prepare => &["source", "surface", "basis", "basis"][..],
            Stage::Register => &["fit", "assignment"],
            _ => &[],
        };
        let key = |&kind| {
            Object::new(Place::Result(Some(scan), kind), noise.to_vec())
                .key
                .0
        };
        found.objects = results.iter().map(key).collect();
        match work.stage() {
            Stage::Prepare => {
                let spectrum = (0..32).map(|at| (at + 1) as f32 * wobble(at)).collect();
                found.survey = schema::ShapeSummary {
                    spectrum,
                    ..Default::default()
                }
                .encode_to_vec();
                found.file_checksum = noise.to_vec();
            }
            Stage::Seed if scan.is_multiple_of(AWKWARD_EVERY) => found.misfit = Some(50.0),
            Stage::Seed | Stage::Reseed | Stage::Register => found.misfit = Some(0.1 * wobble(0)),
            _ => return None,
        }
        Some(found)
    };
    let writes = stage_named(&work.stage_name).unwrap().writes.iter();
    let shared = writes.filter(|kind| kind.keeping == Keeping::Shared);
    Outcome {
        shared: (shared.map(|kind| Object::new(Place::Result(None, kind.name), "").key.0))
            .collect(),
        scans: work.jobs.iter().filter_map(|job| found(job.scan)).collect(),
        atlas: (work.stage() == Stage::Atlas).then(AtlasOutcome::default),
    }
}

fn versioned<T>(message: T) -> Request<T> {
    let mut request = Request::new(message);
    (request.metadata_mut()).insert(VERSION_KEY, VERSION.parse().unwrap());
    request
}
