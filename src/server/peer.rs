//! What one connection is doing, and how much memory it may hold.
//!
//! A connection's buffers grow with its longest request, and never shrink. So only a few at a time
//! may send more than an ordinary request, and the others' bytes wait in the kernel.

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
pub const LARGE_PLACES: usize = 48;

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
    /// Of the request in hand.
    received: AtomicUsize,
    places: Arc<Semaphore>,
    has_a_place: AtomicBool,
    /// When it last sent anything.
    heard: Mutex<Instant>,
}

impl Peer {
    pub fn new(address: IpAddr, places: Arc<Semaphore>) -> Self {
        let (now, (received, has_a_place)) = (Instant::now(), Default::default());
        Self {
            address,
            since: Mutex::new((now, Phase::Idle)),
            received,
            places,
            has_a_place,
            heard: now.into(),
        }
    }

    pub fn enter(&self, phase: Phase) {
        *self.since.lock().unwrap_or_else(PoisonError::into_inner) = (Instant::now(), phase);
        if phase != Phase::Receiving {
            self.received.store(0, Relaxed);
        }
    }

    /// How long it has kept us waiting, and for what.
    pub fn waiting(&self) -> Option<(Duration, Phase)> {
        let (since, phase) = *self.since.lock().unwrap_or_else(PoisonError::into_inner);
        (phase != Phase::Working).then(|| (since.elapsed(), phase))
    }

    /// Whether it has one of the places for large requests, and there is no other.
    pub fn should_leave(&self) -> bool {
        self.has_a_place.load(Relaxed) && self.places.available_permits() == 0
    }

    pub fn silence(&self) -> Duration {
        self.heard.lock().unwrap_or_else(PoisonError::into_inner).elapsed()
    }
}

type Queuing = Pin<Box<dyn Future<Output = Result<OwnedSemaphorePermit, AcquireError>> + Send>>;

enum Place {
    Needless,
    Awaited(Queuing),
    Taken { _permit: OwnedSemaphorePermit },
}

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
            peer.has_a_place.store(true, Relaxed);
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
