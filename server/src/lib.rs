//! The tamlink relay. It passes each frame through its room's noisy channel once, stores what
//! comes out, and hands it to every reader. It never holds a key.
//!
//! Most people want the `tamlink-relay` program. To embed a throwaway relay in a demo or a test,
//! call [`serve_in_memory`]:
//!
//! ```
//! # #[tokio::main] async fn main() -> std::io::Result<()> {
//! let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
//! println!("relay at http://{}", listener.local_addr()?);
//! tokio::spawn(tamlink_relay::serve_in_memory(listener));
//! # Ok(()) }
//! ```
//!
//! A request passes three layers, and each knows only the next:
//!
//! - `http` owns the sockets, parses requests, and enforces the limits on them.
//! - `relay` applies the noise, and parks readers until a frame arrives.
//! - `store` keeps frames and channels, in SQLite or NATS JetStream, and enforces the quotas.

mod arrivals;
mod cursor;
mod errand;
mod generation;
mod http;
mod limits;
mod metrics;
mod noise;
mod options;
mod program;
mod refusal;
mod relay;
mod room;
mod store;

use std::{io, sync::Arc};

use tokio::net::TcpListener;

#[doc(hidden)] // Only so that `main.rs` can reach it.
pub use program::main;

/// Serves a relay on `listener` until the future is dropped.
///
/// It has the default limits and a clean channel, and keeps its frames in memory. It installs no
/// signal handler and no log subscriber.
pub async fn serve_in_memory(listener: TcpListener) -> io::Result<()> {
    let limits = limits::Limits::default();
    let arrivals = Arc::<arrivals::Arrivals>::default();
    let store =
        store::Sqlite::in_memory(limits.quota, arrivals.clone()).map_err(io::Error::other)?;
    let noise = noise::Noise::new(noise::NoiseOptions::default()).map_err(io::Error::other)?;
    let relay = relay::Relay::new(Box::new(store), arrivals, noise, limits);
    http::serve(listener, relay, std::future::pending()).await;
    Ok(())
}
