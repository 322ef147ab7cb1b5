//! The modem, from frames through made-up air and back. Format 2 reads one copy up to 39% flips.

mod air;
mod early;

use std::f32::consts::TAU;

use air::{Air, RATE, assert_heard, delayed, flips, hear, play};
use proptest::{prelude::*, test_runner::RngSeed};
use tamlink_core::wire::Frame;
use tamlink_modem::{Band, Demodulator, Error, Modulator};

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 10,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn clean_sound_gives_every_symbol_back(
        band in prop::sample::select(&[Band::Air, Band::Voice]),
        rate in 16_000_u32..50_000,
        slots in 16_usize..30,
        (silence, piece, exponent) in (0_usize..30_000, 1_usize..10_000, -8..8),
    ) {
        let (frame, modulator) = (Air::new(rate.into()).frame(slots), Modulator::new(band, rate)?);
        let sound = modulator.modulate(&frame)?;
        prop_assert_eq!(sound.len() as u64, modulator.sample_count(&frame)?);

        let mut stream = vec![0.0; silence];
        stream.extend(sound.iter().map(|sample| sample * 10_f32.powi(exponent)));
        let mut demodulator = Demodulator::new(rate, 1)?;
        let mut heard: Vec<_> = stream.chunks(piece).flat_map(|piece| demodulator.push(piece)).collect();
        heard.extend(demodulator.finish());
        prop_assert_eq!(heard.len(), 1);
        prop_assert!(heard[0].symbols().eq(frame.symbols()));
    }
}

#[test]
fn the_sound_is_moderate_and_fades_in_and_out() {
    let sound = play(Band::Air, &Air::new(1).frame(48));
    let peak = |part: &[f32]| part.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
    assert!(sound.len() <= 7 * RATE);
    assert!((0.3..0.5).contains(&peak(&sound)));
    for edge in [&sound[..RATE * 55 / 1_000], &sound[sound.len() - RATE * 55 / 1_000..]] {
        assert!(peak(edge) < 0.03);
    }
}

#[test]
fn one_copy_is_enough_at_minus_8_decibels_in_a_hall_with_a_wrong_clock() {
    for (seed, clock) in [(1, 150e-6), (2, -290e-6)] {
        let mut air = Air::new(seed);
        let frame = air.frame(46);
        let echoing = delayed(&air.hall(&play(Band::Air, &frame)), |time| clock * time);
        assert_heard(&frame, &air.noise(&echoing, -8.0), 0.385);
    }
}

#[test]
fn copies_too_faint_to_read_share_an_id_that_other_frames_lack() {
    let mut air = Air::new(3);
    let (first, second) = (air.frame(44), air.frame(44));
    let sent = [&first, &first, &second, &first, &second];
    let sound = air.hall(&sent.map(|frame| play(Band::Air, frame)).concat());
    let heard = hear(&air.noise(&sound, -12.0), 1);

    let is_first: Vec<bool> = heard.iter().map(|frame| frame.id() == heard[0].id()).collect();
    assert_eq!(is_first, [true, true, false, true, false]);
    assert_eq!(heard[2].id(), heard[4].id());
    assert!(
        sent.iter().zip(&heard).all(|(sent, heard)| (0.39..0.44).contains(&flips(sent, heard)))
    );
}

#[test]
fn a_swaying_hand_is_followed() {
    let mut air = Air::new(4);
    let frame = air.frame(44);
    let echoing = air.hall(&play(Band::Air, &frame));
    for hertz in [0.3, 1.0] {
        let swayed = delayed(&echoing, |time| 0.05 / 343.0 * (TAU * hertz * time).sin());
        assert_heard(&frame, &air.noise(&swayed, 0.0), 0.3);
    }
}

#[test]
fn any_part_of_a_frame_may_be_missing() {
    let mut air = Air::new(5);
    let frame = air.frame(44);
    let sound = air.noise(&play(Band::Air, &frame), 0.0);
    let mut silenced = sound.clone();
    silenced[3 * RATE..7 * RATE / 2].fill(0.0);
    let skipping = [&sound[..3 * RATE], &sound[3 * RATE + 333..]].concat();

    assert_heard(&frame, &silenced, 0.2);
    assert_heard(&frame, &skipping, 0.25);
    assert_heard(&frame, &sound[2 * RATE..], 0.25);
    assert_heard(&frame, &sound[..3 * RATE], 0.3);
}

#[test]
fn a_frame_that_is_broken_off_does_not_hide_the_next() {
    let mut air = Air::new(6);
    let (long, short) = (air.frame(100), air.frame(22));
    let heard = hear(&[&play(Band::Air, &long)[..2 * RATE], &play(Band::Air, &short)].concat(), 1);
    assert_eq!(heard.len(), 2);
    assert!(heard.iter().any(|frame| frame.symbols().eq(short.symbols())));
}

#[test]
fn frames_come_in_order_from_both_bands() {
    let mut air = Air::new(7);
    let sent = [Band::Voice, Band::Air, Band::Air, Band::Voice].map(|band| (band, air.frame(22)));
    let heard = hear(&sent.each_ref().map(|(band, frame)| play(*band, frame)).concat(), 1);
    assert_eq!(heard.len(), sent.len());
    assert!(sent.iter().zip(heard).all(|((_, sent), heard)| heard.symbols().eq(sent.symbols())));
}

#[test]
fn the_longest_frame_is_heard_with_a_wrong_clock() {
    let mut air = Air::new(8);
    let frame = air.frame(512);
    let sound = delayed(&play(Band::Voice, &frame), |time| 300e-6 * time);
    assert_heard(&frame, &air.noise(&sound, -6.0), 0.32);
}

#[test]
fn hum_and_clatter_count_for_little() {
    let mut air = Air::new(9);
    let frame = air.frame(30);
    let mut sound = air.noise(&play(Band::Voice, &frame), 0.0);
    for (index, sample) in sound.iter_mut().enumerate() {
        *sample += 5.0 * (TAU * (index % 16) as f32 / 16.0).sin();
        *sample += if index % 5_000 < 200 { 40.0 * (air.uniform() - 0.5) } else { 0.0 };
    }
    sound[1_000..1_003].copy_from_slice(&[f32::NAN, f32::INFINITY, f32::MAX]);
    assert_heard(&frame, &sound, 0.27);
}

#[test]
fn channels_add_up_whichever_holds_the_signal() {
    let mut air = Air::new(10);
    let frame = air.frame(30);
    let sound = play(Band::Air, &frame);
    let opposite: Vec<f32> = sound.iter().map(|sample| -sample).collect();
    let mut stereo = |left: &[f32], right: &[f32]| {
        let pairs = air.noise(left, -6.0).into_iter().zip(air.noise(right, -6.0));
        let heard = hear(&pairs.flat_map(<[f32; 2]>::from).collect::<Vec<_>>(), 2);
        assert_eq!(heard.len(), 1);
        flips(&frame, &heard[0])
    };
    assert!(stereo(&vec![0.0; sound.len()], &sound) < 0.32);
    assert!(stereo(&sound, &opposite) < 0.26);
}

#[test]
fn a_pause_gives_a_frame_that_has_ended_and_spares_one_that_has_not() {
    let frame = Air::new(11).frame(40);
    let sound = play(Band::Air, &frame);
    let mut demodulator = Demodulator::new(RATE as u32, 1).unwrap();
    assert!(demodulator.push(&sound[..4 * RATE]).is_empty() && demodulator.pause().is_empty());
    assert_eq!(
        demodulator.hearing().map(|(band, time)| (band, time.as_millis())),
        Some((Band::Air, 5_625))
    );
    assert!(demodulator.push(&sound[4 * RATE..]).is_empty());
    assert!(demodulator.pause()[0].symbols().eq(frame.symbols()));
    assert!(demodulator.finish().is_empty());
}

#[test]
fn noise_music_and_silence_hold_no_frame() {
    let mut air = Air::new(12);
    let mut sound = air.noise(&vec![0.0; 20 * RATE], 0.0);
    for _ in 0..100 {
        let step = TAU * (300.0 + 1_200.0 * air.uniform()) / RATE as f32;
        let note = |index: usize| (1..5).map(|k| (step * (k * index) as f32).sin()).sum::<f32>();
        sound.extend((0..RATE / 8).map(note));
    }
    sound.extend((0..10 * RATE).map(|index| f32::from(index % 90 == 0)));
    sound.extend([0.0; 5 * RATE]);
    assert!(hear(&sound, 1).is_empty());
}

#[test]
fn what_is_past_the_limits_is_refused() {
    let modulator = Modulator::new(Band::Voice, 8_000).unwrap();
    let refusal =
        |len: usize| modulator.modulate(&Frame::from_symbols("x", &vec![1; len]).unwrap()).err();
    assert_eq!(refusal(256_500), Some(Error::TooLong(256_500)));
    assert_eq!(refusal(11_001), Some(Error::Length(11_001)));
    assert_eq!(refusal(500), Some(Error::Length(500)));
    assert_eq!(Modulator::new(Band::Air, 8_000).err(), Some(Error::RateForBand(Band::Air, 8_000)));
    assert_eq!(Demodulator::new(7_999, 1).err(), Some(Error::Rate(7_999)));
    assert_eq!(Demodulator::new(384_001, 1).err(), Some(Error::Rate(384_001)));
    assert_eq!(Demodulator::new(48_000, 0).err(), Some(Error::Channels(0)));
    assert_eq!(Demodulator::new(48_000, 9).err(), Some(Error::Channels(9)));
}
