//! From HTTP to parameters, within limits.

use super::origin::Origin;
use super::params::Params;
use super::peer::{Peer, Phase};
use super::services::Services;
use crate::message::{Note, note};
use axum::Router;
use axum::body::{Body, HttpBody};
use axum::extract::{Request, State};
use axum::http::{Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{any, get};
use http_body_util::BodyExt;
use std::sync::Arc;
use tokio::sync::{Semaphore, SemaphorePermit};

const LONGEST_QUERY: usize = 60 << 10;
const LONGEST_BODY: usize = 4 << 20;
/// What the bodies in hand may take together, beyond the first part of each.
const ALL_BODIES: usize = 16 << 20;
const FREE_PART: usize = 32 << 10;

struct Shared {
    services: Arc<Services>,
    room: Semaphore,
}

pub fn router(services: Arc<Services>) -> Router {
    let shared = Arc::new(Shared { services, room: Semaphore::new(ALL_BODIES) });
    Router::new()
        .route("/X", any(x))
        .route("/X/", any(x))
        .route("/health", get(health))
        .with_state(shared)
}

async fn health(State(shared): State<Arc<Shared>>) -> (StatusCode, &'static str) {
    match shared.services.check_health() {
        Ok(()) => (StatusCode::OK, "ok\n"),
        Err(crate::error::Error::Key { .. }) => {
            (StatusCode::SERVICE_UNAVAILABLE, "the key is missing, or does not fit the database\n")
        }
        Err(_) => (StatusCode::SERVICE_UNAVAILABLE, "the database cannot be read\n"),
    }
}

fn xml(body: String) -> Response {
    let headers = [
        (header::CONTENT_TYPE, "text/xml; charset=UTF-8"),
        (header::CACHE_CONTROL, "no-cache, no-store"),
    ];
    (headers.map(|(name, value)| (name, header::HeaderValue::from_static(value))), Body::from(body))
        .into_response()
}

async fn x(State(shared): State<Arc<Shared>>, request: Request) -> Response {
    let (head, body) = request.into_parts();
    let Some(peer) = head.extensions.get::<Arc<Peer>>() else {
        return StatusCode::INTERNAL_SERVER_ERROR.into_response();
    };
    let setup = shared.services.setup();
    let origin = Origin::of(peer.address, &head.headers, &setup.proxies);
    let query = head.uri.query().unwrap_or_default();
    peer.enter(Phase::Receiving);
    let form = match head.method {
        _ if origin.is_from_another_site => Err(note!(X_FROM_BROWSER)),
        _ if query.len() > LONGEST_QUERY => Err(note!(X_TOO_LARGE)),
        Method::GET => Ok((Vec::new(), None)),
        Method::POST => receive(body, &shared.room).await,
        _ => Err(note!(X_MALFORMED)),
    };
    let reply = match form {
        Err(why) => shared.services.call(&setup, origin).refuse(why),
        Ok((form, _room)) => {
            let mut params = Params::default();
            params.add(query.as_bytes());
            params.add(&form);
            drop(form);
            peer.enter(Phase::Working);
            let xml = params.xml.take();
            shared.services.call(&setup, origin).answer(&params, xml).await
        }
    };
    peer.enter(Phase::Idle);
    let mut response = xml(reply);
    if peer.should_leave() {
        response
            .headers_mut()
            .insert(header::CONNECTION, header::HeaderValue::from_static("close"));
    }
    response
}

async fn receive(
    mut body: Body,
    room: &Semaphore,
) -> Result<(Vec<u8>, Option<SemaphorePermit<'_>>), Note> {
    if body.size_hint().lower() > LONGEST_BODY as u64 {
        return Err(note!(X_TOO_LARGE));
    }
    let (mut form, mut taken) = (Vec::new(), None::<SemaphorePermit>);
    while let Some(frame) = body.frame().await {
        let data = frame.map_err(|_| note!(X_MALFORMED))?.into_data().unwrap_or_default();
        if form.len() + data.len() > LONGEST_BODY {
            return Err(note!(X_TOO_LARGE));
        }
        form.extend_from_slice(&data);
        if form.len() > FREE_PART {
            let more = room.try_acquire_many(data.len() as u32).map_err(|_| note!(X_BUSY))?;
            match &mut taken {
                Some(taken) => taken.merge(more),
                None => taken = Some(more),
            }
        }
    }
    Ok((form, taken))
}
