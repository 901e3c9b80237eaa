//! `isomush coordinator`

use std::convert::Infallible;
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use isomush_coordinator::{Options, Security, Server, Startup, store_failure};
use isomush_stages::INSTRUCTION_SETS;
use isomush_store::{Files, Location, Store};
use tokio::task::spawn_blocking;
use tokio::time::{sleep, timeout};

use crate::exit::{Exit, Failure};
use crate::flags::{self, LARGEST_PARTITION, MethodFlags};
use crate::inputs::InputFlags;
use crate::job::{DEFAULT_LEASE_SECONDS, Did, Job, block_on};
use crate::{progress, summary};

/// The store may be what has failed, and must not hold up the exit.
const LONGEST_NOTE: Duration = Duration::from_secs(5);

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
    /// Where workers connect; `[::]:PORT` is every IPv4 and IPv6 address, and anything but loopback needs a token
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
    /// Give tasks only to workers whose processors have just this set, so that the run repeats byte for byte
    #[arg(long, value_name = "SET", value_parser = INSTRUCTION_SETS)]
    instruction_set: Option<String>,
    /// How long to stay after the end, so that late workers hear of it
    #[arg(long, value_name = "SECONDS", default_value = "2", value_parser = flags::seconds)]
    linger: Duration,
}

pub(crate) fn execute(args: Args) -> Result<Exit, Failure> {
    let cluster = args.cluster;
    let options = Options {
        partition_size: cluster.partition_size,
        lease: Duration::from_secs(cluster.lease.into()),
        strict: args.inputs.strict,
        instruction_set: (INSTRUCTION_SETS.into_iter())
            .find(|&it| cluster.instruction_set.as_deref() == Some(it)),
    };
    // A wrong parameter is raised once the port is open, so that the workers hear of it.
    let parameters = args.method.parameters();
    let job = Job {
        inputs: args.inputs,
        run: args.out,
        parameters: (parameters.as_ref().ok().cloned()).filter(|_| !args.add),
        replace: args.replace,
    };
    let did = job.until_signal(async {
        let server = match cluster.bind() {
            Ok(server) => server,
            Err(failure) => {
                tell_late_workers(&job.run, &failure).await;
                return Err(failure);
            }
        };
        let (address, startup) = (server.address(), Startup::default());
        let health = server.health_address().map(|it| it.to_string());
        let serving = serve_on_a_thread(server, startup.clone());
        tracing::info!(%address, health, "starting");
        let coordinate = async {
            parameters?;
            let coordinator = job.start(options).await?;
            let (did, handle) = (Did::of(&coordinator), coordinator.handle());
            startup.succeed(handle.clone());
            tracing::info!(%address, health, "listening");
            tokio::select! {
                biased;
                result = coordinator.run() => result?,
                never = progress::show(handle) => match never {},
            }
            Ok::<_, Failure>(did)
        };
        let result = tokio::select! {
            biased;
            result = coordinate => result,
            failure = serving => return Err(failure),
        };
        match &result {
            Ok(_) => {}
            Err(failure) if !is_final(failure) => return result,
            Err(failure) => {
                startup.fail(failure.to_string());
                tell_late_workers(&job.run, failure).await;
            }
        }
        sleep(cluster.linger).await;
        result
    })?;
    summary::conclude(&job.run, did, args.add)
}

/// Listing a folder blocks its thread, and the ports must answer meanwhile.
fn serve_on_a_thread(server: Server, startup: Startup) -> impl Future<Output = Failure> {
    let serve =
        move || block_on(async { Err::<Infallible, _>(server.serve(startup).await.into()) });
    let thread = spawn_blocking(serve);
    async {
        match thread.await {
            Ok(Err(failure)) => failure,
            Err(panic) => Failure::new(Exit::Failed, panic),
        }
    }
}

/// After any other failure another coordinator may get further, so the workers stay.
fn is_final(failure: &Failure) -> bool {
    ![Exit::Failed, Exit::Fenced].contains(&failure.exit)
}

async fn tell_late_workers(run: &Location, failure: &Failure) {
    if !is_final(failure) {
        return;
    }
    let store =
        async { store_failure(&Store::open(run, &Files::default())?, failure.to_string()).await };
    if !matches!(timeout(LONGEST_NOTE, store).await, Ok(Ok(()))) {
        tracing::debug!("the failure could not be noted in the run");
    }
}

impl ClusterFlags {
    fn bind(&self) -> Result<Server, Failure> {
        Ok(Server::bind(
            self.listen,
            self.health_listen,
            self.security()?,
        )?)
    }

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
    first.ok_or("expected HOST:PORT, such as 0.0.0.0:7450 or [::]:7450")
}
