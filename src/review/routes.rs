//! The page's requests. They are private to it, and may change in any release.

use std::collections::HashMap;
use std::sync::Arc;

use axum::Router;
use axum::body::to_bytes;
use axum::extract::{Request, State};
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};
use isomush_proto::unique_name;
use isomush_results::{Detail, Review, report};
use isomush_store::Verdict;
use serde::Deserialize;
use serde_json::json;

use super::gate::Gate;
use super::mend::{Mender, Points};
use crate::exit::{Exit, Failure};
use crate::job::blocking;
use crate::study_flags::StudyFlags;

/// A long note, or hundreds of points.
const LARGEST_BODY: usize = 64 << 10;
const HTML: &str = "text/html; charset=utf-8";
const JSON: &str = "application/json";
const TEXT: &str = "text/plain; charset=utf-8";
/// The page talks to this server alone, and no other page may frame it.
const POLICY: &str = "default-src 'none'; connect-src 'self'; script-src 'unsafe-inline'; \
                      style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'";

pub(super) struct Site {
    pub(super) gate: Gate,
    pub(super) review: Review,
    pub(super) mender: Mender,
    pub(super) study: StudyFlags,
}

#[derive(Deserialize)]
struct Mark {
    name: String,
    number: u32,
    verdict: Option<Verdict>,
}

type Query = HashMap<String, String>;

pub(super) fn router(site: Arc<Site>) -> Router {
    Router::new().fallback(handle).with_state(site)
}

async fn handle(State(site): State<Arc<Site>>, request: Request) -> Response {
    let (head, body) = request.into_parts();
    let query = form_urlencoded::parse(head.uri.query().unwrap_or_default().as_bytes());
    let query: Query = query.into_owned().collect();
    if let Some(why) = site
        .gate
        .refusal(&head.headers, query.get("token").map_or("", |it| it))
    {
        return response(StatusCode::FORBIDDEN, TEXT, why.to_owned());
    }
    let Ok(body) = to_bytes(body, LARGEST_BODY).await else {
        return response(
            StatusCode::PAYLOAD_TOO_LARGE,
            TEXT,
            "the request is too large".to_owned(),
        );
    };
    match blocking(move || site.answer(&head.method, head.uri.path(), &query, &body)).await {
        Ok(Some((kind, text))) => response(StatusCode::OK, kind, text),
        Ok(None) => response(
            StatusCode::NOT_FOUND,
            TEXT,
            "there is no such page".to_owned(),
        ),
        Err(failure) => {
            let status = match failure.exit {
                Exit::Usage | Exit::BadInput | Exit::Refused => StatusCode::BAD_REQUEST,
                _ => StatusCode::INTERNAL_SERVER_ERROR,
            };
            response(status, TEXT, failure.to_string())
        }
    }
}

impl Site {
    /// The answer's type and text.
    fn answer(
        &self,
        method: &Method,
        path: &str,
        query: &Query,
        body: &[u8],
    ) -> Result<Option<(&'static str, String)>, Failure> {
        let (review, asked) = (&self.review, |key: &str| query.get(key).map_or("", |it| it));
        let progress = || {
            let (state, words) = self.mender.progress();
            json!({ "state": state, "words": words, "isMeasuring": review.is_measuring() })
                .to_string()
        };
        Ok(Some(match (method.as_str(), path) {
            ("GET", "/") => (HTML, Review::page()),
            ("GET", "/scans") => (JSON, review.overview()?),
            ("GET", "/shape") if asked("detail") == "full" => {
                (JSON, review.shape(asked("name"), Detail::Full)?)
            }
            ("GET", "/shape") => (JSON, review.shape(asked("name"), Detail::Thumbnail)?),
            ("GET", "/progress") => (JSON, progress()),
            ("GET", "/report") => {
                let collection = review.reopen()?;
                (
                    HTML,
                    report(&collection, &self.study.plan(&collection)?, &[])?,
                )
            }
            ("POST", "/mark") => {
                let Mark {
                    name,
                    number,
                    verdict,
                } = parsed(body)?;
                review.mark(&name, number, verdict, &unique_name())?;
                (JSON, "null".to_owned())
            }
            ("POST", "/points") => (JSON, json!(parsed::<Points>(body)?.as_csv()).to_string()),
            ("POST", "/mend") => {
                self.mender.start(review.reopen()?.run(), &parsed(body)?)?;
                (JSON, progress())
            }
            _ => return Ok(None),
        }))
    }
}

fn parsed<'a, T: Deserialize<'a>>(body: &'a [u8]) -> Result<T, Failure> {
    serde_json::from_slice(body).map_err(Failure::usage)
}

fn response(status: StatusCode, kind: &'static str, text: String) -> Response {
    let headers = [
        ("content-type", kind),
        ("content-security-policy", POLICY),
        ("cache-control", "no-store"),
        ("referrer-policy", "same-origin"),
        ("x-content-type-options", "nosniff"),
    ];
    (status, headers, text).into_response()
}
