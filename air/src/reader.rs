//! Hearings to messages.
//!
//! An inbox takes every frame for a new copy, but a longer hearing of a sound only replaces a shorter
//! one. So hearings are tried apart, and the inbox gets a sound once it verifies or has stopped.

use std::{collections::VecDeque, slice, sync::Arc};

use tamlink_core::{Codec, Decoder, Event, Inbox, Reading, Status, codebook::SITES, wire::Frame};
use tamlink_modem::Hearing;

/// How many sounds are remembered. The inbox still adds up older ones, when a sound has stopped.
const REMEMBERED: usize = 64;
/// Two sounds are of one frame if their symbols agree by this many standard deviations.
const ALIKE: f32 = 5.0;

/// Reads messages from the hearings of a [`Listener`](tamlink_modem::Listener), in bounded memory.
pub struct Reader {
    codec: Arc<Codec>,
    inbox: Inbox,
    /// Oldest first.
    filed: VecDeque<Filed>,
}

/// What a hearing has brought.
#[derive(Debug, Default)]
pub struct Taken {
    /// The inbox's news, in which a message verifies once.
    pub events: Vec<Event>,
    /// The message that this sound holds, alone or added to earlier sounds, even if it is a repeat.
    pub verified: Option<Reading>,
}

/// A sound that the inbox has been given.
struct Filed {
    sound: u64,
    frame: Frame,
    verified: Option<Reading>,
}

impl Reader {
    /// `inbox` must read with the same codec.
    pub fn new(codec: Arc<Codec>, inbox: Inbox) -> Self {
        Self { codec, inbox, filed: VecDeque::new() }
    }

    /// Says that the next hearings come from another listener, which numbers its sounds afresh.
    pub fn start_stream(&mut self) {
        self.filed.iter_mut().for_each(|filed| filed.sound = u64::MAX);
    }

    /// Takes the next hearing. Only the last of a sound is worth the dear searches.
    pub fn take(&mut self, hearing: &Hearing) -> Taken {
        let Hearing { sound, frame, is_last, .. } = hearing;
        let earlier = self.filed.iter().position(|filed| filed.sound == *sound);
        if let Some(reading) = earlier.and_then(|index| self.filed[index].verified.clone()) {
            return Taken { events: Vec::new(), verified: Some(reading) };
        }
        let known = self.try_promptly(hearing);
        if known.is_none() && !is_last {
            return Taken::default();
        }

        // Of a sound that has come back, the inbox has the opening already. Its noise must not count twice.
        let news = match earlier.and_then(|index| self.filed.remove(index)) {
            Some(opening) if known.is_none() => rest(frame, &opening.frame),
            _ => frame.clone(),
        };
        let mut events = self.inbox.receive(slice::from_ref(&news));
        let serial = self.inbox.serial_of(frame);
        for event in &mut events {
            if let Event::Read { serial: read, reading } = event
                && Some(*read) == serial
            {
                reading.noise.erase = erased_share(frame);
            }
        }
        let verified = known.or_else(|| verified(&events, serial)).or_else(|| self.repeated(frame));

        if self.filed.len() == REMEMBERED {
            self.filed.pop_front();
        }
        self.filed.push_back(Filed {
            sound: *sound,
            frame: frame.clone(),
            verified: verified.clone(),
        });
        Taken { events, verified }
    }

    fn namesakes(&self, frame: &Frame) -> impl DoubleEndedIterator<Item = &Filed> {
        self.filed.iter().filter(|filed| {
            filed.frame.id() == frame.id() && filed.frame.symbols().len() == frame.symbols().len()
        })
    }

    /// The verified message whose sound this one plainly repeats. An id alone proves too little.
    /// It is the last resort, as a sound that overlapped another is like the copies of both.
    fn repeated(&self, frame: &Frame) -> Option<Reading> {
        let is_alike = |filed: &&Filed| {
            let (same, different) = frame.compare(&filed.frame).unwrap_or_default();
            let known = (same + different) as f32;
            // All frames of one length and key have their first row in common.
            let common = known * SITES as f32 / frame.symbols().len() as f32;
            same as f32 - different as f32 > common + ALIKE * known.sqrt()
        };
        self.namesakes(frame).rev().filter(is_alike).find_map(|filed| filed.verified.clone())
    }

    /// The quick decodings, of this hearing and the unread sounds that it may be a copy of.
    fn try_promptly(&self, Hearing { sound, frame, .. }: &Hearing) -> Option<Reading> {
        let unread = self.namesakes(frame).rev().take_while(|filed| filed.verified.is_none());
        let others = unread.filter(|filed| filed.sound != *sound).map(|filed| &filed.frame);
        let frames: Vec<Frame> = others.chain([frame]).cloned().collect();
        let mut trial = Inbox::new(Arc::clone(&self.codec), Decoder::Full);
        verified(&trial.receive_promptly(&frames), trial.serial_of(frame))
    }
}

fn verified(events: &[Event], wanted: Option<u64>) -> Option<Reading> {
    events.iter().find_map(|event| match event {
        Event::Read { serial, reading } if Some(*serial) == wanted => {
            (reading.status == Status::Verified).then(|| reading.clone())
        }
        _ => None,
    })
}

/// Of the part that was heard, to three decimals. What was not played, or not waited for, is no noise.
fn erased_share(frame: &Frame) -> f32 {
    let symbols: Vec<i8> = frame.symbols().collect();
    let heard = symbols.iter().rposition(|symbol| *symbol != 0).map_or(symbols.len(), |it| it + 1);
    let erased = symbols[..heard].iter().filter(|symbol| **symbol == 0).count();
    (1e3 * erased as f32 / heard as f32).round() / 1e3
}

/// The frame without the symbols that its opening had.
fn rest(frame: &Frame, opening: &Frame) -> Frame {
    let unheard = |(symbol, before): (i8, i8)| if before == 0 { symbol } else { 0 };
    let symbols: Vec<i8> = frame.symbols().zip(opening.symbols()).map(unheard).collect();
    Frame::from_symbols(frame.id(), &symbols).unwrap_or_else(|_| frame.clone())
}
