//! Choosing among the relays: the one that last answered, then the others, and none that has asked
//! to be left alone.

use std::{
    sync::{
        Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
    time::{Duration, SystemTime},
};

use serde::de::DeserializeOwned;
use tamlink_core::wire::RoomToken;
use tokio::time::{Instant, sleep_until};

use super::{
    address::Addresses,
    error::RelayError,
    refusal::LONGEST_PAUSE,
    transport::{Endpoint, Request, Setback},
};
use crate::failure::Failure;

/// How long a request is repeated while the answer is 503 with a `Retry-After`: past an election.
const UNAVAILABLE_PATIENCE: Duration = Duration::from_secs(20);
/// While one relay rests, those that are down are tried again this often.
const SECOND_LOOK: Duration = Duration::from_secs(3);

pub(super) struct Roster {
    members: Vec<Member>,
    current: AtomicUsize,
    reached: AtomicBool,
}

struct Member {
    endpoint: Endpoint,
    /// From its last answer. It binds every request, not only the one that met it.
    rest: Mutex<Option<Rest>>,
}

#[derive(Clone)]
struct Rest {
    since: Instant,
    asked: Duration,
    error: RelayError,
}

impl Roster {
    pub(super) fn new(addresses: &Addresses, token: RoomToken) -> Result<Self, Failure> {
        let members = addresses.iter().map(|address| {
            let endpoint = Endpoint::new(address.clone(), token.clone())?;
            Ok(Member { endpoint, rest: Mutex::default() })
        });
        let members = members.collect::<Result<_, Failure>>()?;
        Ok(Self { members, current: 0.into(), reached: false.into() })
    }

    pub(super) fn was_reached(&self) -> bool {
        self.reached.load(Relaxed)
    }

    /// The time of the last answer, by its relay's clock.
    pub(super) fn date(&self) -> Option<SystemTime> {
        self.members[self.current.load(Relaxed)].endpoint.route.date()
    }

    /// Tries each relay, and again after the pauses that they ask for.
    pub(super) async fn call<T: DeserializeOwned>(
        &self,
        request: &Request<'_>,
    ) -> Result<T, RelayError> {
        self.insist(request, UNAVAILABLE_PATIENCE).await
    }

    /// Like [`Self::call`], but a 503 is an error at once: for a caller that reports an outage and
    /// then tries again. Its next call begins by waiting out the pause.
    pub(super) async fn call_once<T: DeserializeOwned>(
        &self,
        request: &Request<'_>,
    ) -> Result<T, RelayError> {
        self.insist(request, Duration::ZERO).await
    }

    async fn insist<T: DeserializeOwned>(
        &self,
        request: &Request<'_>,
        unavailable_patience: Duration,
    ) -> Result<T, RelayError> {
        let began = Instant::now();
        loop {
            let failure = match self.round(request).await {
                Ok(outcome) => return outcome,
                Err(failure) => failure,
            };
            let rests = self.members.iter().filter_map(|member| member.rest().clone());
            let Some(rest) = rests.min_by_key(Rest::end) else {
                // With no failure either, another request has just ended the last rest.
                match failure {
                    Some(error) => return Err(error),
                    None => continue,
                }
            };
            let patience = match rest.error {
                _ if rest.asked > LONGEST_PAUSE => Duration::ZERO,
                RelayError::Throttled(_) => LONGEST_PAUSE,
                _ => unavailable_patience,
            };
            if rest.since >= began + patience {
                return Err(rest.error);
            }
            sleep_until(rest.end().min(Instant::now() + SECOND_LOOK)).await;
        }
    }

    /// Tries each relay that is not resting, until one settles the request. If none does, gives
    /// the most telling failure.
    async fn round<T: DeserializeOwned>(
        &self,
        request: &Request<'_>,
    ) -> Result<Result<T, RelayError>, Option<RelayError>> {
        let (first, count, now) = (self.current.load(Relaxed), self.members.len(), Instant::now());
        let is_awake = |&index: &usize| {
            self.members[index].rest().as_ref().is_none_or(|rest| rest.end() <= now)
        };
        let awake: Vec<usize> = (first..count).chain(0..first).filter(is_awake).collect();

        let mut failures = Vec::new();
        for &index in &awake {
            let member = &self.members[index];
            member.rest().take_if(|rest| rest.end() <= now);
            match member.endpoint.call(request, awake.last() == Some(&index)).await {
                Ok(reply) => {
                    self.reached.store(true, Relaxed);
                    self.current.store(index, Relaxed);
                    return Ok(Ok(reply));
                }
                Err(Setback { error, pause }) => {
                    self.reached.fetch_or(matches!(error, RelayError::Unavailable(_)), Relaxed);
                    match pause {
                        Some(asked) => {
                            *member.rest() = Some(Rest { since: Instant::now(), asked, error });
                        }
                        None if error.may_pass() => {
                            failures.push((member.endpoint.route.has_answered(), error));
                        }
                        None => return Ok(Err(error)),
                    }
                }
            }
        }
        Err(failures.into_iter().max_by_key(|&(answered, _)| answered).map(|(_, error)| error))
    }
}

impl Member {
    fn rest(&self) -> MutexGuard<'_, Option<Rest>> {
        self.rest.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Rest {
    fn end(&self) -> Instant {
        self.since + self.asked.min(LONGEST_PAUSE)
    }
}
