//! Bodies and replies in transit, and the memory that they share.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::Duration,
};

use axum::body::{Body, Bytes, HttpBody};
use http_body_util::BodyExt;

use crate::{limits::Limits, refusal::Refusal};

pub(super) struct Buffers {
    free: Arc<AtomicU64>,
    max_body: u64,
    timeout: Duration,
}

impl Buffers {
    pub(super) fn new(limits: &Limits) -> Self {
        let free = Arc::new(limits.max_buffered.into());
        Self { free, max_body: limits.max_body, timeout: limits.request_timeout }
    }

    /// Reads a whole body. It is charged as it arrives, so announcing a large one reserves nothing.
    pub(super) async fn receive(&self, mut body: Body) -> Result<(Vec<u8>, Lease), Refusal> {
        let mut lease = self.lease();
        let mut bytes = Vec::new();
        let read = async {
            if body.size_hint().lower() > self.max_body {
                return Err(Refusal::TooLarge(self.max_body));
            }
            while let Some(part) = body.frame().await {
                let part = part.map_err(|_| {
                    Refusal::Malformed("the body broke off; send the request again".into())
                })?;
                let Some(data) = part.data_ref() else { continue };
                if (bytes.len() + data.len()) as u64 > self.max_body {
                    return Err(Refusal::TooLarge(self.max_body));
                }
                lease.grow(data.len())?;
                bytes.extend_from_slice(data);
            }
            Ok(())
        };
        tokio::time::timeout(self.timeout, read).await.map_err(|_| Refusal::TooSlow)??;
        Ok((bytes, lease))
    }

    /// Charges for a reply until its last byte has been sent.
    pub(super) fn send(&self, bytes: Vec<u8>) -> Result<Bytes, Refusal> {
        let mut lease = self.lease();
        lease.grow(bytes.len())?;
        Ok(Bytes::from_owner(Reply { bytes, _lease: lease }))
    }

    fn lease(&self) -> Lease {
        Lease { free: self.free.clone(), bytes: 0 }
    }
}

/// A share of the memory, returned on drop.
pub(super) struct Lease {
    free: Arc<AtomicU64>,
    bytes: u64,
}

impl Lease {
    fn grow(&mut self, bytes: usize) -> Result<(), Refusal> {
        let take = |free: u64| free.checked_sub(bytes as u64);
        self.free
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, take)
            .map_err(|_| Refusal::Busy)?;
        self.bytes += bytes as u64;
        Ok(())
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.free.fetch_add(self.bytes, Ordering::Relaxed);
    }
}

struct Reply {
    bytes: Vec<u8>,
    _lease: Lease,
}

impl AsRef<[u8]> for Reply {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn bodies_and_replies_share_the_memory_and_give_it_back() {
        let buffers = Buffers::new(&Limits { max_buffered: 100, ..Limits::default() });
        let reply = buffers.send(vec![0; 60]).unwrap();
        assert!(matches!(buffers.receive(vec![0; 41].into()).await, Err(Refusal::Busy)));

        let body = buffers.receive(vec![0; 40].into()).await.unwrap();
        assert!(matches!(buffers.send(vec![0]), Err(Refusal::Busy)));

        drop((reply, body));
        assert!(buffers.send(vec![0; 100]).is_ok());
    }
}
