//! A coordinator at work in this process, with or without a worker beside it.

use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use isomush_coordinator::{Coordinator, Options, Security, Server};
use isomush_proto::{Token, unique_name};
use isomush_store::{Checksum, Files, Location, Parameters, Store};
use isomush_worker::{Config, Worker};

use crate::exit::{Exit, Failure};
use crate::flags::ResourceFlags;
use crate::inputs::InputFlags;
use crate::landmarks::attach_landmarks;
use crate::progress;

/// Rides out a long pause of a worker, and costs a healthy run nothing.
pub(crate) const DEFAULT_LEASE_SECONDS: u32 = 30;
/// A local worker spreads one task over all its threads, so few tasks are best: each makes a whole
/// M. This many scans is what a crash may lose.
const LOCAL_PARTITION: u32 = 32;

/// A run to start, resume or add to.
pub(crate) struct Job {
    pub(crate) inputs: InputFlags,
    pub(crate) run: Location,
    /// `None` to add the inputs to a finished run.
    pub(crate) parameters: Option<Parameters>,
    /// Whether scans that the run has are matched anew.
    pub(crate) replace: bool,
}

/// What a job did.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Did {
    Nothing,
    Matching,
}

impl Job {
    /// Does the job with a coordinator and a worker that talk over loopback.
    pub(crate) fn run_here(&self, resources: &ResourceFlags) -> Result<Did, Failure> {
        let options = Options {
            partition_size: Some(LOCAL_PARTITION),
            lease: Duration::from_secs(DEFAULT_LEASE_SECONDS.into()),
            strict: self.inputs.strict,
            instruction_set: None,
        };
        self.until_signal(async {
            // The token keeps the machine's other users out.
            let token = Token::new(
                &(unique_name() + &unique_name())
                    .escape_default()
                    .to_string(),
            );
            let security = Security {
                token: token.clone(),
                identity: None,
            };
            let server = Server::bind(SocketAddr::from((Ipv4Addr::LOCALHOST, 0)), None, security)?;
            let worker = Worker::new(&Config {
                coordinator: server.address().to_string(),
                token,
                authority: None,
                threads: resources.threads(),
                memory: resources.memory(),
                patience: None,
                run: None,
                is_adding: false,
                machine: None,
                death_note: Some(std::env::temp_dir().join(format!(
                    "isomush-{}",
                    Checksum::of(self.run.to_string().as_bytes())
                ))),
            })?;
            let coordinator = self.start(options).await?.trusting_its_workers();
            let (did, handle) = (Did::of(&coordinator), coordinator.handle());
            tokio::select! {
                biased;
                result = coordinator.run() => result?,
                error = server.serve(handle.clone().into()) => return Err(error.into()),
                Err(error) = worker.run() => return Err(error.into()),
                never = progress::show(handle) => match never {},
            }
            Ok(did)
        })
    }

    pub(crate) async fn start(&self, options: Options) -> Result<Coordinator, Failure> {
        let (files, run) = (Files::default(), &self.run);
        if run.path().is_some_and(|path| path.is_file()) {
            return Err(Failure::usage(format!(
                "{run} is a file; a run needs a folder"
            )));
        }
        let order = self
            .inputs
            .order(self.parameters.clone(), (run, self.replace), &files);
        let mut order = order.await?;
        if let Some(path) = &self.inputs.hints.landmarks {
            let are_exact = self.inputs.hints.exact_landmarks;
            attach_landmarks(&mut order, path, are_exact, run, &files).await?;
        }
        let store = Store::open(run, &files)?;
        Ok(Coordinator::start(store, &files, order, options, unique_name()).await?)
    }

    /// Runs `work` until it ends or the process is told to stop.
    pub(crate) fn until_signal<T>(
        &self,
        work: impl Future<Output = Result<T, Failure>>,
    ) -> Result<T, Failure> {
        let or_else = match self.parameters {
            Some(_) => String::new(),
            None => format!(", and `isomush add {} --abort` gives this up", self.run),
        };
        block_on(async {
            tokio::select! {
                biased;
                exit = stop_signal() => Err(Failure::new(
                    exit,
                    format!("stopped; the same command resumes the run at {}{or_else}", self.run),
                )),
                result = work => result,
            }
        })
    }
}

impl Did {
    pub(crate) fn of(coordinator: &Coordinator) -> Self {
        match coordinator.was_finished() {
            true => Self::Nothing,
            false => Self::Matching,
        }
    }
}

/// Runs async work on this thread, and does not wait for what it leaves behind.
pub(crate) fn block_on<T>(work: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    let runtime = (builder.enable_all().build()).map_err(|e| Failure::new(Exit::Failed, e))?;
    let result = runtime.block_on(work);
    runtime.shutdown_background();
    result
}

/// A stored run is read by blocking calls.
pub(crate) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Failure> + Send + 'static,
) -> Result<T, Failure> {
    let done = tokio::task::spawn_blocking(work).await;
    done.map_err(|error| Failure::new(Exit::Failed, error))?
}

/// Waits for Ctrl-C or SIGTERM. A signal that cannot be caught keeps its usual effect.
pub(crate) async fn stop_signal() -> Exit {
    #[cfg(unix)]
    let terminated = async {
        use tokio::signal::unix::{SignalKind, signal};
        signal(SignalKind::terminate()).ok()?.recv().await
    };
    #[cfg(not(unix))]
    let terminated = async { None };
    tokio::select! {
        Ok(()) = tokio::signal::ctrl_c() => Exit::Interrupted,
        Some(()) = terminated => Exit::Terminated,
        else => std::future::pending().await,
    }
}
