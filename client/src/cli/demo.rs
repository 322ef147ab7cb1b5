//! The arguments of `demo`.

use super::ChannelFlags;

#[derive(clap::Args)]
pub(crate) struct Demo {
    #[command(flatten)]
    pub(crate) channel: ChannelFlags,
}
