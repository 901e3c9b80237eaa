//! Why a coordinator stops before its run has finished.

use isomush_store::{Location, StoreError};

/// Why a coordinator stops before its run has finished.
#[derive(Clone, Debug, thiserror::Error)]
pub enum CoordinatorError {
    /// Storage failed, an object is beyond repair, or a newer coordinator took over.
    #[error(transparent)]
    Store(#[from] StoreError),
    /// The command is not the one that the run was started with.
    #[error(
        "this does not fit the run that is there already:{}\n\
         Choose another --out to start afresh, or use `isomush add` for new scans and `isomush add \
         --replace` for changed ones.",
        lines(.0)
    )]
    Changed(Vec<String>),
    /// Files of scans that the run has are not what they were, and nobody asked to match them anew.
    #[error(
        "the run has other versions of these scans:{}\n\
         Nothing was added. The same command with --replace matches them anew, in place of their \
         earlier matches.",
        lines(.0)
    )]
    NeedsReplace(Vec<String>),
    /// Another command's `add` is unfinished.
    #[error(
        "an `add` of these files has not finished, and this is not the command that began it:{}\n\
         Give that again to finish it, or give it up with `isomush add {run} --abort`.",
        lines(.files)
    )]
    OtherAdd {
        /// The run.
        run: Location,
        /// What it was adding.
        files: Vec<String>,
    },
    /// The unusable files leave nothing to match.
    #[error("matching needs two usable scans, and these cannot be used:{}", lines(.0))]
    TooFewUsable(Vec<String>),
    /// The scan that everything was to be matched to is unusable.
    #[error("the reference {0:?} is among the files that cannot be used:{list}", list = lines(.1))]
    UnusableReference(String, Vec<String>),
    /// There are unusable files, and the user wants none.
    #[error(
        "stopped by --strict, because these files cannot be used:{}\n\
         Mend them or take them away, or leave out --strict, and the same command goes on.",
        lines(.0)
    )]
    Strict(Vec<String>),
    /// A task failed on every try.
    #[error("a task of the {stage} stage failed {tries} times; the last time: {cause}")]
    TaskFailed {
        /// The stage.
        stage: &'static str,
        /// How often.
        tries: usize,
        /// What the last worker said.
        cause: String,
    },
    /// Workers die with one task, but with none of its scans alone.
    #[error(
        "workers keep dying in the {stage} stage, and no single scan is to blame; they may need more memory"
    )]
    WorkersKeepDying {
        /// The stage.
        stage: &'static str,
    },
    /// Nothing tells whether a scan or the only machine is at fault.
    #[error(
        "workers keep dying with {file}, but their machine is the only one and gets nothing else done, \
         so it may be at fault itself; try another machine, or go on without the scan with --exclude"
    )]
    OneMachineKeepsDying {
        /// One of the scans that they die with.
        file: String,
    },
    /// An object was damaged again after each recomputation.
    #[error("{0}, and recomputing did not mend it")]
    StillDamaged(String),
    /// A port could not be served.
    #[error("cannot listen on {address}: {cause}")]
    Listen {
        /// The address.
        address: std::net::SocketAddr,
        /// Why.
        cause: String,
    },
    /// The certificate or its key is unusable.
    #[error("cannot use the TLS certificate and key: {0}")]
    Tls(String),
}

impl CoordinatorError {
    /// Whether the inputs are at fault, so that the workers are sent home.
    pub fn is_final(&self) -> bool {
        matches!(
            self,
            Self::TooFewUsable(_) | Self::UnusableReference(..) | Self::Strict(_)
        )
    }
}

/// Enough to see the kind of problem; `isomush status` lists every unusable file.
const MOST_LINES: usize = 100;

fn lines(items: &[String]) -> String {
    let mut text: String = (items.iter().take(MOST_LINES))
        .flat_map(|item| ["\n  ", item])
        .collect();
    if items.len() > MOST_LINES {
        text += &format!("\n  and {} more", items.len() - MOST_LINES);
    }
    text
}
