//! The command line: one file for each command, and what they share.

mod add;
mod cgroup;
mod compare;
mod completions;
mod coordinator;
mod demo;
mod eval;
mod export;
mod inspect;
mod mark;
mod prune;
mod remove;
mod report;
mod review;
mod run;
mod status;
mod transfer;
mod truth;
mod worker;

mod demo_cohort;
mod destination;
mod ending;
mod exit;
mod flags;
mod hints;
mod inputs;
mod job;
mod landmark_files;
mod landmarks;
mod listing;
mod output;
mod progress;
mod reader;
mod study_flags;
mod summary;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use exit::{Exit, Failure};
use output::LogFlags;

/// Matches a collection of 3D scans to each other, point for point and cycle-consistently.
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    log: LogFlags,
    #[command(flatten)]
    ending: ending::EndFlags,
}

const EXAMPLES: &str = "\
Examples:
  isomush demo --out demo
  isomush run scans/ --out run
  isomush review run
  isomush export meshes run --out meshes";

#[derive(Subcommand)]
enum Command {
    Run(run::Args),
    Add(add::Args),
    Remove(remove::Args),
    Status(status::Args),
    Prune(prune::Args),
    Report(report::Args),
    Review(review::Args),
    Mark(mark::Args),
    Export(export::Args),
    Transfer(transfer::Args),
    Eval(eval::Args),
    Compare(compare::Args),
    Inspect(inspect::Args),
    Demo(demo::Args),
    Coordinator(coordinator::Args),
    Worker(worker::Args),
    Completions(completions::Args),
}

impl Command {
    fn execute(self) -> Result<Exit, Failure> {
        match self {
            Self::Run(args) => run::execute(args),
            Self::Add(args) => add::execute(args),
            Self::Remove(args) => remove::execute(args),
            Self::Status(args) => status::execute(args),
            Self::Prune(args) => prune::execute(args),
            Self::Report(args) => report::execute(args),
            Self::Review(args) => review::execute(args),
            Self::Mark(args) => mark::execute(args),
            Self::Export(args) => export::execute(args),
            Self::Transfer(args) => transfer::execute(args),
            Self::Eval(args) => eval::execute(args),
            Self::Compare(args) => compare::execute(args),
            Self::Inspect(args) => inspect::execute(args),
            Self::Demo(args) => demo::execute(args),
            Self::Coordinator(args) => coordinator::execute(args),
            Self::Worker(args) => worker::execute(args),
            Self::Completions(args) => completions::execute(args, Cli::command()),
        }
    }
}

fn main() -> ExitCode {
    keep_freed_memory();
    let cli = (flags::with_variables(Cli::command()).try_get_matches())
        .and_then(|matches| Cli::from_arg_matches(&matches))
        .unwrap_or_else(|error| flags::without_credentials(error).exit());
    let is_service = matches!(cli.command, Command::Coordinator(_) | Command::Worker(_));
    output::start_logging(&cli.log, is_service);
    let exit = cli.command.execute().unwrap_or_else(|failure| {
        tracing::error!("{failure}");
        ending::leave_message(failure.to_string());
        failure.exit
    });
    ExitCode::from(cli.ending.end(exit) as u8)
}

/// glibc gives large blocks back to the kernel when they are freed, and each stage then pays for
/// fresh pages. Once it has seen one of this size freed, it keeps up to twice as much for reuse.
fn keep_freed_memory() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(16 << 20)));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_has_examples_and_every_flag_a_variable() {
        fn check(command: &clap::Command) {
            let help = command.get_after_help().map(ToString::to_string);
            let has_examples = help.is_some_and(|help| help.contains("  isomush "));
            assert!(has_examples, "{command}");
            let flags = command.get_arguments().filter(|it| !it.is_positional());
            flags.for_each(|flag| assert!(flag.get_env().is_some(), "{flag:?}"));
            command.get_subcommands().for_each(check);
        }
        let command = flags::with_variables(Cli::command());
        check(&command);
        command.debug_assert();
    }
}
