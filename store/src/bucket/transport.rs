//! HTTP for object_store that gives up on silence, and not on a transfer that takes long.

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::Bytes;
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

/// Makes object_store's own client, with its `timeout` as the limit on silence.
#[derive(Debug)]
pub(super) struct Connector;

#[derive(Debug)]
struct Transport {
    client: HttpClient,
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
        Ok(HttpClient::new(Transport { client, silence }))
    }
}

#[async_trait::async_trait]
impl HttpService for Transport {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let is_listing = odd_keys::is_listing(request.uri());
        let limit = match request.body().content_length() as u64 {
            0 => self.silence,
            // Once for the upload, and once for the server to store it.
            size => (self.silence.saturating_mul(2))
                .saturating_add(Duration::from_secs(size / SLOWEST_UPLOAD)),
        };
        let answer = timeout(limit, self.client.execute(request)).await;
        let (head, body) = answer.map_err(|_| Silence(limit))??.into_parts();
        let mut body = HttpResponseBody::new(TimedBody {
            body,
            silence: self.silence,
            timer: None,
        });
        if is_listing && head.status.is_success() {
            body = odd_keys::encode_in(body.bytes().await?).into();
        }
        Ok(HttpResponse::from_parts(head, body))
    }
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
