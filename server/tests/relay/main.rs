//! Tests of the real `tamlink-relay` program, over loopback.
//!
//! Those that need a NATS server are ignored unless asked for:
//!
//!     NATS_SERVER=$(.ci/nats) cargo test -p tamlink-relay -- --ignored
#![cfg(unix)]

mod conformance;
mod database;
mod limits;
#[cfg(feature = "nats")]
mod nats;
mod noise;
mod requests;
mod rig;
mod usage;
