//! Hearing a sound while it plays, and noticing where it stops.

use std::time::Duration;

use tamlink_core::wire::Frame;
use tamlink_modem::{Band, Hearing, Listener, Modulator};

use crate::air::{Air, RATE, flips, hear, play};

fn quick(frame: &Frame) -> Vec<f32> {
    let modulator = Modulator::new(Band::Air, RATE as u32).unwrap();
    modulator.modulate_for(frame, Modulator::quick_length(frame).unwrap()).unwrap()
}

fn silence(seconds: f32) -> Vec<f32> {
    vec![0.0; (seconds * RATE as f32) as usize]
}

/// Each hearing, and the second of the sound at which it came.
fn listen(sound: &[f32], piece: usize) -> Vec<(f32, Hearing)> {
    let mut listener = Listener::new(RATE as u32, 1).unwrap();
    let take = |(count, samples): (usize, &[f32])| {
        let time = (count * piece) as f32 / RATE as f32;
        listener.push(samples).into_iter().map(move |hearing| (time, hearing))
    };
    (1..).zip(sound.chunks(piece)).flat_map(take).collect()
}

#[test]
fn hearings_of_one_sound_grow_and_the_first_comes_early() {
    let mut air = Air::new(20);
    let frame = air.frame(48);
    let sound = air.noise(&[silence(1.0), play(Band::Air, &frame), silence(2.0)].concat(), 10.0);
    let heard = listen(&sound, 160);
    let ((time, first), (_, last)) = (&heard[0], &heard[heard.len() - 1]);
    assert!(*time < 2.2 && flips(&frame, &first.frame) < 0.38, "{time}");
    assert!(first.start.abs_diff(Duration::from_millis(1_096)) < Duration::from_millis(50));
    assert!(last.is_last && flips(&frame, &last.frame) < 0.05);
    for [(_, earlier), (_, later)] in heard.array_windows() {
        assert!(earlier.sound == later.sound && earlier.length < later.length && !earlier.is_last);
    }
    let frames =
        |heard: Vec<(f32, Hearing)>| Vec::from_iter(heard.into_iter().map(|it| it.1.frame));
    assert!(frames(listen(&sound, 7_777)) == frames(heard));
}

#[test]
fn a_sound_that_stops_is_soon_known_to_have_and_its_rest_is_erased() {
    for seed in 21..26 {
        let mut air = Air::new(seed);
        let frame = air.frame(48);
        let echoing = air.hall(&[silence(1.0), quick(&frame), silence(8.0)].concat());
        let sound = air.noise(&echoing, 6.0);
        let (time, last) = listen(&sound, 160).pop().unwrap();
        assert!(last.is_last && time < 2.1 + 0.7, "{time}");
        let frames = hear(&sound, 1);
        assert_eq!(frames.len(), 1);
        for heard in [&last.frame, &frames[0]] {
            assert!(heard.symbols().skip(4_500).all(|symbol| symbol == 0));
            assert!(flips(&frame, heard) < 0.39);
        }
    }
}

#[test]
fn a_dismissed_sound_is_heard_no_more_but_is_known_to_sound() {
    let mut air = Air::new(26);
    let whole = play(Band::Air, &air.frame(48));
    let sound = air.noise(&[&whole[..4 * RATE], &silence(5.0)].concat(), 10.0);
    let mut listener = Listener::new(RATE as u32, 1).unwrap();
    let number = listener.push(&sound[..2 * RATE])[0].sound;
    listener.dismiss(number);
    assert!(listener.push(&sound[2 * RATE..4 * RATE]).is_empty());
    assert_eq!(listener.sounding(), [number]);
    assert!(listener.push(&sound[4 * RATE..47 * RATE / 10]).is_empty());
    assert!(listener.sounding().is_empty() && listener.finish().is_empty());
}

#[test]
fn quick_copies_in_a_row_are_each_a_sound() {
    let mut air = Air::new(27);
    let frame = air.frame(48);
    let echoing = air.hall(&[quick(&frame).repeat(5), silence(8.0)].concat());
    let heard = hear(&air.noise(&echoing, 6.0), 1);
    assert_eq!(heard.len(), 5);
    assert!(heard.iter().all(|heard| flips(&frame, heard) < 0.39));
}

#[test]
fn two_sounds_half_a_second_apart_are_two_and_an_echo_is_none() {
    let mut air = Air::new(28);
    let (first, second) = (air.frame(44), air.frame(44));
    let mut heard_with = |later: &Frame| {
        let early = [play(Band::Air, &first), silence(0.5)].concat();
        let late = [silence(0.5), play(Band::Air, later)].concat();
        let mix = Vec::from_iter(early.iter().zip(late).map(|(early, late)| early + late));
        hear(&air.noise(&mix, 10.0), 1)
    };
    let both = heard_with(&second);
    assert_eq!(both.len(), 2);
    assert!(flips(&first, &both[0]) < 0.25 && flips(&second, &both[1]) < 0.25);
    assert_eq!(heard_with(&first).len(), 1);
}

#[test]
fn an_opening_is_what_a_listener_hears_of_it() {
    let frame = Air::new(29).frame(100);
    let length = Modulator::least_length(&frame).unwrap();
    let sound = Modulator::new(Band::Air, RATE as u32).unwrap().modulate_for(&frame, length);
    let (heard, opening) = (hear(&sound.unwrap(), 1), Modulator::opening(&frame, length));
    assert!((flips(&frame, &heard[0]) - flips(&frame, &opening)).abs() < 0.006);
}
