//! The tests' talks, many times over, in measured rooms.
//!
//!     cargo bench -p tamlink-air -- ROOM.wav...
//!
//! Each file is a room's response, at 16 kHz in one channel. With none, the rooms are made up.

#[path = "../tests/chats/hall.rs"]
mod hall;
#[path = "../tests/chats/talk.rs"]
mod talk;

use std::{error::Error, fs::File};

use rayon::prelude::*;
use tamlink_audio::Recording;

/// The talks in a cell, which take the rooms in turn, and the messages in a talk.
const TALKS: usize = 9;
const MESSAGES: usize = 12;

fn main() -> Result<(), Box<dyn Error>> {
    let paths = std::env::args().skip(1).filter(|argument| !argument.starts_with("--"));
    let rooms = paths.map(|path| response(&path)).collect::<Result<Vec<_>, _>>()?;
    println!("chats  SNR  messages  missed  unacknowledged  air time a message");
    for (chats, snr) in
        [2, 3].into_iter().flat_map(|it| [10.0, 3.0, -3.0, -8.0].map(|snr| (it, snr)))
    {
        let room = |seed: usize| rooms.iter().cycle().nth(seed).map(Vec::as_slice);
        let play = |seed| talk::talk(seed as u64, chats, MESSAGES / chats, snr, room(seed));
        let talks: Vec<_> = (0..TALKS).into_par_iter().map(play).collect();
        let missed: usize = talks.iter().map(|it| it.missed).sum();
        let unacknowledged: usize = talks.iter().map(|it| it.unacknowledged).sum();
        let air_time = talks.iter().map(|it| it.air_time).sum::<f32>() / TALKS as f32;
        println!(
            "{chats:5} {snr:+4} {:9} {missed:7} {unacknowledged:15} {air_time:17.1} s",
            TALKS * MESSAGES
        );
    }
    Ok(())
}

fn response(path: &str) -> Result<Vec<f32>, Box<dyn Error>> {
    let (mut recording, mut samples) = (Recording::from_file(File::open(path)?)?, Vec::new());
    while let Some(piece) = recording.next_piece()? {
        if (piece.rate as usize, piece.channels) != (hall::RATE, 1) {
            return Err(
                format!("convert {path} with `ffmpeg -i {path} -ar 16000 -ac 1 room.wav`").into()
            );
        }
        samples.extend(piece.samples);
    }
    Ok(samples)
}
