//! How much of the server one user can have at once: turns for heavy requests, and memory for bodies in flight.

use std::collections::HashMap;
use std::pin::Pin;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};
use std::task::{Context, Poll};
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::response::Response;
use hyper::body::{Body as HttpBody, Frame, SizeHint};
use policy::Name;
use service::{Error, Result};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

/// Fewer than the database has connections, so that one user cannot take them all.
const TURNS_PER_USER: usize = 8;
const TURN_TIMEOUT: Duration = Duration::from_secs(30);
/// A user's share has room for the largest upload.
const BODY_BYTES_PER_USER: usize = 96 << 20;
const BODY_BYTES_IN_ALL: usize = 192 << 20;
const ROOM_TIMEOUT: Duration = Duration::from_secs(5);

pub struct Quotas {
    /// By the user's id. An entry lives while a request uses it.
    users: Mutex<HashMap<Name, Weak<UserQuota>>>,
    body_bytes: Arc<Semaphore>,
}

struct UserQuota {
    turns: Arc<Semaphore>,
    body_bytes: Arc<Semaphore>,
}

/// A part of a user's quota, which is given back when this is dropped.
pub struct Share {
    _permits: Vec<OwnedSemaphorePermit>,
    _quota: Arc<UserQuota>,
}

/// Where a heavy request keeps its turn, once its user is known.
#[derive(Clone, Default)]
pub struct TurnSlot(Arc<OnceLock<Share>>);

impl Default for Quotas {
    fn default() -> Self {
        Self { users: Mutex::default(), body_bytes: Arc::new(Semaphore::new(BODY_BYTES_IN_ALL)) }
    }
}

impl Quotas {
    /// Waits until the user has fewer heavy requests under way than they may.
    pub async fn take_turn(&self, user: &Name, slot: &TurnSlot) -> Result<()> {
        let quota = self.of(user);
        let turn = acquire(&quota.turns, 1, TURN_TIMEOUT).await?;
        // A request that has a turn already needs no second one.
        drop(slot.0.set(Share { _permits: vec![turn], _quota: quota }));
        Ok(())
    }

    /// Waits briefly for room to keep so many bytes of a body.
    pub async fn take_room(&self, user: &Name, bytes: usize) -> Result<Share> {
        let quota = self.of(user);
        let own = acquire(&quota.body_bytes, bytes, ROOM_TIMEOUT).await?;
        let shared = acquire(&self.body_bytes, bytes, ROOM_TIMEOUT).await?;
        Ok(Share { _permits: vec![own, shared], _quota: quota })
    }

    fn of(&self, user: &Name) -> Arc<UserQuota> {
        let mut users = self.users.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(quota) = users.get(user).and_then(Weak::upgrade) {
            return quota;
        }
        users.retain(|_, quota| quota.strong_count() > 0);
        let quota = Arc::new(UserQuota {
            turns: Arc::new(Semaphore::new(TURNS_PER_USER)),
            body_bytes: Arc::new(Semaphore::new(BODY_BYTES_PER_USER)),
        });
        users.insert(user.clone(), Arc::downgrade(&quota));
        quota
    }
}

async fn acquire(
    semaphore: &Arc<Semaphore>,
    count: usize,
    timeout: Duration,
) -> Result<OwnedSemaphorePermit> {
    let count = u32::try_from(count).map_err(|_| Error::Busy)?;
    let acquired = tokio::time::timeout(timeout, semaphore.clone().acquire_many_owned(count)).await;
    acquired.ok().and_then(Result::ok).ok_or(Error::Busy)
}

impl TurnSlot {
    /// Keeps the turn until the last byte has left. Answers that a client does not read would otherwise pile up.
    pub fn hold_until_sent(self, response: Response) -> Response {
        response.map(|body| Body::new(HeldBody { body, slot: self }))
    }
}

/// Bytes that keep something alive for as long as any copy of them lives.
pub fn holding<T: Send + 'static>(bytes: impl AsRef<[u8]> + Send + 'static, held: T) -> Bytes {
    struct Owner<B, T>(B, T);

    impl<B: AsRef<[u8]>, T> AsRef<[u8]> for Owner<B, T> {
        fn as_ref(&self) -> &[u8] {
            self.0.as_ref()
        }
    }

    Bytes::from_owner(Owner(bytes, held))
}

struct HeldBody {
    body: Body,
    slot: TurnSlot,
}

impl HttpBody for HeldBody {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context,
    ) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        let polled = Pin::new(&mut self.body).poll_frame(context);
        polled.map_ok(|frame| frame.map_data(|bytes| holding(bytes, self.slot.clone())))
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
