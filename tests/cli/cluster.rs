//! Coordinators and workers as processes of their own.

use crate::sandbox::{QUICK, Sandbox};

fn port_of(address: &str) -> u16 {
    address.rsplit(':').next().unwrap().parse().unwrap()
}

#[test]
fn one_two_and_five_workers_give_identical_bytes() {
    let sandbox = Sandbox::with_foxes(6);
    let expected = sandbox.undisturbed();
    // With so little memory the last workers cache nothing.
    for (count, partition, memory) in [(1, 4, "1GB"), (2, 3, "1GB"), (5, 1, "1MB")] {
        let flags = format!("--out run{count} --partition-size {partition}");
        let (coordinator, address) = sandbox.coordinator(0, &flags);
        let worker = format!("ISOMUSH_COORDINATOR=http://{address} worker --memory {memory}");
        let workers: Vec<_> = (0..count).map(|_| sandbox.spawn(&worker)).collect();
        coordinator.expect(0);
        workers
            .into_iter()
            .for_each(|worker| drop(worker.expect(0)));
        let run = format!("run{count}");
        assert!(sandbox.exports(&run) == expected, "{count} workers");
        assert_eq!(
            sandbox.status(&run)["objective"],
            sandbox.status("undisturbed")["objective"]
        );
    }
}

#[test]
fn a_worker_outlives_coordinators_and_a_coordinator_outlives_workers() {
    let (sandbox, flags) = (
        Sandbox::with_foxes(4),
        "--out run --lease 1 --partition-size 1",
    );
    let (mut coordinator, address) = sandbox.coordinator(0, flags);
    coordinator.line("waiting for workers");
    let mut worker = sandbox.worker(&address);
    for stage in ["prepare", "link"] {
        coordinator.completes(stage);
        worker = sandbox.worker(&address);
    }
    coordinator.completes("place");
    drop(coordinator);
    worker.line("waiting for the coordinator");
    let (coordinator, _) = sandbox.coordinator(port_of(&address), flags);
    worker.expect(0);
    coordinator.expect(0);
    assert!(sandbox.exports("run") == sandbox.undisturbed());
}

#[test]
fn tasks_that_were_done_before_a_crash_are_not_done_again() {
    let sandbox = Sandbox::with_foxes(8);
    let (coordinator, address) = sandbox.coordinator(0, "--out run --partition-size 1");
    let mut worker = sandbox.spawn(&format!(
        "worker --coordinator {address} --threads 1 --log-level debug"
    ));
    worker.line("slot=4 stage=place");
    drop((coordinator, worker));
    let resumed = sandbox.expect(0, &format!("run scans --out run {QUICK} --log-level debug"));
    resumed.says(&["this task was done before the restart"]);
    assert!(sandbox.exports("run") == sandbox.undisturbed());
    assert_eq!(
        sandbox.status("run")["objective"],
        sandbox.status("undisturbed")["objective"]
    );
}

#[test]
fn the_older_of_two_coordinators_is_fenced_off() {
    let sandbox = Sandbox::with_foxes(2);
    let (older, _) = sandbox.coordinator(0, "--out run");
    let (newer, address) = sandbox.coordinator(0, "--out run");
    older
        .expect(6)
        .says(&["a newer coordinator has taken over"]);
    let rival = format!("coordinator scans --out run {QUICK} --listen {address}");
    sandbox.expect(1, &rival).says(&["cannot listen on"]);
    sandbox.worker(&address).expect(0);
    newer.expect(0);
}

#[cfg(unix)]
#[test]
fn a_terminated_worker_hands_its_tasks_back_and_exits_non_zero() {
    let sandbox = Sandbox::with_foxes(4);
    let (mut coordinator, address) = sandbox.coordinator(0, "--out run --lease 100000");
    let worker = sandbox.worker(&address);
    coordinator.completes("prepare");
    worker.signal("TERM");
    worker.expect(143);
    coordinator.line("a worker left");
    sandbox.worker(&address).expect(0);
    coordinator.expect(0);
}

#[cfg(unix)]
#[test]
fn a_worker_that_missed_the_end_finds_it_in_the_store() {
    let sandbox = Sandbox::with_foxes(3);
    let (mut coordinator, address) = sandbox.coordinator(0, "--out run --lease 1 --linger 0");
    let frozen = sandbox.worker(&address);
    coordinator.completes("prepare");
    frozen.signal("STOP");
    sandbox.worker(&address).expect(0);
    coordinator.expect(0);
    frozen.signal("CONT");
    frozen.expect(0);
    assert!(sandbox.exports("run") == sandbox.undisturbed());
}

#[test]
fn workers_go_home_when_the_input_is_hopeless_or_their_patience_ends() {
    let sandbox = Sandbox::with_foxes(1);
    sandbox.write("scans/broken.ply", "");
    let (coordinator, address) = sandbox.coordinator(0, "--out run");
    sandbox.worker(&address).expect(3).says(&["broken.ply"]);
    coordinator.expect(3).says(&["two usable scans"]);
    let late = sandbox.expect(1, &format!("worker --coordinator {address} --patience 0.2"));
    late.says(&["no coordinator has answered"]);
}

#[test]
fn a_worker_sends_the_sums_of_several_tasks_as_one() {
    let sandbox = Sandbox::with_foxes(6);
    let (coordinator, address) = sandbox.coordinator(0, "--out run --partition-size 1");
    let worker = format!("worker --coordinator {address} --threads 1 --log-level debug");
    let log = sandbox.expect(0, &worker).stderr;
    coordinator.expect(0);
    let sent = log.lines().filter(|line| line.contains("sending the sums"));
    assert!(
        sent.filter(|line| !line.contains("tasks=1")).count() > 0,
        "{log}"
    );
    assert!(sandbox.exports("run") == sandbox.undisturbed());
}
