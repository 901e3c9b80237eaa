//! How a process tells a job scheduler that it has ended.

use std::path::PathBuf;
use std::sync::OnceLock;

use crate::exit::Exit;
use crate::output::printable;

/// Kubernetes keeps this much of a termination message, and would drop its beginning.
const LONGEST_MESSAGE: usize = 4000;

/// What a run has to say of its end.
static MESSAGE: OnceLock<String> = OnceLock::new();

#[derive(clap::Args)]
#[command(next_help_heading = "Job schedulers", next_display_order = 1100)]
pub(crate) struct EndFlags {
    /// Exit with 0, and not 4, when a run has finished without some of its files
    #[arg(long, global = true)]
    allow_unusable: bool,
    /// Write how a run ended, or why the command failed, to this file
    #[arg(long, global = true, value_name = "FILE")]
    termination_log: Option<PathBuf>,
}

/// Keeps a message for [`EndFlags::end`]. The first counts.
pub(crate) fn leave_message(message: String) {
    MESSAGE.get_or_init(|| printable(&message));
}

impl EndFlags {
    /// Writes the message that was left, and gives the code to exit with.
    pub(crate) fn end(&self, exit: Exit) -> Exit {
        if let Some((path, message)) = self.termination_log.as_ref().zip(MESSAGE.get()) {
            let fits = |&end: &usize| message.is_char_boundary(end);
            let end = (0..=LONGEST_MESSAGE).rev().find(fits).unwrap_or(0);
            if let Err(error) = std::fs::write(path, &message[..end]) {
                tracing::warn!("cannot write {}: {error}", path.display());
            }
        }
        match exit {
            Exit::Incomplete if self.allow_unusable => Exit::Done,
            exit => exit,
        }
    }
}
