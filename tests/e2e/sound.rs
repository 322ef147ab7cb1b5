//! Messages as sound.
