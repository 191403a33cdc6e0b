//! This module accepts connections, and closes those that are so slow that they would keep others
//! out.

use super::http::Router;
use super::peer::{LARGE_REQUEST_SLOTS, Metered, Peer, Phase};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use hyper_util::server::graceful::GracefulShutdown;

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio::task::JoinHandle;

/// The greatest number of connections. It stays below the usual limit of 1,024 open files.
const MAX_CONNECTIONS: usize = 900;
/// The longest time that a connection may be idle, or may take to send a request's headers or its
/// body.
const TIMEOUT: Duration = Duration::from_secs(15);
const SWEEP: Duration = Duration::from_millis(250);
const LONGEST_HEAD: usize = 80 << 10;

/// The longest time that a connection may be silent while it holds one of the few slots for large
/// requests.
const SLOT_TIMEOUT: Duration = Duration::from_millis(500);

struct Connection {
    peer: Arc<Peer>,
    task: JoinHandle<()>,
}

/// The connections that are open.
#[derive(Default)]
struct Connections(Vec<Connection>);

impl Connections {
    fn sweep(&mut self, longest_idle: Duration) {
        self.0.retain(|connection| !connection.task.is_finished());
        for connection in &self.0 {
            let peer = &connection.peer;
            let is_overdue = |(waited, phase)| {
                let is_blocking = peer.should_close() && peer.silence().min(waited) > SLOT_TIMEOUT;
                is_blocking || waited > if phase == Phase::Idle { longest_idle } else { TIMEOUT }
            };
            if peer.waiting().is_some_and(is_overdue) {
                connection.task.abort();
            }
        }
    }

    fn drop_the_slowest(&mut self) {
        let waits = self
            .0
            .iter()
            .enumerate()
            .filter_map(|(index, connection)| Some((connection.peer.waiting()?.0, index)));
        if let Some((_, slowest)) = waits.max() {
            self.0.swap_remove(slowest).task.abort();
        }
    }
}

/// Returns a future that ends on SIGTERM or SIGINT. Until then it calls `reload` on each SIGHUP.
#[cfg(unix)]
fn stop_signal(reload: impl Fn()) -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut hangup = signal(SignalKind::hangup())?;
    Ok(async move {
        loop {
            tokio::select! {
                _ = terminate.recv() => return,
                _ = interrupt.recv() => return,
                _ = hangup.recv() => reload(),
            }
        }
    })
}

#[cfg(not(unix))]
fn stop_signal(_: impl Fn()) -> io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

/// Serves until the process is told to stop, and then finishes the requests that have started.
pub async fn accept(
    listener: std::net::TcpListener,
    router: Router,
    reload: impl Fn(),
    ready: impl FnOnce(SocketAddr),
) -> io::Result<()> {
    listener.set_nonblocking(true)?;
    let listener = TcpListener::from_std(listener)?;
    let mut stop = std::pin::pin!(stop_signal(reload)?);
    let places = Arc::new(Semaphore::new(LARGE_REQUEST_SLOTS));
    let router = Arc::new(router);
    let graceful = GracefulShutdown::new();
    let mut connections = Connections::default();
    let mut sweeps = tokio::time::interval(SWEEP);
    ready(listener.local_addr()?);
    loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            _ = sweeps.tick() => {
                connections.sweep(TIMEOUT);
                continue;
            }
            () = &mut stop => break,
        };
        if accepted.is_err() || connections.0.len() >= MAX_CONNECTIONS {
            connections.sweep(TIMEOUT);
        }
        if accepted.is_err() || connections.0.len() >= MAX_CONNECTIONS {
            connections.drop_the_slowest();
        }
        let Ok((stream, address)) = accepted else {
            tokio::time::sleep(Duration::from_millis(1)).await;
            continue;
        };
        let _ = stream.set_nodelay(true);
        let peer = Arc::new(Peer::new(address.ip(), places.clone()));
        let router = router.clone();
        let known = peer.clone();
        let service = service_fn(move |request| {
            let router = router.clone();
            let peer = known.clone();
            async move { Ok::<_, std::convert::Infallible>(router.respond(request, &peer).await) }
        });
        let served = http1::Builder::new()
            .half_close(true)
            .max_buf_size(LONGEST_HEAD)
            .title_case_headers(true)
            .serve_connection(TokioIo::new(Metered::new(stream, peer.clone())), service);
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
