//! Long frames: their age, their quota, and what a reader with an anchor is told.

use std::ops::Range;

use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};
use reqwest::Method;
use serde_json::json;

use crate::rig::{Reply, Store, eventually, frame};

on_every_store![
    only_those_who_ask_get_new_fields,
    old_frames_are_seen_with_an_anchor_alone,
    an_anchor_bridges_an_expired_cursor,
    a_cursor_that_was_never_here_is_unknown_whatever_the_anchor,
    a_reader_waits_whatever_its_place,
    long_frames_expire_in_their_turn_and_free_their_room,
    a_longer_retention_counts_for_long_frames_too,
    a_full_room_takes_long_frames_and_they_take_none_of_its_share,
    old_frames_hold_a_room_and_storage_but_expired_ones_do_not,
    eviction_takes_the_oldest_long_frames_and_pages_end_at_its_holes,
    an_evicted_anchor_bridges_nothing,
    a_seeded_room_is_read_as_its_model_says,
    no_number_is_used_twice,
];

/// Two long frames of 4,000 characters fit, and three do not.
pub(crate) const TWO_LONG: &str = "--max-room-long-storage 10KB";

async fn only_those_who_ask_get_new_fields(store: Store) {
    let relay = store.relay("");
    let room = relay.room("room");
    let empty =
        json!({ "frames": [], "cursor": "0", "anchor": "0", "place": "held", "intact": true });
    assert_eq!(*room.read("0", "0").await.ok(), empty);
    assert_eq!(*room.post_long("A", 4).await.ok(), json!({ "after": "0", "keep": "long" }));
    let long = room.get("").await.text("cursor");
    let request = room.request(Method::POST, "/v1/frames?keep=short").json(&frame("b", 4));
    assert_eq!(*Reply::to(request).await.ok(), json!({ "after": long }));

    let plain = room.get("").await;
    let (frames, cursor) = (json!([frame("A", 4), frame("b", 4)]), plain.text("cursor"));
    assert_eq!(*plain.ok(), json!({ "frames": frames, "cursor": cursor }));
    assert_eq!(
        *room.read("0", "0").await.ok(),
        json!({ "frames": frames, "cursor": cursor, "anchor": long, "place": "held", "intact": true })
    );
    assert_eq!(room.read(&long, &long).await.text("anchor"), long);
    assert_eq!(room.read(&long, "0").await.text("anchor"), "0");

    room.set_channel(json!({ "drop": 1 })).await.ok();
    assert_eq!(*room.post_long("LOST", 4).await.ok(), json!({ "after": cursor, "keep": "long" }));
}

async fn old_frames_are_seen_with_an_anchor_alone(store: Store) {
    let at = store.relay("").room("room").write("a B c D", 4).await;
    store.age("room").await;
    let relay = store.relay("");
    let room = relay.room("room");
    assert_eq!(
        *room.get(&format!("after={}", at["D"])).await.ok(),
        json!({ "frames": [], "cursor": "0" })
    );
    assert_eq!(room.say(&["e"]).await, "0");
    let new = room.write("F g", 4).await;

    for after in ["0", &at["a"], &at["B"], &at["c"], &at["D"]] {
        assert_eq!(room.get(&format!("after={after}")).await.ids(), ["e", "F", "g"]);
    }
    assert_eq!(room.walk("0", "0").await, ["B D: expired, broken", "e F g: expired", ": held"]);
    assert_eq!(room.walk(&at["B"], "0").await, ["D: expired", "e F g: expired", ": held"]);
    assert_eq!(room.read("0", "0").await.text("anchor"), at["D"]);
    assert_eq!(room.read(&at["D"], &at["D"]).await.text("anchor"), new["F"]);
}

async fn an_anchor_bridges_an_expired_cursor(store: Store) {
    let at = store.relay("").room("room").write("A b C d E f", 4).await;
    store.age("room").await;
    let relay = store.relay("");
    let room = relay.room("room");
    room.say(&["g"]).await;

    assert_eq!(room.walk(&at["b"], &at["A"]).await, ["C E: expired", "g: expired", ": held"]);
    assert_eq!(room.walk(&at["f"], &at["E"]).await, ["g: expired", ": held"]);
    assert_eq!(room.read(&at["f"], &at["E"]).await.text("anchor"), at["E"]);
    for anchor in ["0", &at["b"]] {
        assert_eq!(room.read(&at["d"], anchor).await.summary(), "A C E: expired, broken");
    }
}

async fn a_cursor_that_was_never_here_is_unknown_whatever_the_anchor(store: Store) {
    let at = store.relay("").room("room").write("A B", 4).await;
    store.age("room").await;
    let relay = store.relay("");
    let (room, other) = (relay.room("room"), relay.room("other"));
    let next_door = other.write("x", 4).await;

    let forged = format!("{}-00000000000000ab", at["B"].split_once('-').unwrap().0);
    for cursor in [&forged, &next_door["x"], "99-00000000000000ab"] {
        assert_eq!(room.read(cursor, &at["A"]).await.summary(), "A B: unknown, broken");
    }
    let page = other.read(&at["B"], &at["A"]).await;
    assert_eq!([page.summary(), page.text("anchor")], ["x: unknown, broken", "0"]);
}

async fn a_reader_waits_whatever_its_place(store: Store) {
    let at = store.relay("").room("room").write("A b", 4).await;
    store.age("room").await;
    let relay = store.relay("");
    let room = relay.room("room");
    let from = |after: &str| format!("{after}&anchor={}", at["A"]);

    let moved = room.wait(&from(&at["b"])).await.unwrap();
    assert_eq!([moved.summary(), moved.text("cursor")], [": expired", &at["A"]]);
    let reader = room.wait(&from(&at["A"]));
    relay.until_waiting(1).await;
    room.say(&["c"]).await;
    assert_eq!(reader.await.unwrap().summary(), "c: expired");
}

async fn long_frames_expire_in_their_turn_and_free_their_room(store: Store) {
    let at = store.relay("").room("room").write("A b", 4).await;
    let relay = store.relay("--retention 1s --long-retention 2s --max-rooms 1");
    let (room, other) = (relay.room("room"), relay.room("other"));
    eventually("the room is free", async || other.post(&frame("x", 4)).await.status == 200).await;
    for cursor in [&at["A"], &at["b"]] {
        let page = room.read(cursor, &at["A"]).await;
        assert_eq!([page.summary(), page.text("anchor")], [": expired, broken", "0"]);
    }
}

async fn a_longer_retention_counts_for_long_frames_too(store: Store) {
    let relay = store.relay("--retention 100years --long-retention 1s");
    let room = relay.room("room");
    room.write("A b", 4).await;
    assert!(relay.room("quiet").get("wait=2.5").await.ids().is_empty());
    assert_eq!(room.read("0", "0").await.summary(), "A b: held");
}

async fn a_full_room_takes_long_frames_and_they_take_none_of_its_share(store: Store) {
    let relay = store.relay("--max-room-storage 10KB");
    let room = relay.room("room");
    room.write("A a B C b", 4000).await;
    room.post(&frame("c", 4000)).await.refused(507, "room's storage is full");
    room.post_long("D", 4_000_000).await.ok();
    room.post_long("E", 4 << 20).await.refused(507, "4.0 MiB");
    assert_eq!(room.read("0", "0").await.summary(), "A a B C b D: held");
}

async fn old_frames_hold_a_room_and_storage_but_expired_ones_do_not(store: Store) {
    store.relay("").room("room").write("A b C d", 4000).await;
    store.age("room").await;
    let relay = store.relay("--max-rooms 1 --max-room-storage 10KB --max-storage 20KB");
    relay.room("other").post_long("X", 4).await.refused(507, "another room");
    let room = relay.room("room");
    room.write("e f", 4000).await;
    room.post(&frame("g", 2000)).await.refused(507, "room's storage is full");
    room.post_long("H", 4000).await.refused(507, "relay's storage is full");
}

async fn eviction_takes_the_oldest_long_frames_and_pages_end_at_its_holes(store: Store) {
    let mut at = store.relay(TWO_LONG).room("room").write("a B c d E", 4000).await;
    let relay = store.relay(TWO_LONG);
    let room = relay.room("room");
    relay.room("other").write("X Y", 4000).await;
    at.extend(room.write("F g H I", 4000).await);

    assert_eq!(room.get("").await.ids(), ["a", "c", "d", "g", "H", "I"]);
    let pages = ["a: held, broken", "c d: held, broken", "g H I: held, broken", ": held"];
    assert_eq!(room.walk("0", "0").await, pages);
    assert_eq!(room.read(&at["g"], &at["F"]).await.summary(), "H I: held");
    assert_eq!(room.read(&at["F"], &at["F"]).await.summary(), "a: unknown, broken");

    room.post_long("J", 12_000).await.refused(507, "may keep long");
    room.post_long("K", 9000).await.ok();
    assert_eq!(room.read(&at["g"], "0").await.summary(), "K: held, broken");
    assert_eq!(relay.room("other").read("0", "0").await.summary(), "X Y: held");
}

async fn an_evicted_anchor_bridges_nothing(store: Store) {
    let at = store.relay("").room("room").write("A b C d", 4000).await;
    store.age("room").await;
    let relay = store.relay(TWO_LONG);
    let room = relay.room("room");
    room.write("E", 4000).await;
    assert_eq!(room.read(&at["b"], &at["A"]).await.summary(), "C: expired, broken");
    assert_eq!(room.read(&at["d"], &at["C"]).await.summary(), "E: expired");
}

async fn a_seeded_room_is_read_as_its_model_says(store: Store) {
    const KEPT: usize = 12;
    const FLAGS: &str = "--max-room-long-storage 50KB";
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut draw = |numbers: Range<usize>, one_in: u32| -> Vec<String> {
        let kind = |draw: u32| if draw.is_multiple_of(one_in) { 'L' } else { 's' };
        numbers.map(|n| format!("{}{n}", kind(random.next_u32()))).collect()
    };
    let is_long = |id: &&String| id.starts_with('L');
    let (early, late, flood) = (draw(0..60, 4), draw(60..80, 5), draw(80..110, 2));
    let mut at = store.relay(FLAGS).room("room").write(&early.join(" "), 4000).await;
    store.age("room").await;
    let relay = store.relay(FLAGS);
    let (room, mut posted) = (relay.room("room"), early.clone());

    for more in [late, flood] {
        at.extend(room.write(&more.join(" "), 4000).await);
        posted.extend(more);
        let evicted: Vec<_> = posted.iter().filter(is_long).rev().skip(KEPT).collect();
        let is_stored =
            |id: &&String| !evicted.contains(id) && (is_long(id) || !early.contains(id));
        for (index, id) in posted.iter().enumerate().step_by(3) {
            let anchor = posted[..=index].iter().rfind(is_long);
            let pages = room.walk(&at[id], anchor.map_or("0", |anchor| &at[anchor])).await;
            let resumes = is_stored(&id) || anchor.is_some_and(|anchor| is_stored(&anchor));
            let ahead = &posted[if resumes { index + 1 } else { 0 }..];

            let seen =
                pages.iter().flat_map(|page| page.split(':').next().unwrap().split_whitespace());
            assert!(seen.eq(ahead.iter().filter(is_stored)), "{id}: {pages:?}");
            let is_intact = resumes && !ahead.iter().any(|id| evicted.contains(&id));
            assert_eq!(!pages.concat().contains("broken"), is_intact, "{id}: {pages:?}");
        }
    }
}

async fn no_number_is_used_twice(store: Store) {
    let at = store.relay("").room("room").write("a b", 4).await;
    store.age("room").await;
    let relay = store.relay("");
    let room = relay.room("room");
    room.say(&["c", "d"]).await;
    assert_eq!(room.read(&at["b"], "0").await.summary(), "c d: expired, broken");
}
