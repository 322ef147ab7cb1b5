//! The way to one relay, and what is known about it. A failure is explained from this.

use std::{
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::SystemTime,
};

use super::{address::Address, proxy::Proxy};
use crate::failure::Failure;

pub(super) struct Route {
    pub(super) address: Address,
    pub(super) proxy: Option<Proxy>,
    answered: AtomicBool,
    date: Mutex<Option<SystemTime>>,
}

impl Route {
    pub(super) fn to(address: Address) -> Result<Self, Failure> {
        Ok(Self {
            proxy: Proxy::before(&address)?,
            address,
            answered: false.into(),
            date: None.into(),
        })
    }

    /// Whether any step of it is over TLS.
    pub(super) fn uses_tls(&self) -> bool {
        self.address.is_https() || self.proxy.as_ref().is_some_and(|proxy| proxy.scheme == "https")
    }

    /// The proxy, if it can answer in the relay's place. In a tunnel it cannot.
    pub(super) fn forwarder(&self) -> Option<&Proxy> {
        self.proxy.as_ref().filter(|_| !self.address.is_https())
    }

    /// The remedy for a fault of the proxy's.
    pub(super) fn bypass(&self) -> String {
        format!("add {} to NO_PROXY", self.address.host())
    }

    pub(super) fn note_answer(&self) {
        self.answered.store(true, Relaxed);
    }

    /// Takes an answer's `Date` header.
    pub(super) fn note_date(&self, header: Option<&str>) {
        let date = header.and_then(|date| httpdate::parse_http_date(date).ok());
        *self.date.lock().unwrap_or_else(PoisonError::into_inner) = date;
    }

    /// When the last answer was given, by the clock at the other end.
    pub(super) fn date(&self) -> Option<SystemTime> {
        *self.date.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether anything has ever answered at the address, with whatever status.
    pub(super) fn has_answered(&self) -> bool {
        self.answered.load(Relaxed)
    }
}
