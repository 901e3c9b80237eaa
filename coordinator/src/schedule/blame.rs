//! Finding the scan that kills or hangs workers, without taking a bad machine's word for it.

use std::collections::BTreeSet;
use std::time::Duration;

use isomush_proto::{Work, machine_of};

use super::Schedule;
use super::task::{Lease, State};

/// One death is usually a lost machine. After two, the task's scans are tried one by one.
pub(super) const DEATHS_BEFORE_PROBING: usize = 2;
/// Five deaths in a row in all: even where one task in ten loses its machine, that is rarely chance.
pub(super) const DEATHS_BEFORE_BLAME: usize = 3;
/// Without any one machine so many must be left, if that has finished a task and if not: a bad
/// machine and two evictions prove nothing.
const DEATHS_ELSEWHERE: [usize; 2] = [2, DEATHS_BEFORE_BLAME];
/// Rounds of probing that may find nobody to blame before the run gives up.
const MOST_EMPTY_SEARCHES: u32 = 3;
/// One machine's word condemns this many scans after its last success in the pass. So a machine
/// that goes bad costs no more.
pub(super) const CREDIT: u32 = 2;
/// A scan that is at work for this many leases is named.
const LEASES_BEFORE_NAMING: u32 = 5;
/// After this many it is left out, but never sooner than the largest scans take.
const HANG: (u32, Duration) = (120, Duration::from_secs(600));

/// What the passing of time has brought.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Event {
    Expired {
        worker: String,
    },
    /// A worker has been at these scans for so long.
    Slow {
        worker: String,
        scans: Vec<u32>,
        time: Duration,
    },
    /// The scan has been taken out of its task.
    Blamed {
        scan: u32,
        why: Blame,
    },
    /// Workers keep dying with a scan, all on a machine that has not shown that it works.
    Unproven {
        scan: u32,
    },
    NobodyToBlame,
}

/// What a scan does to workers, with the machine that says so if only one does.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Blame {
    Kills(Option<String>),
    Hangs(Option<String>),
}

impl Blame {
    pub(crate) fn in_words(&self, stage: &str) -> String {
        let (what, only) = match self {
            Self::Kills(only) => ("kept killing", only),
            Self::Hangs(only) => ("hung", only),
        };
        let assumed = only.iter().map(|machine| {
            format!("; that rests on the machine {machine}, which is assumed to be sound")
        });
        format!(
            "it {what} workers in the {stage} stage{}",
            String::from_iter(assumed)
        )
    }
}

impl Schedule {
    /// Ends the leases that were not renewed for `lease_time`. `able` are the workers that could
    /// try a task.
    pub(crate) fn expire<'a>(
        &mut self,
        is_alive: impl Fn(&str) -> bool,
        able: impl Iterator<Item = &'a String>,
        lease_time: Duration,
        now: Duration,
    ) -> Vec<Event> {
        let (mut events, machines) = (
            Vec::new(),
            BTreeSet::from_iter(able.map(|it| machine_of(it))),
        );
        for at in 0..self.tasks.len() {
            let task = &mut self.tasks[at];
            let is_stale = |lease: &mut Lease| now - lease.renewed > lease_time;
            for lease in task.leases.extract_if(.., is_stale) {
                let worker = lease.worker;
                if !is_alive(&worker) && !lease.is_finished {
                    task.deaths.insert(worker.clone());
                }
                events.push(Event::Expired { worker });
            }
            events.extend(task.leases.iter_mut().filter_map(|it| slow(it, lease_time)));
            events.extend(self.blame_hang(at, &machines, lease_time));
            let task = &self.tasks[at];
            if task.state != State::Open || task.is_being_tried(lease_time, now) {
                continue;
            }
            events.extend(match task.parent {
                None if task.deaths.len() >= DEATHS_BEFORE_PROBING => self.probe(at),
                Some(_) if task.deaths.len() >= DEATHS_BEFORE_BLAME => {
                    self.blame_deaths(at, &machines)
                }
                _ => None,
            });
        }
        events
    }

    /// Whether a worker that has not failed at this task is held up by a slow scan. That ends, one
    /// way or another, and it may be the only kind of worker that can do the task.
    pub(crate) fn awaits_a_slow_worker(&self, at: usize) -> bool {
        let mut leases = self.tasks.iter().flat_map(|task| &task.leases);
        leases.any(|it| it.is_named && !self.tasks[at].has_tried(&it.worker))
    }

    /// Takes a scan out of its task, or out of the task that this one is a probe of.
    pub(crate) fn take_out(&mut self, at: usize, scan: u32) {
        let whole = self.tasks[at].parent.unwrap_or(at);
        self.by_id.remove(&self.tasks[whole].id);
        self.tasks[whole].take_out(scan);
        self.by_id.insert(self.tasks[whole].id, whole);
        let is_its_probe = |&it: &usize| {
            let task = &self.tasks[it];
            task.parent == Some(whole)
                && task.state != State::Done
                && task.work.jobs[0].scan == scan
        };
        if let Some(probe) = (0..self.tasks.len()).find(is_its_probe) {
            self.close(probe);
        }
    }

    fn probe(&mut self, at: usize) -> Option<Event> {
        let task = &mut self.tasks[at];
        if task.empty_searches == MOST_EMPTY_SEARCHES {
            return Some(Event::NobodyToBlame);
        }
        task.empty_searches += 1;
        task.deaths.clear();
        let whole = task.work.clone();
        for job in &whole.jobs {
            self.tasks[at].state = State::Probing;
            let probe = Work {
                jobs: vec![job.clone()],
                probe: true,
                ..whole.clone()
            };
            self.push(probe, Some(at));
        }
        None
    }

    fn blame_deaths(&mut self, probe: usize, machines: &BTreeSet<&str>) -> Option<Event> {
        let task = &self.tasks[probe];
        let (scan, deaths) = (task.work.jobs[0].scan, task.deaths.clone());
        let Some(only) = self.accept(deaths.iter(), DEATHS_ELSEWHERE, machines) else {
            return (deaths.len() >= 2 * DEATHS_BEFORE_BLAME).then_some(Event::Unproven { scan });
        };
        self.take_out(probe, scan);
        Some(Event::Blamed {
            scan,
            why: Blame::Kills(only),
        })
    }

    fn blame_hang(
        &mut self,
        at: usize,
        machines: &BTreeSet<&str>,
        lease: Duration,
    ) -> Option<Event> {
        let limit = HANG.1.max(lease * HANG.0);
        let hangs = |it: &&Lease| !it.is_finished && it.at_work.1 > limit;
        let hung = || self.tasks[at].leases.iter().filter(hangs);
        let scan = *hung().find_map(|it| it.at_work.0.first())?;
        let with_it = hung().filter(|it| it.at_work.0.contains(&scan));
        let workers: Vec<String> = with_it.map(|it| it.worker.clone()).collect();
        if !self.tasks[at].work.jobs.iter().any(|job| job.scan == scan) {
            return None;
        }
        // Other machines that have not tried it in as long again never will.
        let has_waited = hung().any(|it| it.at_work.1 > 2 * limit);
        let machines = if has_waited {
            &BTreeSet::new()
        } else {
            machines
        };
        // A machine that hangs in its first task cannot show that it works, so its word counts once.
        for machine in workers.iter().map(|it| machine_of(it)) {
            self.credit.entry(machine.to_owned()).or_insert(1);
        }
        let only = self.accept(workers.iter(), [1; 2], machines)?;
        self.take_out(at, scan);
        Some(Event::Blamed {
            scan,
            why: Blame::Hangs(only),
        })
    }

    /// Whether the word of these workers stands, and their machine if fewer than `elsewhere` are on
    /// others. That must have shown that it works, must be witness enough alone, and no other may be at hand.
    fn accept<'a>(
        &mut self,
        workers: impl Iterator<Item = &'a String>,
        elsewhere: [usize; 2],
        at_hand: &BTreeSet<&str>,
    ) -> Option<Option<String>> {
        let machines = Vec::from_iter(workers.map(|it| machine_of(it)));
        let others = |own: &&str| machines.iter().filter(|it| *it != own).count();
        let only = machines.iter().copied().min_by_key(others)?;
        let needed = |own: &str| elsewhere[usize::from(!self.credit.contains_key(own))];
        if machines.iter().all(|own| others(own) >= needed(own)) {
            return Some(None);
        }
        let is_enough = machines.len() - others(&only) >= elsewhere[1];
        let is_alone = at_hand.iter().all(|it| *it == only);
        let credit = self
            .credit
            .get_mut(only)
            .filter(|_| is_enough && is_alone)?;
        *credit = credit.checked_sub(1)?;
        Some(Some(only.to_owned()))
    }
}

fn slow(lease: &mut Lease, lease_time: Duration) -> Option<Event> {
    let (scans, time) = &lease.at_work;
    let is_slow = !scans.is_empty() && *time > lease_time * LEASES_BEFORE_NAMING;
    (is_slow && !std::mem::replace(&mut lease.is_named, true)).then(|| Event::Slow {
        worker: lease.worker.clone(),
        scans: scans.clone(),
        time: *time,
    })
}
