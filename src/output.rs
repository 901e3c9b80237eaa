//! Results go to standard output; progress, warnings and errors to standard error.

use std::fmt;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::sync::{LazyLock, OnceLock};

use indicatif::MultiProgress;
use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;

use crate::exit::{Exit, Failure};

/// The progress bar's place on the terminal. Log lines are written around it.
pub(crate) static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

static STYLE: OnceLock<Style> = OnceLock::new();

/// Who reads standard error.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Style {
    /// A person, as it happens.
    Terminal,
    /// A person, from a file.
    Lines,
    /// A log collector.
    Json,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Logging", next_display_order = 1000)]
pub(crate) struct LogFlags {
    /// How messages on standard error are written
    #[arg(long, global = true, value_name = "FORMAT", default_value = "text")]
    log_format: LogFormat,
    /// The least important messages to show
    #[arg(long, global = true, value_name = "LEVEL", default_value = "info")]
    log_level: LogLevel,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum LogLevel {
    Error,
    Warn,
    Info,
    Debug,
}

/// A service's log has times, and tells of workers and passes. Libraries' own messages are never
/// shown: they quote URLs and headers.
pub(crate) fn start_logging(flags: &LogFlags, is_service: bool) {
    let level = match flags.log_level {
        LogLevel::Error => LevelFilter::ERROR,
        LogLevel::Warn => LevelFilter::WARN,
        LogLevel::Info => LevelFilter::INFO,
        LogLevel::Debug => LevelFilter::DEBUG,
    };
    let inner_level = match flags.log_level {
        LogLevel::Info if !is_service => LevelFilter::WARN,
        _ => level,
    };
    let targets = Targets::new().with_targets([("isomush", level), ("isomush_", inner_level)]);
    let layer = tracing_subscriber::fmt::layer()
        .with_target(false)
        .with_writer(|| AroundBars);
    let layer = match flags.log_format {
        LogFormat::Json => layer.json().flatten_event(true).boxed(),
        LogFormat::Text if is_service => layer.boxed(),
        LogFormat::Text => layer.event_format(Plain).boxed(),
    };
    tracing_subscriber::registry()
        .with(layer)
        .with(targets)
        .init();
    STYLE.get_or_init(|| match flags.log_format {
        LogFormat::Json => Style::Json,
        LogFormat::Text if level == LevelFilter::INFO && io::stderr().is_terminal() => {
            Style::Terminal
        }
        LogFormat::Text => Style::Lines,
    });
}

pub(crate) fn style() -> Style {
    STYLE.get().copied().unwrap_or(Style::Lines)
}

/// Prints a line of the result. A reader that has gone, such as `head`, is no error.
pub(crate) fn say(text: impl fmt::Display) -> Result<(), Failure> {
    match writeln!(io::stdout().lock(), "{}", printable(&text.to_string())) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Failure::new(
            Exit::Failed,
            format!("cannot write the output: {error}"),
        )),
        _ => Ok(()),
    }
}

/// Text without the characters that a terminal would obey, which a file's name may hold. They are
/// spelt as in JSON, so that stays valid.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for letter in text.chars() {
        let turns_direction = matches!(letter, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        match letter.is_control() && !['\n', '\t'].contains(&letter) || turns_direction {
            true => shown += &format!("\\u{:04x}", u32::from(letter)),
            false => shown.push(letter),
        }
    }
    shown
}

/// Such as "1 scan" or "2 scans".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Such as "4.2 s", "3 min 5 s" or "2 h 10 min".
pub(crate) fn duration(seconds: f64) -> String {
    match seconds.round() as u64 {
        ..10 => format!("{seconds:.1} s"),
        whole @ ..60 => format!("{whole} s"),
        whole @ ..3600 => format!("{} min {} s", whole / 60, whole % 60),
        whole => format!("{} h {} min", whole / 3600, whole / 60 % 60),
    }
}

struct AroundBars;

impl Write for AroundBars {
    /// A log that cannot be written must not stop the run.
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let _ = BARS.suspend(|| {
            io::stderr().write_all(printable(&String::from_utf8_lossy(line)).as_bytes())
        });
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// "warning: the message", as command-line tools write it.
struct Plain;

impl<S, N> FormatEvent<S, N> for Plain
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut writer: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        match *event.metadata().level() {
            Level::ERROR => writer.write_str("error: ")?,
            Level::WARN => writer.write_str("warning: ")?,
            _ => {}
        }
        context.format_fields(writer.by_ref(), event)?;
        writeln!(writer)
    }
}
