//! The real coordinator, on the real store code, in virtual time and under seeded faults.
//!
//! Only the workers' mathematics is a toy. `ISOMUSH_SCHEDULES` sets the number of schedules.

mod faults;
mod faulty_workers;
mod storage;
mod toy;
mod watched_store;
mod workers;
mod world;

use faults::{DEFECTS, Faults, Poison};
use isomush_proto::Stage;
use world::{Ending, simulate};

const SCHEDULES: u64 = 1000;

#[test]
fn every_schedule_ends_as_the_fault_free_run_does() {
    let schedules = std::env::var("ISOMUSH_SCHEDULES").map_or(SCHEDULES, |n| n.parse().unwrap());
    let poisons = [
        None,
        None,
        None,
        Some(Poison::Kills(Stage::Prepare)),
        Some(Poison::Kills(Stage::Project)),
        Some(Poison::Hangs),
        Some(Poison::Fails),
    ];
    let expected = poisons.map(|poison| simulate(Faults::none(poison), 0));
    let (mut fenced, mut recomputed) = (0, 0);
    for seed in 0..schedules {
        let kind = seed as usize % poisons.len();
        let faults = Faults::drawn(seed, poisons[kind]);
        let ending = simulate(faults, seed);
        let context = format!("seed {seed}: {faults:?}");
        assert_eq!(ending.result, expected[kind].result, "{context}");
        assert_eq!(ending.comeback(), None, "{context}");
        assert_eq!(ending.missing, [], "{context}");
        let has_gone_back = ending.passes != expected[kind].passes;
        assert!(!has_gone_back || faults.damages > 0, "{context}");
        fenced += ending.fenced;
        recomputed += u64::from(has_gone_back);
    }
    println!("{schedules} schedules: {fenced} coordinators fenced, {recomputed} runs recomputed");
    assert!(fenced >= schedules / 10 && recomputed >= schedules / 50);
}

#[test]
fn the_fault_free_run_takes_every_stage_and_cleans_up() {
    let Ending {
        result,
        stages,
        litter,
        ..
    } = simulate(Faults::none(None), 0);
    assert_eq!(stages, isomush_stages::STAGES.len() - 1, "all but restore");
    assert_eq!(result.objective.len(), 1 + 2 * toy::ITERATIONS as usize);
    assert!(result.findings.iter().all(|it| it.confidence.is_some()));
    assert_eq!(litter, 0);
}

#[test]
fn a_scan_that_kills_hangs_or_fails_is_named_and_the_rest_finish() {
    for (poison, cause) in [
        (
            Poison::Kills(Stage::Project),
            "it kept killing workers in the project stage",
        ),
        (Poison::Hangs, "it hung workers in the prepare stage"),
        (Poison::Fails, "it answers 500"),
    ] {
        let findings = simulate(Faults::none(Some(poison)), 0).result.findings;
        for (scan, finding) in (0..).zip(findings) {
            let is_named = finding.unusable.map(|it| it.contains(cause));
            assert_eq!(
                is_named,
                (scan == toy::POISON).then_some(true),
                "{poison:?}"
            );
            assert_eq!(finding.confidence.is_none(), scan == toy::POISON);
        }
    }
}

#[test]
fn a_machine_that_keeps_crashing_costs_no_scan() {
    let expected = simulate(Faults::none(None), 0);
    for seed in 0..30 {
        let faults = Faults {
            workers: 1,
            has_bad_machine: true,
            ..Faults::none(None)
        };
        assert_eq!(
            simulate(faults, seed).result,
            expected.result,
            "seed {seed}"
        );
    }
}

#[test]
fn a_coordinator_s_crash_loses_only_the_tasks_in_flight() {
    let calm = Faults {
        workers: 1,
        partition_size: 1,
        ..Faults::none(None)
    };
    let needed = simulate(calm, 0).computed;
    for seed in 0..50 {
        let crashes = Faults {
            coordinator_crashes: 3,
            ..calm
        };
        let computed = simulate(crashes, seed).computed;
        assert!(
            computed <= needed + 3,
            "seed {seed}: {computed} of {needed}"
        );
    }
}

#[test]
fn faulty_workers_cost_no_scan_no_pass_and_no_coordinator() {
    let expected = simulate(Faults::none(None), 0);
    for (seed, defect) in (0..60).zip(DEFECTS.into_iter().cycle()) {
        let faults = Faults {
            workers: 1,
            defects: [0, 1, 2].map(|at| (at <= seed % 3).then_some(defect)),
            ..Faults::none(None)
        };
        let (ending, context) = (simulate(faults, seed), format!("seed {seed}: {defect:?}"));
        assert_eq!(ending.result, expected.result, "{context}");
        assert_eq!(
            (ending.passes, ending.failed),
            (expected.passes, 0),
            "{context}"
        );
    }
}

#[test]
fn sums_arrive_once_for_each_worker_however_many_tasks_there_are() {
    let sums_sent = |partition_size| {
        let faults = Faults {
            workers: 1,
            partition_size,
            ..Faults::none(None)
        };
        simulate(faults, 0).sums_sent
    };
    assert!(sums_sent(10) > 0);
    assert_eq!(sums_sent(1), sums_sent(10));
}

#[test]
fn a_store_without_create_if_absent_is_noticed() {
    let is_noticed = |seed| {
        let faults = Faults {
            rival_coordinators: 2,
            ignores_create_if_absent: true,
            ..Faults::none(None)
        };
        simulate(faults, seed).comeback().is_some()
    };
    assert!((0..50).any(is_noticed));
}
