//! The client behind a proxy.
