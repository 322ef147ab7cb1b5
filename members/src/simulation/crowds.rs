//! What receipts cost in a large room, and how soon they come in a small one.

use super::World;
use crate::What;

fn room_of(size: usize) -> (World, Vec<String>) {
    let names = Vec::from_iter((0..size).map(|number| format!("member {number}")));
    (World::new(1, &Vec::from_iter(names.iter().map(String::as_str))), names)
}

fn readers_of_the_last_text(world: &mut World, name: &str) -> usize {
    let summary = world.summary(name);
    let readers = world.history(name).into_iter().rev().find_map(|entry| match entry.what {
        What::Text(text) => summary.delivered_to(&text).map(|it| it.len()),
        _ => None,
    });
    readers.unwrap()
}

#[test]
fn up_to_eight_members_acknowledge_at_once_and_more_within_the_hour() {
    for (size, at_once) in [(8, 7), (9, 0)] {
        let (mut world, names) = room_of(size);
        world.say(&names[0], "who has this?");
        world.settle_all();
        assert_eq!(readers_of_the_last_text(&mut world, &names[0]), at_once);
        world.pass(3_600);
        world.settle_all();
        assert_eq!(readers_of_the_last_text(&mut world, &names[0]), size - 1);
    }
}

#[test]
fn in_a_large_room_each_member_acknowledges_alone_once_an_hour() {
    let (mut world, names) = room_of(20);
    world.pass(3_600);
    let posts = world.relay.posts;
    for author in names.iter().cycle().take(20) {
        world.say(author, "one of many");
        world.pass(100);
        names.iter().for_each(|name| world.settle(name));
    }
    assert!(world.relay.posts - posts < 2 * 20, "{}", world.relay.posts - posts);
}
