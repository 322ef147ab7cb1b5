//! Users in a members' room, who get there as people do.

use std::path::PathBuf;

use crate::{Finished, Process, Relay, User};

impl User {
    /// A user who has made a members' room on this relay.
    pub fn founding(relay: &Relay, name: &str) -> Self {
        let user = Self::without_key();
        user.run(&["room", "new", "--name", name, "--relay", &relay.url()], "").ok();
        user
    }

    /// A new user whom this member has brought in.
    pub fn bringing(&self, relay: &Relay, name: &str) -> Self {
        let guest = Self::without_key();
        let ended = self.invite(relay, &guest, name);
        assert!(ended.iter().all(|side| side.status == 0), "{ended:?}");
        guest
    }

    /// How `invite` ends, and the guest's `join`.
    pub fn invite(&self, relay: &Relay, guest: &Self, name: &str) -> [Finished; 2] {
        let inviter = self.start(relay, &["invite"]);
        let joiner = guest.start(relay, &["join", "--name", name, &inviter.code()]);
        [inviter, joiner].map(Process::finish)
    }

    /// Where `room new` and `join` save a room file.
    pub fn room_file(&self) -> PathBuf {
        self.path(if cfg!(windows) { "tamlink/room.db" } else { ".config/tamlink/room.db" })
    }
}
