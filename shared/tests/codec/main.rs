//! The codec through its public interface.

mod deferring;
mod format_2;
mod inbox;
mod key_files;
mod link;
mod parcels;
mod properties;
mod reliability;
mod scheduling;
mod traces;
mod vectors;
mod wire;
