//! Who is writing, and what a frame needs besides its text: the time and fresh randomness.

use std::{env, sync::Arc, time::SystemTime};

use rand_chacha::ChaCha20Rng;
use rand_core::SeedableRng;
use tamlink_core::{Codec, Message, MessageError, Temperature, wire::Frame};

use crate::{cli::Author, failure::Failure};

pub(crate) struct Sender {
    pub(crate) codec: Arc<Codec>,
    pub(crate) name: String,
    t_enc: Temperature,
}

impl Sender {
    pub(crate) fn new(codec: Arc<Codec>, author: Author) -> Result<Self, Failure> {
        Ok(Self { codec, name: name(author.name)?, t_enc: author.t_enc.unwrap_or_default() })
    }

    pub(crate) fn frame(&self, text: &str) -> Result<Frame, Failure> {
        let (time, mut rng) = match test_seed() {
            Some(seed) => (seed, ChaCha20Rng::seed_from_u64(seed)),
            None => (now(), fresh_rng()?),
        };
        Ok(self.codec.encode(&Message::new(&self.name, time, text)?, self.t_enc, &mut rng))
    }
}

/// The name that was given, or else the usual one, checked to fit a frame.
pub(crate) fn name(given: Option<String>) -> Result<String, Failure> {
    let variables = ["TAMLINK_NAME", "USER", "USERNAME", "LOGNAME"];
    let usual = || variables.iter().find_map(|name| env::var(name).ok());
    let name = given.or_else(usual).unwrap_or_else(|| "anonymous".to_owned());
    Message::new(&name, 0, "")?;
    Ok(name)
}

/// Fixes the time and the nonce, so that a scenario repeats bit for bit. A repeated nonce gives
/// texts away, so a release build never does this.
fn test_seed() -> Option<u64> {
    env::var("TAMLINK_TEST_SEED").ok().filter(|_| cfg!(debug_assertions))?.parse().ok()
}

/// Seconds since the Unix epoch.
pub(crate) fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_secs())
}

/// A generator seeded by the operating system.
pub(crate) fn fresh_rng() -> Result<ChaCha20Rng, Failure> {
    let mut seed = [0; 32];
    getrandom::fill(&mut seed).map_err(|error| {
        Failure::Input(format!(
            "the system gave no random bytes: {error}; check access to /dev/urandom"
        ))
    })?;
    Ok(ChaCha20Rng::from_seed(seed))
}

impl From<MessageError> for Failure {
    fn from(error: MessageError) -> Self {
        Self::Input(error.to_string())
    }
}
