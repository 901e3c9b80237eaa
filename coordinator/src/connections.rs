//! Bounds on those who have not shown the token: the oldest such connection makes room for a new one.

use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::net::Shutdown;
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use futures_util::Stream;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{Instant, sleep, sleep_until};
use tonic::transport::server::{Connected, TlsConnectInfo};
use tonic::{Request, Status};

/// A connection has at least this long for its first call, so that a crowd of workers gets in.
const GRACE: Duration = Duration::from_millis(250);
/// After a failed accept, as when there are too many open files.
const PAUSE: Duration = Duration::from_millis(20);
/// The connections that may use reflection, and the calls of each. A call whose answers are not
/// read holds 400 kB.
const REFLECTION: (usize, u32) = (4, 16);

/// One connection, as its calls see it.
#[derive(Clone, Debug)]
pub(crate) struct Connection(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    stream: TcpStream,
    since: Instant,
    is_admitted: AtomicBool,
    reflection_calls: AtomicU32,
}

/// Open connections that are not admitted, the oldest first.
#[derive(Debug, Default)]
struct Strangers(VecDeque<Weak<Shared>>);

impl Strangers {
    /// The one that must go before another comes.
    fn in_the_way(&mut self, most: usize) -> Option<Arc<Shared>> {
        (self.0).retain(|it| it.upgrade().is_some_and(|it| !it.is_admitted.load(Relaxed)));
        self.0.front().filter(|_| self.0.len() >= most)?.upgrade()
    }

    fn add(&mut self, new: &Arc<Shared>, most: usize) {
        if let Some(oldest) = self.in_the_way(most) {
            oldest.close();
            self.0.pop_front();
        }
        self.0.push_back(Arc::downgrade(new));
    }
}

impl Shared {
    /// Its server then fails to read or write, and drops it.
    fn close(&self) {
        let _ = socket2::SockRef::from(&self.stream).shutdown(Shutdown::Both);
    }
}

/// A port's connections, of which at most so many are strangers.
pub(crate) fn accept(
    listener: TcpListener,
    most: usize,
) -> impl Stream<Item = io::Result<Connection>> {
    let next = move |(listener, mut strangers): (TcpListener, Strangers)| async move {
        let stream = loop {
            match listener.accept().await {
                Ok((stream, _)) => break stream,
                Err(_) => sleep(PAUSE).await,
            }
        };
        while let Some(due) = strangers.in_the_way(most).map(|it| it.since + GRACE)
            && due > Instant::now()
        {
            sleep_until(due).await;
        }
        // So that the connection which was closed last gives its descriptor back.
        tokio::task::yield_now().await;
        let _ = stream.set_nodelay(true);
        let shared = Arc::new(Shared {
            stream,
            since: Instant::now(),
            is_admitted: AtomicBool::new(false),
            reflection_calls: AtomicU32::new(0),
        });
        strangers.add(&shared, most);
        Some((Ok(Connection(shared)), (listener, strangers)))
    };
    futures_util::stream::unfold((listener, Strangers::default()), next)
}

impl Connection {
    pub(crate) fn of(request: &Request<()>) -> Option<&Self> {
        let secured = || request.extensions().get::<TlsConnectInfo<Self>>();
        (request.extensions().get()).or_else(|| secured().map(TlsConnectInfo::get_ref))
    }

    /// It is a worker's, and stays.
    pub(crate) fn admit(&self) {
        self.0.is_admitted.store(true, Relaxed);
    }
}

/// Limits the calls of reflection, whose answers are far larger than its questions.
#[derive(Clone, Default)]
pub(crate) struct ReflectionLimit(Arc<Mutex<Strangers>>);

impl tonic::service::Interceptor for ReflectionLimit {
    fn call(&mut self, request: Request<()>) -> Result<Request<()>, Status> {
        if let Some(Connection(shared)) = Connection::of(&request) {
            match shared.reflection_calls.fetch_add(1, Relaxed) {
                0 => (self.0.lock().unwrap_or_else(PoisonError::into_inner))
                    .add(shared, REFLECTION.0),
                earlier if earlier < REFLECTION.1 => {}
                _ => {
                    return Err(Status::resource_exhausted(
                        "more reflection needs a new connection",
                    ));
                }
            }
        }
        Ok(request)
    }
}

impl Connected for Connection {
    type ConnectInfo = Self;

    fn connect_info(&self) -> Self {
        self.clone()
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        loop {
            ready!(self.0.stream.poll_read_ready(context))?;
            match self.0.stream.try_read_buf(buffer) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                read => return Poll::Ready(read.map(drop)),
            }
        }
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        loop {
            ready!(self.0.stream.poll_write_ready(context))?;
            match self.0.stream.try_write(bytes) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                written => return Poll::Ready(written),
            }
        }
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(socket2::SockRef::from(&self.0.stream).shutdown(Shutdown::Write))
    }
}
