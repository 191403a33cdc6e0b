//! This module reads an HTTP request, enforces the limits on its size, and passes its parameters to
//! the services.

use super::origin::Origin;
use super::params::Params;
use super::peer::{Peer, Phase};
use super::services::Services;
use crate::message::{Message, message};
use http_body_util::{BodyExt, Full};
use hyper::body::{Body, Bytes, Incoming};
use hyper::header::{self, HeaderValue};
use hyper::{Method, Request, StatusCode};
use std::sync::Arc;
use tokio::sync::{Semaphore, SemaphorePermit};

const LONGEST_QUERY: usize = 60 << 10;
const LONGEST_BODY: usize = 4 << 20;
/// The greatest total size of all bodies that are being received. The first `FREE_PART` bytes of
/// each do not count.
const MAX_TOTAL_BODY_BYTES: usize = 16 << 20;
const FREE_PART: usize = 32 << 10;

type Response = hyper::Response<Full<Bytes>>;

/// Sends each request to the handler for its path.
pub struct Router {
    services: Arc<Services>,
    room: Semaphore,
}

fn plain(status: StatusCode, text: &'static str) -> Response {
    let mut response = Response::new(text.into());
    *response.status_mut() = status;
    response
        .headers_mut()
        .insert(header::CONTENT_TYPE, HeaderValue::from_static("text/plain; charset=utf-8"));
    response
}

impl Router {
    pub fn new(services: Arc<Services>) -> Self {
        Self { services, room: Semaphore::new(MAX_TOTAL_BODY_BYTES) }
    }

    pub async fn respond(&self, request: Request<Incoming>, peer: &Peer) -> Response {
        let mut response = match (request.uri().path(), request.method()) {
            ("/X" | "/X/", _) => self.x(request, peer).await,
            ("/health", &Method::GET | &Method::HEAD) => self.health(),
            ("/health", _) => plain(StatusCode::METHOD_NOT_ALLOWED, ""),
            _ => plain(StatusCode::NOT_FOUND, ""),
        };
        peer.enter(Phase::Idle);
        if peer.should_close() {
            response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
        }
        response
    }

    fn health(&self) -> Response {
        let failing = |why| plain(StatusCode::SERVICE_UNAVAILABLE, why);
        match self.services.check_health() {
            Ok(()) => plain(StatusCode::OK, "ok\n"),
            Err(crate::error::Error::Key { .. }) => {
                failing("the key is missing, or does not fit the database\n")
            }
            Err(_) => failing("the database cannot be read\n"),
        }
    }

    async fn x(&self, request: Request<Incoming>, peer: &Peer) -> Response {
        let ((head, body), setup) = (request.into_parts(), self.services.setup());
        let origin = Origin::of(peer.address, &head.headers, &setup.proxies);
        let query = head.uri.query().unwrap_or_default();
        peer.enter(Phase::Receiving);
        let form = if origin.is_from_another_site {
            Err(message!(X_FROM_BROWSER))
        } else if query.len() > LONGEST_QUERY {
            Err(message!(X_TOO_LARGE))
        } else if head.method == Method::GET {
            Ok((Vec::new(), None))
        } else if head.method == Method::POST {
            receive(body, &self.room).await
        } else {
            Err(message!(X_MALFORMED))
        };
        let reply = match form {
            Err(why) => self.services.call(&setup, origin).refuse(why),
            Ok((form, _room)) => {
                let mut params = Params::default();
                params.add(query.as_bytes());
                params.add(&form);
                drop(form);
                peer.enter(Phase::Working);
                let xml = params.xml.take();
                self.services.call(&setup, origin).answer(&params, xml).await
            }
        };
        let mut response = Response::new(reply.into());
        for (name, value) in [
            (header::CONTENT_TYPE, "text/xml; charset=UTF-8"),
            (header::CACHE_CONTROL, "no-cache, no-store"),
        ] {
            response.headers_mut().insert(name, HeaderValue::from_static(value));
        }
        response
    }
}

async fn receive(
    mut body: Incoming,
    room: &Semaphore,
) -> Result<(Vec<u8>, Option<SemaphorePermit<'_>>), Message> {
    if body.size_hint().lower() > LONGEST_BODY as u64 {
        return Err(message!(X_TOO_LARGE));
    }
    let mut form = Vec::new();
    let mut taken = None::<SemaphorePermit>;
    while let Some(frame) = body.frame().await {
        let data = frame.map_err(|_| message!(X_MALFORMED))?.into_data().unwrap_or_default();
        if form.len() + data.len() > LONGEST_BODY {
            return Err(message!(X_TOO_LARGE));
        }
        form.extend_from_slice(&data);
        if form.len() > FREE_PART {
            let more = room.try_acquire_many(data.len() as u32).map_err(|_| message!(X_BUSY))?;
            match &mut taken {
                Some(taken) => taken.merge(more),
                None => taken = Some(more),
            }
        }
    }
    Ok((form, taken))
}
