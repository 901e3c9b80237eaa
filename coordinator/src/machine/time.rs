//! What the passing of time does to workers and their tasks.

use std::time::Duration;

use tracing::{info, warn};

use super::{HEARTBEATS_PER_LEASE, Machine, Phase};
use crate::CoordinatorError;
use crate::pass::Trouble;
use crate::schedule::Event;

impl Machine {
    pub(crate) fn handle_tick(&mut self, now: Duration) {
        // A worker is given up a little before its leases, so that their end counts as its death.
        let lease = self.options.lease;
        self.workers
            .drop_silent(lease - lease / HEARTBEATS_PER_LEASE, now);
        let Phase::Running(pass) = &mut self.phase else {
            return;
        };
        let (stage, is_alive) = (pass.stage.name, |worker: &str| self.workers.has(worker));
        let file = |scan: u32| Some(self.state.inputs.get(scan as usize)?.location.to_string());
        for event in pass
            .schedule
            .expire(is_alive, self.workers.able(), lease, now)
        {
            match event {
                Event::Expired { worker } => {
                    self.counts.expired += 1;
                    info!(worker, %stage, "a lease ran out");
                }
                Event::Slow {
                    worker,
                    scans,
                    time,
                } => warn!(
                    worker,
                    %stage,
                    "still waiting for {}, after {} s; to go on without it, start again with --exclude",
                    Vec::from_iter(scans.into_iter().filter_map(file)).join(" and "),
                    time.as_secs()
                ),
                Event::Blamed { scan, why } => pass.leave_out(scan, why.in_words(stage)),
                // Another machine may come back.
                Event::Unproven { .. } if self.workers.has_known_two_machines => {}
                Event::Unproven { scan } => {
                    let file = file(scan).unwrap_or_default();
                    pass.trouble = Some(Trouble::Fatal(CoordinatorError::OneMachineKeepsDying {
                        file,
                    }));
                }
                Event::NobodyToBlame => {
                    let error = CoordinatorError::WorkersKeepDying { stage };
                    pass.trouble = Some(Trouble::Fatal(error));
                }
            }
        }
    }
}
