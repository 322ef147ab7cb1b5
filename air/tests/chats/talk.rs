//! A talk in which everyone types at the same moment, and what came of it.

use rand_chacha::ChaCha20Rng;
use rand_core::SeedableRng;
use tamlink_core::{Format, Key};

use crate::hall::Hall;

pub(crate) fn key(seed: u64) -> Key {
    Key::generate_in(Format::V2, &mut ChaCha20Rng::seed_from_u64(seed))
}

#[derive(Debug)]
pub(crate) struct Talk {
    /// How often a chat did not show another's message just once.
    pub(crate) missed: usize,
    pub(crate) unacknowledged: usize,
    /// Seconds of sound for each message, acknowledgements included.
    pub(crate) air_time: f32,
}

/// Each of the chats sends `each` messages of ten words.
pub(crate) fn talk(seed: u64, chats: usize, each: usize, snr: f32, echo: Option<&[f32]>) -> Talk {
    let text = |from: usize, number: usize| {
        format!("meet me at gate {from} by the old bridge at {number}")
    };
    let mut hall = Hall::new(seed, &vec![&key(seed); chats], snr, echo);
    for (from, chat) in hall.chats.iter_mut().enumerate() {
        chat.typed.extend((0..each).map(|number| text(from, number)));
    }
    hall.run_out();

    let mut talk = Talk { missed: 0, unacknowledged: 0, air_time: 0.0 };
    for (to, chat) in hall.chats.iter().enumerate() {
        for (from, number) in
            (0..chats).flat_map(|from| (0..each).map(move |number| (from, number)))
        {
            let shown = chat.shown.iter().filter(|it| **it == text(from, number)).count();
            talk.missed += usize::from(shown != usize::from(from != to));
        }
        talk.unacknowledged += each - chat.fates.iter().filter(|fate| fate.is_heard).count();
        talk.air_time += chat.air_time / (chats * each) as f32;
    }
    talk
}
