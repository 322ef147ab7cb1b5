//! The relay's HTTP face.

mod buffers;
mod connections;
mod rate;
mod routes;

pub(crate) use connections::serve;
