//! HTTP for object_store that gives up on silence, and not on a transfer that takes long.

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::Bytes;
use futures_util::TryStreamExt;
use http::header::{AUTHORIZATION, CONTENT_LENGTH};
use http::{HeaderValue, Method, Uri};
use http_body::{Body, Frame, SizeHint};
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse,
    HttpResponseBody, HttpService, ReqwestConnector,
};
use object_store::{ClientConfigKey, ClientOptions};
use tokio::time::{Sleep, sleep, timeout};

use super::odd_keys;

/// Bytes a second. An upload's progress is hidden in the system's buffers, so its answer is
/// awaited for as long as it takes at this rate. One that stalls is ended sooner by TCP itself.
const SLOWEST_UPLOAD: u64 = 4096;
/// An answer that does not give its length is held whole, and a small object can unpack to any size.
const LONGEST_UNANNOUNCED: usize = 2_000_000_000;

/// Makes object_store's own client, with its `timeout` as the limit on silence.
#[derive(Debug, Default)]
pub(super) struct Connector {
    /// The URL that hands out a container's credentials, and the token that it wants, if any.
    pub(super) container: Option<(Uri, Option<HeaderValue>)>,
}

#[derive(Debug)]
struct Transport {
    client: HttpClient,
    container: Option<(Uri, Option<HeaderValue>)>,
    silence: Duration,
}

#[derive(Debug, thiserror::Error)]
#[error("the server sent nothing for {} s", .0.as_secs_f32())]
struct Silence(Duration);

impl From<Silence> for HttpError {
    /// object_store tries this kind again, and resumes a download where it stopped.
    fn from(silence: Silence) -> Self {
        Self::new(HttpErrorKind::Timeout, silence)
    }
}

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let limit = options.get_config_value(&ClientConfigKey::Timeout);
        let silence = limit.and_then(|it| humantime::parse_duration(&it).ok());
        let silence = silence.ok_or_else(|| object_store::Error::Generic {
            store: "HTTP",
            source: "the timeout must be a time such as 90s".into(),
        })?;
        let options = options.clone().with_timeout_disabled();
        let client = ReqwestConnector::default().connect(&options)?;
        let container = self.container.clone();
        Ok(HttpClient::new(Transport {
            client,
            container,
            silence,
        }))
    }
}

#[async_trait::async_trait]
impl HttpService for Transport {
    async fn call(&self, mut request: HttpRequest) -> Result<HttpResponse, HttpError> {
        if let Some((_, token)) = self.container.as_ref().filter(|it| it.0 == *request.uri()) {
            request.headers_mut().remove(AUTHORIZATION);
            request
                .headers_mut()
                .extend(token.clone().map(|it| (AUTHORIZATION, it)));
        }
        let method = request.method().clone();
        let is_listing = odd_keys::is_listing(request.uri());
        let limit = match request.body().content_length() as u64 {
            0 => self.silence,
            // Once for the upload, and once for the server to store it.
            size => (self.silence.saturating_mul(2))
                .saturating_add(Duration::from_secs(size / SLOWEST_UPLOAD)),
        };
        let answer = timeout(limit, self.client.execute(request)).await;
        let (mut head, body) = answer.map_err(|_| Silence(limit))??.into_parts();
        let mut body = HttpResponseBody::new(TimedBody {
            body,
            silence: self.silence,
            timer: None,
        });
        if is_listing && head.status.is_success() {
            body = odd_keys::encode_in(body.bytes().await?).into();
        } else if head.status.is_success() && !head.headers.contains_key(CONTENT_LENGTH) {
            // Google unpacks a gzip-encoded object as it sends it, and object_store needs a length.
            if method == Method::GET {
                let bytes = whole(body).await?;
                head.headers.insert(CONTENT_LENGTH, bytes.len().into());
                body = bytes.into();
            } else if method == Method::HEAD {
                let stored = head.headers.get("x-goog-stored-content-length").cloned();
                head.headers
                    .insert(CONTENT_LENGTH, stored.unwrap_or(0.into()));
            }
        }
        Ok(HttpResponse::from_parts(head, body))
    }
}

async fn whole(body: HttpResponseBody) -> Result<Bytes, HttpError> {
    let (mut pieces, mut bytes) = (body.bytes_stream(), Vec::new());
    while let Some(piece) = pieces.try_next().await? {
        if bytes.len() + piece.len() > LONGEST_UNANNOUNCED {
            let cause = std::io::Error::other("the server sent over 2 GB without saying how much");
            return Err(HttpError::new(HttpErrorKind::Unknown, cause));
        }
        bytes.extend_from_slice(&piece);
    }
    Ok(bytes.into())
}

/// A body that fails when its next piece is awaited for too long.
struct TimedBody {
    body: HttpResponseBody,
    silence: Duration,
    timer: Option<Pin<Box<Sleep>>>,
}

impl Body for TimedBody {
    type Data = Bytes;
    type Error = HttpError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, HttpError>>> {
        if let Poll::Ready(frame) = Pin::new(&mut self.body).poll_frame(context) {
            self.timer = None;
            return Poll::Ready(frame);
        }
        let silence = self.silence;
        let timer = self.timer.get_or_insert_with(|| Box::pin(sleep(silence)));
        ready!(timer.as_mut().poll(context));
        Poll::Ready(Some(Err(Silence(silence).into())))
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
