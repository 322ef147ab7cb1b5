//! Copies of a parcel with arbitrary damage, into its reader. Nothing may be read that was not sent,
//! and a whole copy always is.
#![no_main]

mod damage;

use std::sync::LazyLock;

use arbitrary::Arbitrary;
use damage::Arrival;
use libfuzzer_sys::fuzz_target;
use rand_chacha::ChaCha20Rng;
use rand_core::SeedableRng;
use tamlink_core::{Key, Parcel, ParcelCodec, Status, wire::Frame};

/// The limits keep most runs to some tens of milliseconds.
const MAX_BYTES: usize = 48;
const MAX_ARRIVALS: usize = 5;

static CODEC: LazyLock<ParcelCodec> =
    LazyLock::new(|| ParcelCodec::new(&Key::generate(&mut ChaCha20Rng::seed_from_u64(1))));

#[derive(Arbitrary, Debug)]
struct Copies {
    seed: u8,
    traced: bool,
    arrivals: Vec<Arrival>,
    bytes: [Vec<u8>; 2],
}

fuzz_target!(|copies: Copies| {
    let mut rng = ChaCha20Rng::seed_from_u64(copies.seed.into());
    let parcels = copies.bytes.map(|it| Parcel::new(&it[..it.len().min(MAX_BYTES)]).unwrap());
    let whole = parcels.each_ref().map(|parcel| CODEC.encode(parcel));
    let sent = whole.each_ref().map(|frame| frame.symbols().collect());
    let arrivals = copies.arrivals.iter().take(MAX_ARRIVALS);
    let frames: Vec<Frame> = arrivals.filter_map(|one| one.frame(&sent, &mut rng)).collect();

    let reading = if copies.traced { CODEC.trace(&frames) } else { CODEC.read(&frames) };
    assert_eq!(reading.status == Status::Verified, reading.parcel.is_some());
    assert!(reading.parcel.is_none_or(|parcel| parcels.contains(&parcel)));
    assert!(reading.from.is_none() && reading.text.is_empty());
    assert_eq!(CODEC.read(&whole[..1]).parcel.as_ref(), Some(&parcels[0]));
});
