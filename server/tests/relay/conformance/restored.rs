//! `--restored`: the frames stay, and no earlier cursor is known.

use crate::rig::Store;

on_every_store![every_earlier_cursor_is_unknown_and_later_ones_hold];

async fn every_earlier_cursor_is_unknown_and_later_ones_hold(store: Store) {
    let mut earlier = vec![store.relay("").room("room").write("A b", 4).await];
    for _ in 0..2 {
        let relay = store.relay("--restored");
        let room = relay.room("room");
        for at in &earlier {
            assert_eq!(room.get(&format!("after={}", at["b"])).await.ids(), ["A", "b"]);
            assert_eq!(
                room.read(&at["b"], &at["A"]).await.summary(),
                "A b: unknown, broken, restored"
            );
        }
        let page = room.read("0", "0").await;
        assert_eq!(page.summary(), "A b: held");
        earlier.push([("A".into(), page.text("anchor")), ("b".into(), page.text("cursor"))].into());
        assert!(relay.terminate().1.contains("leave --restored out"));
    }

    let (first, last) = (&earlier[0], &earlier[2]);
    assert_eq!(store.relay("").room("room").say(&["c"]).await, last["b"]);
    store.age("room").await;
    let relay = store.relay("");
    let room = relay.room("room");
    assert_eq!(room.read(&last["b"], &last["A"]).await.summary(), ": expired");
    assert_eq!(room.read(&last["b"], &first["A"]).await.summary(), "A: expired, broken");
    assert_eq!(room.read(&first["b"], &last["A"]).await.summary(), "A: unknown, broken, restored");
}
