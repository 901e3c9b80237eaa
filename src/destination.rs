//! Flags of the commands that write results.

use std::path::Path;

use isomush_results::{Existing, IndexBase, MeshFormat, Shard};

use crate::exit::{Exit, Failure};
use crate::output::{counted, say};

#[derive(clap::Args)]
pub(crate) struct ForceFlag {
    /// Replace files that exist
    #[arg(long)]
    force: bool,
}

impl ForceFlag {
    pub(crate) fn existing(&self) -> Existing {
        match self.force {
            true => Existing::Replace,
            false => Existing::Refuse,
        }
    }
}

#[derive(clap::Args)]
pub(crate) struct ShardFlag {
    /// Write only share I of N, counted from 0; all shares have one --out
    #[arg(long, value_name = "I/N", value_parser = shard)]
    pub(crate) shard: Option<Shard>,
}

fn shard(text: &str) -> Result<Shard, &'static str> {
    let parsed = text.split_once('/').and_then(|(index, count)| {
        Some(Shard {
            index: index.parse().ok()?,
            count: count.parse().ok()?,
        })
    });
    (parsed.filter(|it| it.index < it.count.get()))
        .ok_or("write I/N, with I from 0 to N - 1, such as 0/4")
}

#[derive(clap::Args)]
pub(crate) struct BaseFlag {
    /// Vertex numbers count from 1, as in MATLAB and R; "none" is then 0, not -1
    #[arg(long)]
    one_based: bool,
}

impl BaseFlag {
    pub(crate) fn base(&self) -> IndexBase {
        match self.one_based {
            true => IndexBase::One,
            false => IndexBase::Zero,
        }
    }
}

/// One that can hold a texture.
#[derive(Clone, Copy, clap::ValueEnum)]
pub(crate) enum Format {
    Ply,
    Obj,
    Glb,
}

impl From<Format> for MeshFormat {
    fn from(format: Format) -> Self {
        match format {
            Format::Ply => Self::Ply,
            Format::Obj => Self::Obj,
            Format::Glb => Self::Glb,
        }
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub(crate) enum AnyFormat {
    Ply,
    Obj,
    Glb,
    Vtp,
    Stl,
}

impl From<AnyFormat> for MeshFormat {
    fn from(format: AnyFormat) -> Self {
        match format {
            AnyFormat::Ply => Self::Ply,
            AnyFormat::Obj => Self::Obj,
            AnyFormat::Glb => Self::Glb,
            AnyFormat::Vtp => Self::Vtp,
            AnyFormat::Stl => Self::Stl,
        }
    }
}

pub(crate) fn wrote(files: usize, out: &Path) -> Result<Exit, Failure> {
    say(format!(
        "Wrote {} to {}.",
        counted(files, "file"),
        out.display()
    ))?;
    Ok(Exit::Done)
}
