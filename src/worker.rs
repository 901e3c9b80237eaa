//! `isomush worker`

use std::path::PathBuf;
use std::time::Duration;

use isomush_store::Location;
use isomush_worker::{Config, Worker};

use crate::exit::{Exit, Failure};
use crate::flags::{self, ResourceFlags};
use crate::job::{block_on, stop_signal};

/// Do a coordinator's tasks until its run is complete
///
/// Workers may join and leave at any time, and wait for a coordinator that is absent.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isomush worker --coordinator http://127.0.0.1:7450
  ISOMUSH_TOKEN=... isomush worker --coordinator https://head:7450 --tls-ca ca.pem --memory 2GB")]
pub(crate) struct Args {
    /// http://HOST:PORT, or https://HOST:PORT for TLS
    #[arg(long, value_name = "URL")]
    coordinator: String,
    /// The coordinator's run; a worker that finds it finished or failed, and no coordinator, leaves
    #[arg(long, value_name = "RUN")]
    out: Option<Location>,
    /// The coordinator adds to RUN, so wait longer for it although RUN is finished
    #[arg(long)]
    add: bool,
    /// The coordinator's secret; set the variable, since other users can see flags
    #[arg(long, value_name = "SECRET")]
    token: Option<String>,
    /// The authority that signed the coordinator's certificate, in PEM [default: the system's]
    #[arg(long, value_name = "FILE")]
    tls_ca: Option<PathBuf>,
    /// Give up when the coordinator has been absent for this long [default: never]
    #[arg(long, value_name = "SECONDS", value_parser = flags::seconds)]
    patience: Option<Duration>,
    /// The machine that it runs on, such as a pod's node; a scan is blamed on the word of two [default: the host]
    #[arg(long, value_name = "NAME")]
    machine: Option<String>,
    #[command(flatten)]
    resources: ResourceFlags,
}

pub(crate) fn execute(args: Args) -> Result<Exit, Failure> {
    let config = Config {
        coordinator: args.coordinator,
        token: flags::token(args.token.as_deref())?,
        authority: args.tls_ca.as_deref().map(flags::read_pem).transpose()?,
        threads: args.resources.threads(),
        memory: args.resources.memory(),
        patience: args.patience,
        run: args.out,
        is_adding: args.add,
        machine: args.machine,
        death_note: None,
    };
    block_on(async {
        let worker = Worker::new(&config)?;
        let exit = tokio::select! {
            biased;
            exit = stop_signal() => exit,
            result = worker.run() => return Ok(result.map(|()| Exit::Done)?),
        };
        worker.leave().await;
        // Not 0: Kubernetes starts no new workers once one has succeeded.
        tracing::info!("stopped; other workers take over the tasks");
        Ok(exit)
    })
}
