//! `isomush review`

mod gate;
mod mend;
mod routes;

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::PathBuf;
use std::sync::Arc;

use isomush_results::{AnnotationFiles, Review};
use isomush_store::Location;

use self::gate::Gate;
use self::mend::Mender;
use self::routes::Site;
use crate::exit::{Exit, Failure};
use crate::job::{block_on, stop_signal};
use crate::output::say;
use crate::study_flags::StudyFlags;

/// Look through all matches in a browser, accept or reject them, and mend the wrong ones
///
/// It serves a page until Ctrl-C, and prints its address. Each verdict is kept in the run at once.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isomush review run
  isomush review s3://bucket/run --from skull7 --landmarks skull7.mrk.json
  isomush review run --table study.csv --group-by diagnosis")]
#[command(group = clap::ArgGroup::new("drawn").args(["landmarks", "labels"]).multiple(true))]
pub(crate) struct Args {
    /// The run's folder or URL
    run: Location,
    /// Where to serve the page; port 0 takes a free one
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:0")]
    listen: SocketAddr,
    /// A name under which browsers reach this machine, beside its addresses
    #[arg(long, value_name = "NAME")]
    host: Option<String>,
    /// The scan whose landmarks or labels are drawn on every scan
    #[arg(long, value_name = "NAME", requires = "drawn")]
    from: Option<String>,
    /// Its named points
    #[arg(long, value_name = "FILE", requires = "from")]
    landmarks: Option<PathBuf>,
    /// A table with a label for each of its vertices
    #[arg(long, value_name = "FILE", requires = "from")]
    labels: Option<PathBuf>,
    #[command(flatten)]
    study: StudyFlags,
}

pub(crate) fn execute(args: Args) -> Result<Exit, Failure> {
    let annotated = args.from.map(|from| AnnotationFiles {
        from,
        landmarks: args.landmarks,
        labels: args.labels,
    });
    let review = Review::open(&args.run, annotated.as_ref())?;
    if args.study.file().is_some() {
        (args
            .study
            .plan(&review.collection())?
            .description()
            .into_iter())
        .try_for_each(say)?;
    }
    let site = Arc::new(Site {
        gate: Gate::new(args.listen.ip().is_loopback(), args.host)?,
        mender: Mender::default(),
        study: args.study,
        review,
    });
    if site.review.is_measuring() {
        let site = Arc::clone(&site);
        std::thread::spawn(move || {
            site.review
                .measure()
                .inspect_err(|error| tracing::warn!("{error}"))
        });
    }
    let ended = block_on(serve(Arc::clone(&site), args.listen));
    site.mender.wait();
    ended
}

async fn serve(site: Arc<Site>, asked: SocketAddr) -> Result<Exit, Failure> {
    let failed = |error| Failure::new(Exit::Failed, format!("cannot listen on {asked}: {error}"));
    let listener = tokio::net::TcpListener::bind(asked).await.map_err(failed)?;
    let mut address = listener.local_addr().map_err(failed)?;
    if !address.ip().is_loopback() {
        tracing::warn!(
            "the page is not encrypted, and whoever sees its address can change the run"
        );
    }
    match address {
        _ if !address.ip().is_unspecified() => {}
        SocketAddr::V4(_) => address.set_ip(Ipv4Addr::LOCALHOST.into()),
        SocketAddr::V6(_) => address.set_ip(Ipv6Addr::LOCALHOST.into()),
    }
    let invitation = format!(
        "Open {} in a browser. Ctrl-C ends the review.",
        site.gate.address(address)
    );
    let served = async {
        say(invitation)?;
        axum::serve(listener, routes::router(site))
            .await
            .map_err(failed)
    };
    tokio::select! {
        biased;
        _ = stop_signal() => Ok(Exit::Done),
        ended = served => ended.map(|()| Exit::Done),
    }
}
