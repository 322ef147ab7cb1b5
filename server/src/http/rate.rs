//! The limit on requests from one client.

use std::{
    net::{IpAddr, Ipv6Addr},
    num::NonZeroU32,
};

use governor::{DefaultKeyedRateLimiter, Quota};

use crate::refusal::Refusal;

/// It counts by address, not by room: anybody can make up a room.
pub(super) struct Rate(DefaultKeyedRateLimiter<IpAddr>);

impl Rate {
    /// A client that has been quiet may spend a whole second's requests at once.
    pub(super) fn per_second(requests: NonZeroU32) -> Self {
        Self(DefaultKeyedRateLimiter::keyed(Quota::per_second(requests)))
    }

    pub(super) fn admit(&self, client: IpAddr) -> Result<(), Refusal> {
        self.0.check_key(&subscriber(client)).map_err(|_| Refusal::TooFast)
    }

    pub(super) fn forget_quiet_clients(&self) {
        self.0.retain_recent();
        self.0.shrink_to_fit();
    }
}

/// One IPv6 subscriber holds a whole /64.
fn subscriber(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() & u128::MAX << 64).into(),
        address => address,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_are_grouped_by_subscriber() {
        let group = |text: &str| subscriber(text.parse().unwrap());
        assert_eq!(group("2001:db8::1"), group("2001:db8::ffff:2"));
        assert_ne!(group("2001:db8::1"), group("2001:db8:0:1::1"));
        assert_eq!(group("::ffff:192.0.2.1"), group("192.0.2.1"));
        assert_ne!(group("::ffff:192.0.2.1"), group("::ffff:192.0.2.2"));
    }
}
