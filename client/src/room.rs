//! A key's room on a relay. `feed` prints one line by line.

pub(crate) mod feed;

use std::sync::Arc;

use tamlink_core::{Codec, Key};

use crate::{failure::Failure, relay::Relay};

/// A key, with its codec and its room on the relay.
pub(crate) struct Membership {
    pub(crate) fingerprint: String,
    pub(crate) codec: Arc<Codec>,
    pub(crate) relay: Arc<Relay>,
}

impl Membership {
    pub(crate) fn new(key: &Key, relay: &str) -> Result<Self, Failure> {
        let relay = Arc::new(Relay::new(relay, key)?);
        Ok(Self { fingerprint: key.fingerprint(), codec: Arc::new(Codec::new(key)), relay })
    }
}
