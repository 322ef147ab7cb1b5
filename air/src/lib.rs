//! Sound with a key, for the `tamlink` command. There is no device or clock here.

mod reader;

pub use reader::{Reader, Taken};
