//! Flags that several commands share, and how their values are read.

use std::num::NonZero;
use std::path::Path;
use std::time::Duration;

use clap::builder::{BoolishValueParser, RangedU64ValueParser};
use clap::error::{ContextKind, ContextValue};
use clap::{ArgAction, Command};
use isomush_proto::Token;
use isomush_reduce::Extent;
use isomush_stages::Stopping;
use isomush_store::Parameters;

use crate::exit::Failure;

/// The default of `--basis`.
pub(crate) const DEFAULT_BASIS: usize = 100;
/// Fewer functions cannot tell a body's limbs apart; more take minutes a scan and add only noise.
const BASIS_SIZES: std::ops::RangeInclusive<u64> = 10..=1000;
/// Keeps a task's message, and the loss from one crash, small.
pub(crate) const LARGEST_PARTITION: i64 = 1024;
/// Enough for the cache to hold some hundred scans beside the ones in progress.
const MEMORY_PER_THREAD: u64 = 250_000_000;
const LEAST_DEFAULT_MEMORY: u64 = 1_000_000_000;

/// The settings of the method. A run keeps them for good.
#[derive(clap::Args)]
#[command(next_help_heading = "Method")]
pub(crate) struct MethodFlags {
    /// Basis functions on each scan
    #[arg(long, value_name = "N", default_value_t = DEFAULT_BASIS)]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(BASIS_SIZES))]
    basis: usize,
    /// Points sampled on each scan, or `all` for every vertex as in the paper
    #[arg(long, value_name = "N|all", default_value = "2000", value_parser = samples)]
    samples: Samples,
    /// Points in the universe [default: the template's samples]
    #[arg(long, value_name = "N")]
    universe: Option<NonZero<usize>>,
    /// The scan that becomes the template [default: the most typical]
    #[arg(long, value_name = "NAME")]
    reference: Option<String>,
    /// Any scan may be a part of the reference, which is by default the most complete one
    #[arg(long)]
    partial: bool,
    /// No scan is a part of another, so rim meets rim, as on vessels clipped at agreed places
    #[arg(long)]
    whole: bool,
    /// The scans face the same way, as in a scanner, though they may be shifted
    #[arg(long)]
    prealigned: bool,
    /// Stop when an iteration gains less than this share of the objective; 0 is the paper's rule
    #[arg(long, value_name = "EPSILON", default_value_t = Stopping::DEFAULT.tolerance, value_parser = tolerance)]
    tolerance: f64,
    /// Stop after this many iterations
    #[arg(long, value_name = "N", default_value_t = Stopping::DEFAULT.iterations)]
    max_iterations: u32,
    /// Seed of every random choice
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

#[derive(Clone, Copy)]
struct Samples(Option<usize>);

impl MethodFlags {
    pub(crate) fn parameters(self) -> Result<Parameters, Failure> {
        let universe = self.universe.map(NonZero::get);
        for (flag, points) in [("--samples", self.samples.0), ("--universe", universe)] {
            if let Some(points) = points.filter(|&points| points <= self.basis) {
                return Err(Failure::usage(format!(
                    "{flag} {points} is too few for a basis of {} functions; raise it or lower --basis",
                    self.basis
                )));
            }
        }
        if self.partial && self.whole {
            return Err(Failure::usage(
                "--partial and --whole contradict each other",
            ));
        }
        Ok(Parameters {
            basis: self.basis,
            samples: self.samples.0,
            universe,
            reference: self.reference,
            extent: Extent::of_flags(self.partial, self.whole),
            is_prealigned: self.prealigned,
            tolerance: self.tolerance,
            max_iterations: self.max_iterations,
            seed: self.seed,
        })
    }
}

/// What a worker may use.
#[derive(clap::Args, Default)]
#[command(next_help_heading = "Resources")]
pub(crate) struct ResourceFlags {
    /// Threads for arithmetic [default: every core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZero<u16>>,
    /// Memory to stay within, such as 1GB or 512MiB [default: 250MB a thread, at least 1GB, within a container's limit]
    #[arg(long, value_name = "SIZE", value_parser = bytes)]
    memory: Option<u64>,
}

impl ResourceFlags {
    pub(crate) fn threads(&self) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, NonZero::get);
        self.threads.map_or_else(cores, |count| count.get().into())
    }

    pub(crate) fn memory(&self) -> u64 {
        let default = LEAST_DEFAULT_MEMORY.max(MEMORY_PER_THREAD * self.threads() as u64);
        self.memory
            .unwrap_or_else(|| default.min(crate::cgroup::usable_memory()))
    }
}

/// Gives every `--some-flag` of every command the variable `ISOMUSH_SOME_FLAG`.
pub(crate) fn with_variables(command: Command) -> Command {
    let command = command.mut_args(|argument| {
        let name = argument.get_long().map(|long| long.replace('-', "_"));
        let is_switch = matches!(argument.get_action(), ArgAction::SetTrue);
        let argument = match name {
            Some(name) => argument.env(format!("ISOMUSH_{}", name.to_uppercase())),
            None => argument,
        };
        match is_switch {
            true => argument.value_parser(BoolishValueParser::new()),
            false => argument,
        }
        .hide_env_values(true)
    });
    command.mut_subcommands(with_variables)
}

/// clap quotes the value that it refuses, and a refused URL may hold a password.
pub(crate) fn without_credentials(mut error: clap::Error) -> clap::Error {
    if let Some(ContextValue::String(value)) = error.get(ContextKind::InvalidValue)
        && let Some((scheme, _)) = value.split_once("://")
    {
        let hidden = ContextValue::String(format!("{scheme}://..."));
        error.insert(ContextKind::InvalidValue, hidden);
    }
    error
}

/// Not a value parser, so that a refused token is not quoted.
pub(crate) fn token(text: Option<&str>) -> Result<Option<Token>, Failure> {
    let refused = || Failure::usage("the token must be printable ASCII, and not empty");
    text.map(|text| Token::new(text).ok_or_else(refused))
        .transpose()
}

pub(crate) fn read_pem(path: &Path) -> Result<Vec<u8>, Failure> {
    let refused = |cause: &str| Failure::usage(format!("cannot use {}: {cause}", path.display()));
    let text = std::fs::read_to_string(path).map_err(|error| refused(&error.to_string()))?;
    match text.contains("-----BEGIN ") {
        true => Ok(text.into_bytes()),
        false => Err(refused("it is not in PEM format")),
    }
}

pub(crate) fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|it| (0.0..=1e8).contains(it));
    (seconds.map(Duration::from_secs_f64)).ok_or("expected a number of seconds")
}

fn samples(text: &str) -> Result<Samples, &'static str> {
    match text {
        "all" => Ok(Samples(None)),
        _ => (text.parse().map(|count| Samples(Some(count)))).or(Err("expected a number or `all`")),
    }
}

fn tolerance(text: &str) -> Result<f64, &'static str> {
    let share = text.parse().ok().filter(|it| (0.0..1.0).contains(it));
    share.ok_or("expected a number from 0 to below 1")
}

/// Takes Kubernetes' spellings too: `1G` is 10⁹ bytes and `1Gi` is 2³⁰.
fn bytes(text: &str) -> Result<u64, &'static str> {
    let expected = "expected a size such as 1GB or 512MiB";
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = match text[number.len()..].to_lowercase().trim_end_matches('b') {
        "" => 1.0,
        "m" => 1e6,
        "g" => 1e9,
        "mi" => f64::from(1 << 20),
        "gi" => f64::from(1 << 30),
        _ => return Err(expected),
    };
    let size = unit * number.trim().parse::<f64>().or(Err(expected))?;
    (size >= 1e6).then_some(size as u64).ok_or(expected)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_in_both_kinds_of_unit() {
        let sizes = ["1GB", "1.5 g", "512Mi", "1GiB", "2000000"].map(|text| bytes(text).unwrap());
        assert_eq!(
            sizes,
            [1_000_000_000, 1_500_000_000, 512 << 20, 1 << 30, 2_000_000]
        );
        assert!(
            ["4", "GB", "-1G", "1TB"]
                .iter()
                .all(|it| bytes(it).is_err())
        );
    }
}
