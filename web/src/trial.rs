//! Sending a message through the channel, and reading it with the real codec.

use rand_chacha::ChaCha20Rng;
use rand_core::SeedableRng;
use serde::Serialize;
use tamlink_core::{
    Codec, Decoder, Reading, Specimen, Stage, Status, codebook::SITES, wire::Frame,
};

use crate::{
    refusal::Refusal,
    settings::{LIMITS, Settings},
    view::View,
    workers::Checkpoint,
};

/// The rows of a frame whose name is one token, and whose text is empty. A token adds two.
const FRAMING_ROWS: usize = 24;
/// How many messages make one point of a sweep.
const MESSAGES_A_POINT: u64 = 10;

/// How many messages were sent, and how many of them each decoder verified.
#[derive(Default, Serialize)]
pub(crate) struct Point {
    sent: usize,
    dynamics: usize,
    full: usize,
}

/// One message, with each of its tokens followed.
pub(crate) fn follow(
    codec: &Codec,
    settings: &Settings,
    checkpoint: Checkpoint,
) -> Result<View, Refusal> {
    let (specimen, copies) = send(codec, settings, 0)?;
    let (reading, journeys) = specimen.read(&copies, settings.decoder);
    checkpoint()?;
    // The full decoder leaves the dynamics early in strong noise, so they get a run of their own.
    let dynamics_suffice = match reading.stage {
        Stage::Dynamics => is_verified(&reading),
        _ => is_verified(&codec.decode(&copies, Decoder::Dynamics)),
    };
    Ok(View::new(codec, (specimen.frame(), &copies[0]), reading, dynamics_suffice, &journeys))
}

/// Several messages, each read by both decoders.
pub(crate) fn measure(
    codec: &Codec,
    settings: &Settings,
    checkpoint: Checkpoint,
) -> Result<Point, Refusal> {
    let mut point = Point::default();
    for take in 1..=MESSAGES_A_POINT {
        let (specimen, copies) = send(codec, settings, take)?;
        let counts = [(Decoder::Dynamics, &mut point.dynamics), (Decoder::Full, &mut point.full)];
        for (decoder, count) in counts {
            checkpoint()?;
            *count += usize::from(is_verified(&specimen.read(&copies, decoder).0));
        }
        point.sent += 1;
    }
    Ok(point)
}

/// The frame, and its copies as they arrive.
fn send<'a>(
    codec: &'a Codec,
    settings: &Settings,
    take: u64,
) -> Result<(Specimen<'a>, Vec<Frame>), Refusal> {
    // A generator that repeats would be wrong under a real key. Here the visitor knows the text.
    let mut rng = ChaCha20Rng::seed_from_u64(take << 32 | u64::from(settings.seed));
    let specimen = Specimen::new(codec, &settings.message, settings.t_enc, &mut rng);
    let tokens = (specimen.frame().symbols().len() / SITES - FRAMING_ROWS) / 2;
    if tokens > LIMITS.tokens {
        return Err(Refusal::past_a_limit(format!(
            "This message has {tokens} tokens, and the page follows at most {}. Shorten it.",
            LIMITS.tokens
        )));
    }
    let transmit = |_| {
        let passage = settings.channel.transmit(specimen.frame().clone(), &mut rng);
        passage.expect("the page's channel drops nothing").0
    };
    let copies = (0..settings.copies).map(transmit).collect();
    Ok((specimen, copies))
}

fn is_verified(reading: &Reading) -> bool {
    reading.status == Status::Verified
}
