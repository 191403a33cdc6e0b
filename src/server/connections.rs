//! Accepting connections, and dropping those that hold the others up.

use axum::Router;
use axum::extract::Request;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::TokioIo;
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};
use tokio::net::TcpListener;
use tokio::task::JoinHandle;

/// It leaves room under the usual limit of 1,024 open files.
const MOST_CONNECTIONS: usize = 900;
/// How long a connection may be idle, or take over a request's head, or over its body.
const PATIENCE: Duration = Duration::from_secs(15);
const SWEEP: Duration = Duration::from_millis(250);
const LONGEST_HEAD: usize = 80 << 10;

#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    Idle,
    Receiving,
    /// The wait is ours, and so never counts against the caller.
    Working,
}

pub struct Peer {
    pub address: IpAddr,
    since: Mutex<(Instant, Phase)>,
}

impl Peer {
    pub fn enter(&self, phase: Phase) {
        *self.since.lock().unwrap_or_else(PoisonError::into_inner) = (Instant::now(), phase);
    }
}

struct Connection {
    peer: Arc<Peer>,
    task: JoinHandle<()>,
}

impl Connection {
    /// How long it has kept us waiting, and for what.
    fn waiting(&self) -> Option<(Duration, Phase)> {
        let (since, phase) = *self.peer.since.lock().unwrap_or_else(PoisonError::into_inner);
        (phase != Phase::Working).then(|| (since.elapsed(), phase))
    }
}

#[derive(Default)]
struct Connections(Vec<Connection>);

impl Connections {
    fn sweep(&mut self, longest_idle: Duration) {
        self.0.retain(|connection| !connection.task.is_finished());
        for connection in &self.0 {
            let is_overdue = |(waited, phase)| {
                waited > if phase == Phase::Idle { longest_idle } else { PATIENCE }
            };
            if connection.waiting().is_some_and(is_overdue) {
                connection.task.abort();
            }
        }
    }

    fn drop_the_slowest(&mut self) {
        let waits = self
            .0
            .iter()
            .enumerate()
            .filter_map(|(index, connection)| Some((connection.waiting()?.0, index)));
        if let Some((_, slowest)) = waits.max() {
            self.0.swap_remove(slowest).task.abort();
        }
    }
}

#[cfg(unix)]
fn told_to_stop() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn told_to_stop() -> io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

/// Serves until it is told to stop, and then finishes the requests in hand.
pub async fn accept(
    listener: std::net::TcpListener,
    router: Router,
    ready: impl FnOnce(SocketAddr),
) -> io::Result<()> {
    listener.set_nonblocking(true)?;
    let (listener, mut stop) = (TcpListener::from_std(listener)?, std::pin::pin!(told_to_stop()?));
    let (service, graceful) = (TowerToHyperService::new(router), GracefulShutdown::new());
    let (mut connections, mut sweeps) = (Connections::default(), tokio::time::interval(SWEEP));
    ready(listener.local_addr()?);
    loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            _ = sweeps.tick() => {
                connections.sweep(PATIENCE);
                continue;
            }
            () = &mut stop => break,
        };
        if accepted.is_err() || connections.0.len() >= MOST_CONNECTIONS {
            connections.sweep(PATIENCE);
        }
        if accepted.is_err() || connections.0.len() >= MOST_CONNECTIONS {
            connections.drop_the_slowest();
        }
        let Ok((stream, address)) = accepted else {
            tokio::time::sleep(Duration::from_millis(1)).await;
            continue;
        };
        let _ = stream.set_nodelay(true);
        let peer = Arc::new(Peer {
            address: address.ip(),
            since: Mutex::new((Instant::now(), Phase::Idle)),
        });
        let (service, known) = (service.clone(), peer.clone());
        let service = service_fn(move |mut request: Request<Incoming>| {
            request.extensions_mut().insert(known.clone());
            service.call(request)
        });
        let served = http1::Builder::new()
            .half_close(true)
            .max_buf_size(LONGEST_HEAD)
            .title_case_headers(true)
            .serve_connection(TokioIo::new(stream), service);
        let served = graceful.watch(served);
        connections
            .0
            .push(Connection { peer, task: tokio::spawn(async move { drop(served.await) }) });
    }
    drop(listener);
    let mut finished = std::pin::pin!(graceful.shutdown());
    loop {
        tokio::select! {
            () = &mut finished => return Ok(()),
            _ = sweeps.tick() => connections.sweep(Duration::from_secs(1)),
        }
    }
}
