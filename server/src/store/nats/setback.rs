//! Why one try at NATS did not succeed, and trying again.

use std::{error::Error, fmt, time::Duration};

use async_nats::jetstream::{self, ErrorCode};
use tokio::time::{sleep, timeout};

use crate::refusal::Refusal;

/// Long enough for the cluster to notice that a leader is gone, and elect another.
pub(super) const PATIENCE: Duration = Duration::from_secs(10);
pub(super) const RETRY_PAUSE: Duration = Duration::from_millis(200);

#[derive(Clone)]
pub(super) enum Setback {
    Refused(Refusal),
    /// The room's newest frame is not the one that we built on.
    Overtaken,
    /// The server's own error.
    Rejected(jetstream::Error),
    /// The stream's servers have no leader: there is an election, or too few of them are up.
    Leaderless,
    /// No answer came. It may or may not have taken effect.
    Silent,
    /// Something else went wrong, and the same holds.
    Failed(String),
}

impl Setback {
    pub(super) fn is_missing_stream(&self) -> bool {
        matches!(self, Self::Rejected(error) if error.error_code() == ErrorCode::STREAM_NOT_FOUND)
    }
}

impl<E: Error> From<E> for Setback {
    fn from(error: E) -> Self {
        Self::Failed(error.to_string())
    }
}

impl fmt::Display for Setback {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Refused(refusal) => refusal.fmt(f),
            Self::Overtaken => f.write_str("others keep writing to the room first"),
            Self::Rejected(error) => error.fmt(f),
            Self::Leaderless => f.write_str("the stream has no leader"),
            Self::Silent => f.write_str("no answer"),
            Self::Failed(cause) => f.write_str(cause),
        }
    }
}

/// Tries until there is an answer, or until patience runs out.
pub(super) async fn persist<T, F>(
    patience: Duration,
    mut attempt: impl FnMut() -> F,
) -> Result<T, Refusal>
where
    F: Future<Output = Result<T, Setback>>,
{
    let mut cause = Setback::Silent;
    let attempts = async {
        loop {
            cause = match attempt().await {
                Ok(value) => return Ok(value),
                Err(Setback::Refused(refusal)) => return Err(refusal),
                Err(setback) => setback,
            };
            if !matches!(cause, Setback::Overtaken) {
                sleep(RETRY_PAUSE).await;
            }
        }
    };
    let outcome = timeout(patience, attempts).await;
    outcome.unwrap_or_else(|_| {
        tracing::error!("NATS failed a request for {patience:.0?}: {cause}");
        Err(if matches!(cause, Setback::Leaderless) {
            Refusal::NoQuorum
        } else {
            Refusal::Unavailable
        })
    })
}
