//! This module tracks what each connection is doing, and limits the memory that connections hold.
//!
//! A connection's buffers grow with its longest request, and never shrink. So only a few
//! connections at a time get a slot to send a large request. The others wait, with their bytes in
//! the kernel.

use std::io;
use std::net::IpAddr;
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::sync::{AcquireError, OwnedSemaphorePermit, Semaphore};

const ORDINARY_REQUEST: usize = 6 << 10;
pub const LARGE_REQUEST_SLOTS: usize = 48;

/// What a connection is doing.
#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    Idle,
    Receiving,
    /// The server is working on the request, so this time does not count against the caller.
    Working,
}

/// The state of one connection.
pub struct Peer {
    pub address: IpAddr,
    since: Mutex<(Instant, Phase)>,
    /// The number of bytes received for the current request.
    received: AtomicUsize,
    places: Arc<Semaphore>,
    has_slot: AtomicBool,
    /// The time at which the caller last sent anything.
    heard: Mutex<Instant>,
}

impl Peer {
    pub fn new(address: IpAddr, places: Arc<Semaphore>) -> Self {
        let now = Instant::now();
        Self {
            address,
            since: Mutex::new((now, Phase::Idle)),
            received: AtomicUsize::new(0),
            places,
            has_slot: AtomicBool::new(false),
            heard: now.into(),
        }
    }

    pub fn enter(&self, phase: Phase) {
        *self.since.lock().unwrap_or_else(PoisonError::into_inner) = (Instant::now(), phase);
        if phase != Phase::Receiving {
            self.received.store(0, Relaxed);
        }
    }

    /// Returns how long the server has been waiting for the caller, and in which phase.
    pub fn waiting(&self) -> Option<(Duration, Phase)> {
        let (since, phase) = *self.since.lock().unwrap_or_else(PoisonError::into_inner);
        (phase != Phase::Working).then(|| (since.elapsed(), phase))
    }

    /// Returns true if this connection holds a slot for large requests, and no other slot is free.
    pub fn should_close(&self) -> bool {
        self.has_slot.load(Relaxed) && self.places.available_permits() == 0
    }

    pub fn silence(&self) -> Duration {
        self.heard.lock().unwrap_or_else(PoisonError::into_inner).elapsed()
    }
}

type Queuing = Pin<Box<dyn Future<Output = Result<OwnedSemaphorePermit, AcquireError>> + Send>>;

/// Whether a connection needs, awaits or holds a slot for large requests.
enum Place {
    Needless,
    Awaited(Queuing),
    Taken { _permit: OwnedSemaphorePermit },
}

/// A connection that waits for a slot before it reads more than an ordinary request.
pub struct Metered {
    stream: TcpStream,
    peer: Arc<Peer>,
    place: Place,
}

impl Metered {
    pub fn new(stream: TcpStream, peer: Arc<Peer>) -> Self {
        Self { stream, peer, place: Place::Needless }
    }
}

impl AsyncRead for Metered {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        let Self { stream, peer, place } = &mut *self;
        if matches!(place, Place::Needless) && peer.received.load(Relaxed) > ORDINARY_REQUEST {
            *place = Place::Awaited(Box::pin(peer.places.clone().acquire_owned()));
        }
        if let Place::Awaited(queuing) = place {
            let _permit = ready!(queuing.as_mut().poll(context)).map_err(io::Error::other)?;
            *place = Place::Taken { _permit };
            peer.has_slot.store(true, Relaxed);
        }
        let before = buffer.filled().len();
        ready!(Pin::new(stream).poll_read(context, buffer))?;
        peer.received.fetch_add(buffer.filled().len() - before, Relaxed);
        *peer.heard.lock().unwrap_or_else(PoisonError::into_inner) = Instant::now();
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Metered {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(context, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        slices: &[io::IoSlice],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write_vectored(context, slices)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
