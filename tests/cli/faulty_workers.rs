//! Workers that see other files than the coordinator does, or say so, or make no progress.

use isomush_proto::coordinator_client::CoordinatorClient;
use isomush_proto::lease_response::Answer;
use isomush_proto::report_request::Piece;
use isomush_proto::{
    Failure, LeaseRequest, Outcome, Report, ReportRequest, ScanOutcome, Success, Task, VERSION,
    VERSION_KEY, report,
};
use isomush_store::{Object, Place};
use tonic::Request;
use tonic::transport::Channel;

use crate::sandbox::Sandbox;

/// A worker whose every word the test chooses.
struct Scripted(CoordinatorClient<Channel>);

impl Scripted {
    async fn connect(address: &str) -> Self {
        Self(
            CoordinatorClient::connect(format!("http://{address}"))
                .await
                .unwrap(),
        )
    }

    async fn lease(&mut self, worker: &str) -> Task {
        loop {
            let request = versioned(LeaseRequest {
                worker: worker.to_owned(),
                ..LeaseRequest::default()
            });
            if let Some(Answer::Task(task)) =
                self.0.lease(request).await.unwrap().into_inner().answer
            {
                return *task;
            }
        }
    }

    /// Whether the coordinator refutes it.
    async fn report(&mut self, worker: &str, task: &Task, result: report::Result) -> bool {
        let piece = Some(Piece::Report(Report {
            worker: worker.to_owned(),
            task: task.id.clone(),
            result: Some(result),
            others: Vec::new(),
        }));
        let pieces = futures_util::stream::iter([ReportRequest { piece }]);
        self.0
            .report(versioned(pieces))
            .await
            .unwrap()
            .into_inner()
            .is_refuted
    }
}

fn versioned<T>(message: T) -> Request<T> {
    let mut request = Request::new(message);
    (request.metadata_mut()).insert(VERSION_KEY, VERSION.parse().unwrap());
    request
}

/// Says that the task's first scan is unusable.
fn condemn(task: &Task, file_checksum: Vec<u8>) -> report::Result {
    let work = task.work.as_ref().unwrap();
    let (pass, slot) = (work.pass, work.slot);
    let scan = ScanOutcome {
        scan: work.jobs[0].scan,
        unusable: Some("so it seems here".to_owned()),
        file_checksum,
        ..ScanOutcome::default()
    };
    report::Result::Success(Success {
        sheet: Object::new(Place::TaskOutput { pass, slot }, "").key.0,
        outcome: Some(Outcome {
            scans: vec![scan],
            ..Outcome::default()
        }),
        sums: Vec::new(),
    })
}

#[tokio::test]
async fn what_a_worker_says_of_files_and_objects_is_verified() {
    let sandbox = Sandbox::with_foxes(3);
    let (coordinator, address) = sandbox.coordinator(0, "--out run --partition-size 1");
    let mut scripted = Scripted::connect(&address).await;
    for (worker, checksum) in [
        ("lacks-the-file", vec![]),
        ("has-another-file", vec![7; 16]),
    ] {
        let task = scripted.lease(worker).await;
        assert!(
            scripted
                .report(worker, &task, condemn(&task, checksum))
                .await
        );
    }
    let task = scripted.lease("lacks-the-run").await;
    let missing = report::Result::Failure(Failure {
        damaged: Some(task.work.as_ref().unwrap().request.clone()),
        ..Failure::default()
    });
    assert!(scripted.report("lacks-the-run", &task, missing).await);

    sandbox.worker(&address).expect(0);
    let ended = coordinator.expect(0);
    ended
        .says(&["does not see", "lacks-the-file", "lacks-the-run"])
        .never_says("recomputing");
    assert!(sandbox.exports("run") == sandbox.undisturbed());
}

#[tokio::test]
async fn a_task_whose_holders_never_finish_is_done_by_another() {
    let sandbox = Sandbox::with_foxes(3);
    // No lease runs out, as if the holders kept sending heartbeats.
    let (coordinator, address) =
        sandbox.coordinator(0, "--out run --partition-size 1 --lease 100000");
    Scripted::connect(&address).await.lease("stuck").await;
    sandbox.worker(&address).expect(0);
    coordinator.expect(0).says(&["\"slow_worker\":\"stuck\""]);
    assert!(sandbox.exports("run") == sandbox.undisturbed());
}

#[test]
fn a_file_that_the_coordinator_cannot_use_either_is_left_out() {
    let sandbox = Sandbox::with_foxes(3);
    sandbox.write("scans/broken.ply", "ply");
    let (coordinator, address) = sandbox.coordinator(0, "--out run");
    std::fs::remove_file(sandbox.path("scans/fox3.ply")).unwrap();
    sandbox.worker(&address).expect(0);
    let ended = coordinator.expect(4);
    ended
        .says(&["broken.ply", "fox3.ply"])
        .never_says("does not see");
}

/// A path through `/proc/self/cwd` is another folder for a process that was started elsewhere.
#[cfg(target_os = "linux")]
#[test]
fn a_worker_without_the_run_or_the_scans_takes_no_task_and_is_named() {
    use crate::sandbox::QUICK;

    let (sandbox, elsewhere) = (Sandbox::with_foxes(3), Sandbox::new());
    let expected = sandbox.undisturbed();
    let mounted = [
        ("/proc/self/cwd/scans", "", "run1"),
        ("scans", "/proc/self/cwd/", "run2"),
    ];
    for (scans, mount, run) in mounted {
        let mut coordinator = sandbox.spawn(&format!(
            "coordinator {scans} --out {mount}{run} {QUICK} --listen 127.0.0.1:0 --log-format json"
        ));
        let address = coordinator.event("listening")["address"].clone();
        let address = address.as_str().unwrap();
        let mut faulty =
            elsewhere.spawn(&format!("HOSTNAME=faulty worker --coordinator {address}"));
        let named = coordinator.event("unable to work");
        assert!(named["worker"].as_str().unwrap().starts_with("faulty-"));
        faulty.line("taking no tasks");
        sandbox.worker(address).expect(0);
        coordinator.expect(0);
        assert!(sandbox.exports(run) == expected);
        assert!(!elsewhere.path(run).exists());
    }
}
