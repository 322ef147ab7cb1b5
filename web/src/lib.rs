//! A page that shows the tamlink decoder at work.
//!
//! The page is the static files of `page/`, built into the program. It draws and never decodes:
//! each time a slider moves, it asks this crate to encode, damage and decode the message with the
//! real codec. The routes that it asks are its own, and may change in any release.
//!
//! ```no_run
//! use rand_core::SeedableRng;
//!
//! # async fn run() -> Result<(), Box<dyn std::error::Error>> {
//! let page = tamlink_web::Page::new(None, &mut rand_chacha::ChaCha20Rng::seed_from_u64(7))?;
//! page.serve(tokio::net::TcpListener::bind("127.0.0.1:7580").await?).await?;
//! # Ok(())
//! # }
//! ```

mod files;
mod guard;
mod refusal;
mod routes;
mod settings;
mod trial;
mod view;
mod workers;

use std::io;

use axum::Router;
use rand_core::CryptoRng;
use tamlink_core::{Codec, Format, Key, wire::Channel};
use tokio::net::TcpListener;

pub use self::settings::StartError;
use self::{guard::Local, settings::Start};

/// The page, and the codec behind it.
pub struct Page {
    router: Router,
}

impl Page {
    /// A page whose sliders start at `channel`, or else at a noise that shows the dynamics well.
    ///
    /// It makes its own key from `rng`, and can be given no other: visitors see its patterns.
    pub fn new(channel: Option<Channel>, rng: &mut impl CryptoRng) -> Result<Self, StartError> {
        let codec = Codec::new(&Key::generate_in(Format::V2, rng));
        Ok(Self { router: routes::router(codec, Start::new(channel)?) })
    }

    /// Answers visitors for as long as the future is polled.
    pub async fn serve(self, listener: TcpListener) -> io::Result<()> {
        axum::serve(listener, self.router.into_make_service_with_connect_info::<Local>()).await
    }
}
