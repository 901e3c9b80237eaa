use isomush_proto::Job;

use super::blame::{Blame, CREDIT, DEATHS_BEFORE_BLAME, DEATHS_BEFORE_PROBING};
use super::*;

const LEASE: Duration = Duration::from_secs(30);

fn at(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

/// Tasks of two scans each.
fn schedule(tasks: u32) -> Schedule {
    let job = |scan| Job {
        scan,
        ..Job::default()
    };
    let work = |slot| Work {
        slot,
        jobs: vec![job(2 * slot), job(2 * slot + 1)],
        ..Work::default()
    };
    Schedule::new((0..tasks).map(work).collect())
}

fn running(task: &[u8], scans_done: u32, scans: &[u32]) -> Running {
    Running {
        task: task.into(),
        scans_done,
        scans: scans.into(),
        is_finished: false,
    }
}

fn lease(schedule: &mut Schedule, worker: &str, seconds: u64) -> Option<usize> {
    let task = schedule.lease(worker, [].iter(), |_| Some(0), true, LEASE, at(seconds))?;
    let id = task.id;
    schedule.wanted(&id.0)
}

#[test]
fn a_result_after_the_lease_ran_out_counts_once() {
    let mut schedule = schedule(1);
    let task = lease(&mut schedule, "slow", 0).unwrap();
    let id = schedule.tasks[task].id;
    assert_eq!(
        schedule.expire(|_| false, [].iter(), LEASE, at(31)).len(),
        1
    );
    assert_eq!(lease(&mut schedule, "fast", 31), Some(task));
    schedule.succeed(task, "slow", at(32));
    assert!(schedule.is_complete());
    assert_eq!(schedule.wanted(&id.0), None);
    assert!(!schedule.renew("fast", &running(&id.0, 0, &[]), at(33)));
}

#[test]
fn a_straggler_gets_one_second_copy_on_another_worker() {
    let mut schedule = schedule(2);
    let slow = lease(&mut schedule, "slow", 0).unwrap();
    let quick = lease(&mut schedule, "fast", 0).unwrap();
    schedule.succeed(quick, "fast", at(2));
    assert_eq!(lease(&mut schedule, "fast", 5), None);
    assert_eq!(lease(&mut schedule, "slow", 7), None);
    assert_eq!(lease(&mut schedule, "fast", 7), Some(slow));
    assert_eq!(lease(&mut schedule, "third", 18), None);
}

#[test]
fn copies_go_on_for_as_long_as_no_holder_makes_progress() {
    let mut schedule = schedule(1);
    let id = schedule.tasks[0].id.0;
    lease(&mut schedule, "stuck", 0);
    assert_eq!(lease(&mut schedule, "slow", 31), Some(0));
    schedule.renew("slow", &running(&id, 1, &[]), at(80));
    assert_eq!(lease(&mut schedule, "third", 100), None);
    schedule.renew("slow", &running(&id, 1, &[]), at(140));
    assert_eq!(lease(&mut schedule, "third", 141), Some(0));
    assert_eq!(lease(&mut schedule, "fourth", 250), None);
    assert_eq!(lease(&mut schedule, "fourth", 262), Some(0));
}

#[test]
fn a_suspect_task_is_copied_once_its_holder_has_clearly_survived_it() {
    let mut schedule = schedule(1);
    lease(&mut schedule, "dead", 0);
    schedule.expire(|_| false, [].iter(), LEASE, at(31));
    lease(&mut schedule, "stuck", 31);
    assert_eq!(lease(&mut schedule, "idle", 70), None);
    assert_eq!(lease(&mut schedule, "idle", 92), Some(0));
}

#[test]
fn a_finished_task_waits_for_its_worker_and_is_not_blamed_for_its_death() {
    let mut schedule = schedule(3);
    for (task, seconds) in [(0, 0), (1, 10)] {
        lease(&mut schedule, "busy", seconds);
        let id = schedule.tasks[task].id.0;
        schedule.finish("busy", &id, at(seconds + 10));
    }
    lease(&mut schedule, "busy", 20);
    assert_eq!(lease(&mut schedule, "idle", 45), None);
    schedule.expire(|_| false, [].iter(), LEASE, at(60));
    let suspects: Vec<bool> = schedule.tasks.iter().map(Task::is_suspect).collect();
    assert_eq!(suspects, [false, false, true]);
}

#[test]
fn one_worker_s_failures_do_not_end_the_run_while_another_may_come() {
    let mut schedule = schedule(1);
    let task = schedule.task(0);
    for second in 0..MOST_FAILURES as u64 {
        task.hold("broken", at(second));
        task.fail("broken", None, at(second));
    }
    let both = ["broken".to_owned(), "busy".to_owned()];
    assert!(!task.is_hopeless(both[..1].iter(), false, LEASE, at(10)));
    assert!(task.is_hopeless(both[..1].iter(), true, LEASE, at(10)));
    assert!(task.is_hopeless(both[..1].iter(), false, LEASE, at(200)));
    assert!(!task.is_hopeless(both.iter(), false, LEASE, at(9999)));
    task.hold("busy", at(20));
    task.fail("busy", None, at(20));
    assert!(task.is_hopeless(both.iter(), false, LEASE, at(20)));
}

#[test]
fn an_unverified_word_on_a_scan_stands_once_a_second_worker_agrees() {
    let mut schedule = schedule(1);
    let (task, others) = (schedule.task(0), ["third".to_owned()]);
    assert!(task.needs_second_opinion("small", others.iter(), LEASE, at(1)));
    assert!(task.needs_second_opinion("small", others.iter(), LEASE, at(2)));
    assert!(!task.needs_second_opinion("small", [].iter(), LEASE, at(2)));
    assert!(!task.needs_second_opinion("second", others.iter(), LEASE, at(3)));
}

#[test]
fn a_failed_task_waits_and_prefers_another_worker() {
    let mut schedule = schedule(1);
    let task = lease(&mut schedule, "broken", 0).unwrap();
    assert_eq!(schedule.task(task).fail("broken", None, at(1)), 1);
    let repeated = schedule.task(task).fail("broken", None, at(1));
    assert_eq!(repeated, 1);
    assert_eq!(lease(&mut schedule, "sound", 1), None);
    let others = ["sound".to_owned()];
    assert!((schedule.lease("broken", others.iter(), |_| Some(0), true, LEASE, at(2))).is_none());
    assert_eq!(lease(&mut schedule, "sound", 2), Some(task));
}

#[test]
fn a_worker_that_comes_back_or_leaves_in_order_casts_no_suspicion() {
    let mut schedule = schedule(1);
    lease(&mut schedule, "paused", 0);
    schedule.expire(|_| false, [].iter(), LEASE, at(31));
    assert!(schedule.tasks[0].is_suspect());
    schedule.forgive("paused");
    lease(&mut schedule, "leaving", 32);
    schedule.release("leaving", &[]);
    assert_eq!(schedule.expire(|_| false, [].iter(), LEASE, at(99)), []);
    assert!(!schedule.tasks[0].is_suspect());
}

#[test]
fn a_lease_that_never_reached_its_worker_is_not_blamed_for_its_death() {
    let mut schedule = schedule(2);
    lease(&mut schedule, "doomed", 0);
    lease(&mut schedule, "doomed", 1);
    schedule.release("doomed", &[schedule.tasks[1].id.0.to_vec()]);
    schedule.expire(|_| false, [].iter(), LEASE, at(40));
    assert!(!schedule.tasks[0].is_suspect() && schedule.tasks[1].is_suspect());
}

/// Gives each task to a new worker, which dies if `kills` says so.
fn play(schedule: &mut Schedule, kills: impl Fn(&Work) -> bool) -> Vec<Event> {
    play_on(schedule, |turn| format!("machine{turn}-0"), &[], kills)
}

/// The same with workers of these names, while those `at_hand` are busy elsewhere.
fn play_on(
    schedule: &mut Schedule,
    name: fn(u64) -> String,
    at_hand: &[String],
    kills: impl Fn(&Work) -> bool,
) -> Vec<Event> {
    let mut events = Vec::new();
    for turn in 0..100 {
        let (worker, now) = (name(turn), 40 * turn);
        events.extend(schedule.expire(|_| false, at_hand.iter(), LEASE, at(now)));
        if let Some(task) = lease(schedule, &worker, now)
            && !kills(schedule.work(task))
        {
            schedule.succeed(task, &worker, at(now));
        }
    }
    events
}

#[test]
fn the_scan_that_kills_is_found_and_its_neighbour_spared() {
    let mut schedule = schedule(2);
    let mut events = play(&mut schedule, |work| work.jobs.iter().any(|j| j.scan == 2));
    assert_eq!(
        events.pop(),
        Some(Event::Blamed {
            scan: 2,
            why: Blame::Kills(None)
        })
    );
    // Each worker is a new machine, so one death is not among those elsewhere.
    assert_eq!(
        events.len(),
        DEATHS_BEFORE_PROBING + DEATHS_BEFORE_BLAME + 1
    );
    assert!(schedule.is_complete());
    assert_eq!(schedule.progress(), (3, 3));
}

#[test]
fn a_task_that_kills_only_as_a_whole_ends_the_run() {
    let events = play(&mut schedule(1), |work| !work.probe);
    assert!(events.contains(&Event::NobodyToBlame));
    assert!(!events.iter().any(|it| matches!(it, Event::Blamed { .. })));
}

fn blamed(events: Vec<Event>) -> Vec<(u32, Blame)> {
    let blame = |event| match event {
        Event::Blamed { scan, why } => Some((scan, why)),
        _ => None,
    };
    events.into_iter().filter_map(blame).collect()
}

fn on_one_machine(turn: u64) -> String {
    format!("only-{turn}")
}

#[test]
fn a_machine_that_has_done_nothing_condemns_no_scan() {
    let events = play_on(&mut schedule(2), on_one_machine, &[], |_| true);
    assert!(events.iter().any(|it| matches!(it, Event::Unproven { .. })));
    assert_eq!(blamed(events), []);
}

#[test]
fn a_bad_machine_and_two_evictions_condemn_no_scan_whatever_their_names() {
    for names in [["a-0", "b-0", "c-0"], ["c-0", "a-0", "b-0"]] {
        let [bad, first, second] = names;
        let mut schedule = schedule(3);
        for worker in [first, second] {
            let task = lease(&mut schedule, worker, 0).unwrap();
            schedule.succeed(task, worker, at(0));
        }
        // The first two deaths start the probes, and the others fall on one of those.
        for (turn, worker) in (1..).zip(["x-0", "y-0", bad, first, second]) {
            let task = (0..schedule.tasks.len())
                .find(|&it| schedule.tasks[it].state == State::Open)
                .unwrap();
            schedule.tasks[task].hold(worker, at(40 * turn));
            let events = schedule.expire(|_| false, [].iter(), LEASE, at(40 * turn + 39));
            assert_eq!(blamed(events), [], "{names:?}");
        }
        assert_eq!(schedule.tasks[3].deaths.len(), DEATHS_BEFORE_BLAME);
    }
}

#[test]
fn the_only_machine_is_believed_once_it_has_worked_and_unless_another_is_at_hand() {
    let kills = |work: &Work| work.jobs.iter().any(|job| job.scan == 2);
    let alone = play_on(&mut schedule(2), on_one_machine, &[], kills);
    assert_eq!(blamed(alone), [(2, Blame::Kills(Some("only".into())))]);
    let beside = play_on(&mut schedule(2), on_one_machine, &["busy-0".into()], kills);
    assert_eq!(blamed(beside), []);
}

#[test]
fn a_machine_that_goes_bad_costs_a_bounded_number_of_scans() {
    let events = play_on(&mut schedule(6), on_one_machine, &[], |work| work.slot > 0);
    assert_eq!(blamed(events).len(), CREDIT as usize);
}

#[test]
fn a_scan_that_hangs_two_machines_is_named_and_then_left_out() {
    let (mut schedule, workers) = (schedule(1), ["a-0".to_owned(), "b-0".to_owned()]);
    let (stuck, mut events) = (running(&schedule.tasks[0].id.0, 1, &[1]), Vec::new());
    for second in 0..4000 {
        for worker in &workers {
            schedule.renew(worker, &stuck, at(second));
        }
        let new = schedule.expire(|_| true, workers.iter(), LEASE, at(second));
        events.extend(new.into_iter().map(|event| (second, event)));
    }
    let (when, Event::Slow { scans, .. }) = &events[0] else {
        panic!("{events:?}");
    };
    assert!(*when < 200 && *scans == [1]);
    let events = events.into_iter().map(|it| it.1).collect();
    assert_eq!(blamed(events), [(1, Blame::Hangs(None))]);
    assert_eq!(schedule.progress(), (0, 1));
}
