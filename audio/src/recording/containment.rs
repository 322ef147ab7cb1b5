//! Symphonia panics on some malformed files. To the user that is damage like any other.

use std::{
    cell::Cell,
    panic::{self, AssertUnwindSafe},
};

use symphonia::core::errors::Error;

thread_local! {
    static CONTAINED: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread, just now, would become a [`ReadError`](crate::ReadError). A
/// program's panic hook can ask, and print nothing for it.
pub fn is_panic_contained() -> bool {
    CONTAINED.get()
}

/// Runs `read`, and turns its panic into an error.
pub(super) fn contained<T>(read: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    let outer = CONTAINED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(read));
    CONTAINED.set(outer);
    outcome.unwrap_or(Err(Error::DecodeError("it holds impossible values")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_is_an_error_and_is_known_for_one_only_meanwhile() {
        let outcome = contained(|| {
            assert!(!is_panic_contained(), "this is the panic");
            Ok(())
        });
        assert!(matches!(outcome, Err(Error::DecodeError(_))) && !is_panic_contained());
    }
}
