//! The codec through its public interface.

mod inbox;
mod key_files;
mod link;
mod properties;
mod reliability;
mod vectors;
mod wire;
