//! How far a run is, and how long it has left.

use std::convert::Infallible;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use isomush_coordinator::Handle;

use crate::output::{BARS, Style, duration, style};

const REDRAW: Duration = Duration::from_millis(200);
/// In a log, a line for each activity and one this often.
const LINE_INTERVAL: Duration = Duration::from_secs(10);
/// An estimate from less than this share of the run is mostly noise.
const LEAST_EVIDENCE: f64 = 0.01;

/// Shows the progress until it is dropped.
pub(crate) async fn show(handle: Handle) -> Infallible {
    let bar = (style() == Style::Terminal).then(|| {
        let look = ProgressStyle::with_template("{bar:28} {pos:>3}%  {wide_msg}");
        let bar = ProgressBar::new(100).with_style(look.expect("the template is valid"));
        BARS.add(bar.with_finish(ProgressFinish::AndClear))
    });
    let (mut start, mut done) = (None, 0.0f64);
    let (mut last_activity, mut next_line) = (None, Instant::now());
    loop {
        tokio::time::sleep(REDRAW).await;
        let progress = handle.progress();
        let is_working = progress.scans > 0 && progress.workers > 0;
        let Some(stage) = progress.stage.filter(|_| is_working) else {
            continue;
        };
        let of_pass = progress.scans_done as f64 / progress.scans as f64;
        done = done.max(isomush_stages::progress(stage, progress.round, of_pass));
        let (started, done_at_start) = *start.get_or_insert((Instant::now(), done));
        let mut text = match stage.is_iterated {
            true => format!("iteration {}", progress.round + 1),
            false => format!("{} of {} scans", progress.scans_done, progress.scans),
        };
        if done - done_at_start > LEAST_EVIDENCE {
            let left = started.elapsed().as_secs_f64() * (1.0 - done) / (done - done_at_start);
            text += &format!(", about {} left", duration(left));
        }
        let (name, percent) = (stage.activity, (done * 100.0) as u64);
        if let Some(bar) = &bar {
            bar.set_position(percent);
            bar.set_message(format!("{name}: {text}"));
        } else if last_activity.replace(name) != Some(name) || Instant::now() >= next_line {
            tracing::info!("{percent:>3}% {name}: {text}");
            next_line = Instant::now() + LINE_INTERVAL;
        }
    }
}
