//! `isomush coordinator`

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use isomush_coordinator::{CoordinatorError, Options, Security, Server};
use isomush_store::Location;
use tokio::time::sleep;

use crate::exit::{Exit, Failure};
use crate::flags::{self, LARGEST_PARTITION, MethodFlags};
use crate::inputs::InputFlags;
use crate::job::{DEFAULT_LEASE_SECONDS, Did, Job};
use crate::{progress, summary};

/// Hand out a run's tasks to workers on other machines
///
/// Every worker must be able to read INPUT and write RUN under the same names. Giving the same
/// command again resumes the run, and fences off a coordinator that is still on it.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isomush coordinator scans/ --out run
  ISOMUSH_TOKEN=... isomush coordinator s3://bucket/scans --out s3://bucket/run \\
      --listen 0.0.0.0:7450 --health-listen 0.0.0.0:7451 --log-format json")]
pub(crate) struct Args {
    /// The folder or URL that keeps the run
    #[arg(long, value_name = "RUN")]
    out: Location,
    #[command(flatten)]
    inputs: InputFlags,
    /// Add INPUT to a finished run, as `isomush add` does; the run's own method applies
    #[arg(long)]
    add: bool,
    /// Match scans anew, as `isomush add --replace` does
    #[arg(long, requires = "add")]
    replace: bool,
    #[command(flatten)]
    cluster: ClusterFlags,
    #[command(flatten)]
    method: MethodFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Cluster")]
struct ClusterFlags {
    /// Where workers connect; anything but loopback needs a token
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:7450", value_parser = address)]
    listen: SocketAddr,
    /// A second port, without TLS or token, for gRPC health checks and /metrics
    #[arg(long, value_name = "ADDR", value_parser = address)]
    health_listen: Option<SocketAddr>,
    /// The secret that workers must show; set the variable, since other users can see flags
    #[arg(long, value_name = "SECRET")]
    token: Option<String>,
    /// Let anybody who can reach the port act as a worker
    #[arg(long)]
    no_token: bool,
    /// The certificate chain to serve TLS with, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The certificate's private key, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// How long a silent worker keeps its tasks
    #[arg(long, value_name = "SECONDS", default_value_t = DEFAULT_LEASE_SECONDS)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    lease: u32,
    /// The most scans in one task [default: half the square root of their number]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=LARGEST_PARTITION))]
    partition_size: Option<u32>,
    /// How long to stay after the end, so that late workers hear of it
    #[arg(long, value_name = "SECONDS", default_value = "2", value_parser = flags::seconds)]
    linger: Duration,
}

pub(crate) fn execute(args: Args) -> Result<Exit, Failure> {
    let cluster = args.cluster;
    let security = cluster.security()?;
    let options = Options {
        partition_size: cluster.partition_size,
        lease: Duration::from_secs(cluster.lease.into()),
        strict: args.inputs.strict,
    };
    let job = Job {
        inputs: args.inputs,
        run: args.out,
        parameters: Some(args.method.parameters()?).filter(|_| !args.add),
        replace: args.replace,
    };
    let did = job.until_signal(async {
        let server = Server::bind(cluster.listen, cluster.health_listen, security)?;
        let coordinator = job.start(options).await?;
        let health = server.health_address().map(|it| it.to_string());
        tracing::info!(address = %server.address(), health, "listening");
        let (did, handle) = (Did::of(&coordinator), coordinator.handle());
        let coordinate = async {
            let result = coordinator.run().await;
            if result.as_ref().err().is_none_or(CoordinatorError::is_final) {
                sleep(cluster.linger).await;
            }
            result
        };
        tokio::select! {
            biased;
            result = coordinate => result?,
            error = server.serve(handle.clone()) => return Err(error.into()),
            never = progress::show(handle) => match never {},
        }
        Ok(did)
    })?;
    summary::conclude(&job.run, did, args.add)
}

impl ClusterFlags {
    fn security(&self) -> Result<Security, Failure> {
        let token = flags::token(self.token.as_deref())?;
        if token.is_none() && !self.no_token && !self.listen.ip().is_loopback() {
            return Err(Failure::usage(format!(
                "other machines can reach {}, so it needs a token: set ISOMUSH_TOKEN here and on \
                 the workers, or waive it with --no-token",
                self.listen
            )));
        }
        let identity = match self.tls_cert.as_ref().zip(self.tls_key.as_ref()) {
            Some((chain, key)) => Some((flags::read_pem(chain)?, flags::read_pem(key)?)),
            None => None,
        };
        Ok(Security { token, identity })
    }
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let first = text.to_socket_addrs().ok().and_then(|mut all| all.next());
    first.ok_or("expected HOST:PORT, such as 0.0.0.0:7450")
}
