//! `listen` and `demodulate`: sound to messages, or to frames.

use std::{
    slice,
    sync::{Arc, mpsc::RecvTimeoutError},
    time::Duration,
};

use tamlink_air::{Reader, Taken, has_a_words_length};
use tamlink_core::{Codec, Decoder, Event, Inbox, Status, wire::Frame};
use tamlink_modem::{Demodulator, Hearing, Listener};

use super::{
    ear::{self, Heard},
    origin::Origin,
    track::{Modem, Track},
};
use crate::{
    console::{
        self, Setbacks, progress,
        style::Style,
        transcript::{Release, Transcript},
    },
    failure::Failure,
    place::Place,
};

/// A stream that brings nothing for this long has paused.
const PAUSE: Duration = Duration::from_secs(1);
/// In live sound, an unverified message is printed once no frame has been heard for this long.
const QUIET: Duration = Duration::from_secs(20);

pub(super) fn demodulate(files: &[Place]) -> Result<(), Failure> {
    progress::start_reading("demodulating", files);
    let print = |frame: &Frame| {
        console::print(
            &(serde_json::to_string(frame).expect("a frame has only plain fields") + "\n"),
        )
    };
    let take = |frames: &[Frame], _: &mut Track<Demodulator>| frames.iter().try_for_each(print);
    hear(Place::or_standard(files), take)?.finish()
}

pub(super) fn listen(files: Vec<Place>, codec: Arc<Codec>, json: bool) -> Result<(), Failure> {
    if !files.is_empty() {
        progress::start_reading("listening", &files);
    }
    let mut reader = Reader::new(Arc::clone(&codec), Inbox::new(Arc::clone(&codec), Decoder::Full));
    let style = if json { Style::Json } else { Style::Text };
    let mut transcript = Transcript::new(style, None);
    let mut setbacks = hear(files, |hearings: &[Hearing], track: &mut Track<Listener>| {
        if track.origin.is_live() {
            transcript.end_lines();
        }
        let mut has_verified = false;
        for hearing in hearings.iter().filter(|hearing| !is_a_chats_word(hearing, &codec)) {
            let Taken { events, verified } = reader.take(hearing);
            has_verified |= events.iter().any(|event| {
                matches!(event, Event::Read { reading, .. } if reading.status == Status::Verified)
            });
            transcript.record(events, None);
            if verified.is_some() {
                track.modem().into_iter().for_each(|listener| listener.dismiss(hearing.sound));
            }
        }
        if track.modem().is_none() {
            reader.start_stream();
        }
        transcript.print(match has_verified {
            _ if !track.origin.is_live() => Release::Complete,
            // Whoever listens live must not wait behind a message that may never be read.
            true => Release::QuietFor(Duration::ZERO),
            false if track.hearing().is_some() => Release::Verified,
            false => Release::QuietFor(QUIET),
        })
    })?;
    setbacks.take(transcript.finish());
    setbacks.finish()
}

/// Only the key tells an acknowledgement from a message with neither name nor text.
fn is_a_chats_word(Hearing { frame, is_last, .. }: &Hearing, codec: &Codec) -> bool {
    let verifies =
        || codec.decode(slice::from_ref(frame), Decoder::Full).status == Status::Verified;
    has_a_words_length(frame) && !(*is_last && verifies())
}

/// Calls `take` with what is heard as it comes, and now and then with nothing. The track has no
/// modem in the last call for each of its modems.
fn hear<M: Modem>(
    files: Vec<Place>,
    mut take: impl FnMut(&[M::Output], &mut Track<M>) -> Result<(), Failure>,
) -> Result<Setbacks, Failure> {
    let mut setbacks = Setbacks::default();
    // Each file has an ear of its own, so that one that is refused is read no further.
    let inputs = if files.is_empty() { vec![None] } else { files.into_iter().map(Some).collect() };
    for input in inputs {
        let is_named = input.is_some();
        let (ear, mut track) = (ear::open(input), None::<Track<M>>);
        let outcome = loop {
            match (ear.recv_timeout(PAUSE), &mut track) {
                (Ok(Heard::Start(origin)), _) => {
                    announce(&origin, is_named || track.is_some());
                    if let Some(mut old) = track.replace(Track::new(origin)) {
                        take(&old.finish(), &mut old)?;
                    }
                }
                (Ok(Heard::Sound { rate, channels, samples }), Some(track)) => {
                    if track.is_tuned_to_other_than(rate, channels) {
                        take(&track.finish(), track)?;
                    }
                    match track.push(rate, channels, &samples) {
                        Ok(heard) => take(&heard, track)?,
                        Err(failure) => break Err(failure),
                    }
                }
                (Ok(Heard::End(outcome)), _) => break outcome,
                (Err(RecvTimeoutError::Timeout), Some(track)) => take(&track.pause(), track)?,
                (Err(RecvTimeoutError::Disconnected), _) => break Err(Failure::Reported(2)),
                _ => {}
            }
        };
        if let Some(mut track) = track {
            take(&track.finish(), &mut track)?;
            if let Some(failure) = track.frameless().filter(|_| outcome.is_ok()) {
                setbacks.add(failure);
            }
        }
        setbacks.take(outcome);
    }
    Ok(setbacks)
}

fn announce(origin: &Origin, has_bar: bool) {
    if *origin == Origin::Microphone {
        console::note("listening to the microphone; Ctrl-C ends it");
    }
    if !has_bar {
        progress::start("listening", *origin != Origin::Microphone);
    }
}
