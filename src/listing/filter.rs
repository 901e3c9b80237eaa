//! `--include` and `--exclude`.

use std::path::is_separator;

use glob::Pattern;
use isomush_formats::composed;
use isomush_store::ListedFile;

/// Which of the files below INPUT are looked at.
#[derive(clap::Args, Default)]
pub(crate) struct Filter {
    /// Take only the files whose name, or path below INPUT, fits a pattern such as '*_mask.nii.gz';
    /// may be repeated
    #[arg(long, value_name = "GLOB", value_parser = pattern)]
    include: Vec<Pattern>,
    /// Leave out the files or folders that fit a pattern such as 'derivatives'; may be repeated
    #[arg(long, value_name = "GLOB", value_parser = pattern)]
    exclude: Vec<Pattern>,
}

impl Filter {
    pub(super) fn takes(&self, file: &ListedFile) -> bool {
        (self.include.is_empty() || fits(&self.include, file)) && !fits(&self.exclude, file)
    }

    /// Whether the user has picked the files, so that each is meant to be a scan.
    pub(super) fn picks(&self) -> bool {
        !self.include.is_empty()
    }

    pub(super) fn is_set(&self) -> bool {
        self.picks() || !self.exclude.is_empty()
    }
}

/// A pattern may stand for any stretch of the path's parts.
fn fits(patterns: &[Pattern], file: &ListedFile) -> bool {
    let path = composed(&file.relative);
    let parts: Vec<&str> = path.split(is_separator).collect();
    let stretches = (1..=parts.len()).flat_map(|length| parts.windows(length));
    let mut stretches = stretches
        .take_while(|_| !patterns.is_empty())
        .map(|it| it.join("/"));
    stretches.any(|stretch| patterns.iter().any(|it| it.matches(&stretch)))
}

fn pattern(text: &str) -> Result<Pattern, String> {
    Pattern::new(composed(text).trim_end_matches('/')).map_err(|error| error.msg.to_owned())
}
