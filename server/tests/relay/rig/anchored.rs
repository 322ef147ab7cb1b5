//! Posting long frames, and reading with an anchor.

use std::collections::HashMap;

use reqwest::Method;

use super::{Reply, Room, Store, eventually, frame};

impl Store {
    /// Takes all that is stored past the retention, by way of a relay whose retention is a second.
    /// The room called `newest` must hold the newest frame. Later relays leave those frames aged.
    pub(crate) async fn age(&self, newest: &str) {
        let relay = self.relay("--retention 1s");
        let room = relay.room(newest);
        eventually("the frames age", async || room.get("limit=1").await.ids().is_empty()).await;
    }
}

impl Room {
    pub(crate) async fn post_long(&self, id: &str, characters: usize) -> Reply {
        let request = self.request(Method::POST, "/v1/frames?keep=long");
        Reply::to(request.json(&frame(id, characters))).await
    }

    /// Posts a frame for each of the blank-separated `ids`, long if it begins with a capital. Gives
    /// their cursors.
    pub(crate) async fn write(&self, ids: &str, characters: usize) -> HashMap<String, String> {
        let mut cursors = HashMap::new();
        for id in ids.split(' ') {
            let reply = match id.starts_with(char::is_uppercase) {
                true => self.post_long(id, characters).await,
                false => self.post(&frame(id, characters)).await,
            };
            // If the frame has evicted the one before it, this reads from the start.
            let mut page = self.get(&format!("after={}", reply.text("after"))).await;
            while page.ids().last().expect("the frame is stored") != id {
                page = self.get(&format!("after={}", page.text("cursor"))).await;
            }
            cursors.insert(id.into(), page.text("cursor"));
        }
        cursors
    }

    pub(crate) async fn read(&self, after: &str, anchor: &str) -> Reply {
        self.get(&format!("after={after}&anchor={anchor}")).await
    }

    /// The summaries of all pages, up to and including the first empty one.
    pub(crate) async fn walk(&self, after: &str, anchor: &str) -> Vec<String> {
        let mut page = self.read(after, anchor).await;
        let mut summaries = vec![page.summary()];
        while !page.ids().is_empty() {
            page = self.read(&page.text("cursor"), &page.text("anchor")).await;
            summaries.push(page.summary());
        }
        summaries
    }
}

impl Reply {
    /// The ids and the place, like `a B: held`, then `broken` unless it is intact, and `restored`.
    #[track_caller]
    pub(crate) fn summary(&self) -> String {
        let mut summary = format!("{}: {}", self.ids().join(" "), self.text("place"));
        if !self.body["intact"].as_bool().unwrap() {
            summary += ", broken";
        }
        if let Some(restored) = self.body.get("restored") {
            assert_eq!(restored, true);
            summary += ", restored";
        }
        summary
    }
}
