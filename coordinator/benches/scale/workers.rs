//! Workers that answer at once, each on a connection of its own. Like real ones, they add up their
//! sums until the coordinator has no free task.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use futures_util::future::join_all;
use isomush_proto::coordinator_client::CoordinatorClient;
use isomush_proto::lease_response::Answer;
use isomush_proto::report_request::Piece;
use isomush_proto::{
    AtlasOutcome, ENTRIES_PER_MESSAGE, Entries, FinishedTask, HeartbeatRequest, LeaseRequest,
    Message, Outcome, Report, ReportRequest, Running, ScanOutcome, Stage, Success, SumSize, Task,
    VERSION, VERSION_KEY, Work, report,
};
use isomush_stages::{Keeping, stage_named};
use isomush_store::{Checksum, Files, Object, Place, Store, schema};
use tonic::Request;

use crate::Size;

/// One scan in this many is doubtful.
const AWKWARD_EVERY: u32 = 100;
/// As many of the usual M as a worker with 1 GB keeps unsent.
const MOST_UNSENT: usize = 40;

/// Of the assign and project passes.
#[derive(Default)]
pub(crate) struct Traffic {
    pub(crate) tasks: Cell<u64>,
    pub(crate) calls: Cell<u64>,
    /// What the reports would have held if each task had been reported alone.
    pub(crate) bytes_of_tasks: Cell<u64>,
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
        let mut unsent: Vec<Done> = Vec::new();
        loop {
            let finished: Vec<_> = unsent.iter().map(|done| done.id.clone()).collect();
            let request = LeaseRequest {
                instruction_set: String::new(),
                worker: worker.clone(),
                running: finished.clone(),
                at_once: !finished.is_empty(),
                finished,
            };
            let sent = request.encoded_len();
            let answer = client.lease(versioned(request)).await.unwrap().into_inner();
            traffic.count(sent, answer.encoded_len());
            match answer.answer {
                Some(Answer::Task(task)) => {
                    let stage = task.work.as_ref().unwrap().stage();
                    (traffic.is_iterating).set(matches!(stage, Stage::Assign | Stage::Project));
                    running.borrow_mut().push(Running {
                        task: task.id.clone(),
                        ..Running::default()
                    });
                    let done = perform(&task, size).await;
                    if traffic.is_iterating.get() {
                        let bytes = report_of(std::slice::from_ref(&done), &worker).0 as u64;
                        traffic.tasks.update(|tasks| tasks + 1);
                        traffic.bytes_of_tasks.update(|all| all + bytes);
                    }
                    let can_wait = !done.success.sums.is_empty();
                    unsent.retain(|other| other.pass == done.pass);
                    unsent.push(done);
                    if can_wait && unsent.len() < MOST_UNSENT {
                        continue;
                    }
                }
                Some(Answer::End(end)) => return assert_eq!(end.failure, None),
                None => {}
            }
            while !unsent.is_empty() {
                let (bytes, pieces) = report_of(&unsent, &worker);
                traffic.count(bytes, 0);
                let messages = pieces.map(|piece| ReportRequest { piece: Some(piece) });
                let answer = client.report(versioned(futures_util::stream::iter(messages)));
                let unwanted = answer.await.unwrap().into_inner().unwanted;
                unsent.retain(|done| !unwanted.is_empty() && !unwanted.contains(&done.id));
            }
            running.take();
        }
    };
    tokio::select! {
        () = heartbeats => {}
        () = tasks => {}
    }
}

/// A finished task.
struct Done {
    id: Vec<u8>,
    pass: u64,
    success: Success,
    /// Every entry of its sums.
    value: i64,
}

async fn perform(task: &Task, size: Size) -> Done {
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
    let sums = declared.map(|_| universe);
    Done {
        id: task.id.clone(),
        pass,
        success: Success {
            sheet: output.key.0,
            outcome: Some(outcome(work)),
            sums: sums.filter(|_| work.wants_sums).collect(),
        },
        // About as large as a true entry, and growing, so that the objective rises.
        value: ((work.jobs.len() as i64) << 22) * (pass as i64 + 50),
    }
}

/// The size and the pieces of one report of some tasks.
fn report_of(tasks: &[Done], worker: &str) -> (usize, impl Iterator<Item = Piece> + use<>) {
    let lengths = tasks[0].success.sums.iter().flat_map(|sum| {
        let entries = (sum.rows * sum.cols) as usize;
        let starts = (0..entries).step_by(ENTRIES_PER_MESSAGE);
        starts.map(move |start| ENTRIES_PER_MESSAGE.min(entries - start))
    });
    let lengths: Vec<usize> = lengths.collect();
    let value: i64 = tasks.iter().map(|done| done.value).sum();
    let others = tasks[1..].iter().map(|done| FinishedTask {
        task: done.id.clone(),
        success: Some(done.success.clone()),
    });
    let report = Report {
        worker: worker.to_owned(),
        task: tasks[0].id.clone(),
        result: Some(report::Result::Success(tasks[0].success.clone())),
        others: others.collect(),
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
            Stage::Register => {}
            _ if work.stage_name == "place" => {
                let is_awkward = scan.is_multiple_of(AWKWARD_EVERY);
                found.confidence = Some(if is_awkward { 0.1 } else { 0.9 });
                found.misfit = Some(0.1 * wobble(0));
            }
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
        atlas: (work.stage_name == "model").then(AtlasOutcome::default),
    }
}

fn versioned<T>(message: T) -> Request<T> {
    let mut request = Request::new(message);
    (request.metadata_mut()).insert(VERSION_KEY, VERSION.parse().unwrap());
    request
}
