//! Stations in one room, with its echoes and its noise, a tenth of a second at a time.

use std::{f32::consts::TAU, sync::Arc};

use rand_chacha::ChaCha20Rng;
use rand_core::{Rng, SeedableRng};
use rustfft::{FftPlanner, num_complex::Complex32};
use tamlink_air::{Fate, News, RoomId, Station};
use tamlink_core::{Codec, Decoder, Event, Inbox, Key, Message, Status, Temperature};

pub(crate) const RATE: usize = 16_000;
const PIECE: usize = RATE / 10;
/// For how many seconds nobody must have spoken, for a talk to be over.
pub(crate) const LULL: usize = 45;
/// A machine's microphone has its own loudspeaker 20 dB louder than any other.
const OWN_GAIN: f32 = 10.0;

pub(crate) struct Chat {
    name: &'static str,
    station: Station,
    room: RoomId,
    codec: Arc<Codec>,
    /// What it has still to send, last first, and whether one is on its way.
    pub(crate) typed: Vec<String>,
    is_sending: bool,
    /// The sample at which its sound ends.
    playing: Option<usize>,
    /// All that reaches its microphone, but for the noise.
    pub(crate) microphone: Vec<f32>,
    pub(crate) shown: Vec<String>,
    pub(crate) fates: Vec<Fate>,
    pub(crate) air_time: f32,
}

pub(crate) struct Hall {
    pub(crate) chats: Vec<Chat>,
    /// From each loudspeaker to each microphone.
    paths: Vec<Vec<Vec<f32>>>,
    deviation: f32,
    rng: ChaCha20Rng,
    pub(crate) now: usize,
}

impl Hall {
    /// A chat for each key. `snr` is in 2,500 Hz, and `echo` is a room's response if not a made-up one.
    pub(crate) fn new(seed: u64, keys: &[&Key], snr: f32, echo: Option<&[f32]>) -> Self {
        let mut rng = ChaCha20Rng::seed_from_u64(seed);
        let names = keys.iter().zip(["ada", "bob", "eve"]);
        let chats = names.map(|(key, name)| Chat::new(name, key, rng.next_u64())).collect();
        let mut path = |is_own: bool| match echo {
            _ if is_own => vec![OWN_GAIN],
            Some(echo) => [&vec![0.0; rng.next_u32() as usize % 200], echo].concat(),
            None => made_up(&mut rng),
        };
        let all = || 0..keys.len();
        let paths = all().map(|from| all().map(|to| path(from == to)).collect()).collect();
        let deviation = 0.15 * (RATE as f32 / 5_000.0).sqrt() * 10_f32.powf(-snr / 20.0);
        Self { chats, paths, deviation, rng, now: 0 }
    }

    /// Goes on until nothing is to be sent, and nobody has spoken for a [`LULL`].
    pub(crate) fn run_out(&mut self) {
        let (mut last, limit) = (self.now, self.now + 900 * RATE);
        while self.now < last + LULL * RATE {
            self.tick();
            let is_busy =
                |it: &Chat| it.is_sending || it.playing.is_some() || it.microphone.len() > self.now;
            last = if self.chats.iter().any(is_busy) { self.now } else { last };
            assert!(self.now < limit, "they never fall silent");
        }
    }

    /// Plays a sound into a microphone, from now on.
    pub(crate) fn add(&mut self, to: usize, delay: usize, sound: &[f32]) {
        let (microphone, start) = (&mut self.chats[to].microphone, self.now + delay);
        microphone.resize(microphone.len().max(start + sound.len()), 0.0);
        microphone[start..].iter_mut().zip(sound).for_each(|(sum, sample)| *sum += sample);
    }

    fn tick(&mut self) {
        for chat in &mut self.chats {
            let heard = |at: usize| {
                chat.microphone.get(at).unwrap_or(&0.0) + self.deviation * gaussian(&mut self.rng)
            };
            chat.station.hear(&Vec::from_iter((self.now..self.now + PIECE).map(heard)));
        }
        self.now += PIECE;
        for from in 0..self.chats.len() {
            let Some(sound) = self.chats[from].turn(self.now, &mut self.rng) else { continue };
            // A player takes a tenth of a second or two to start.
            let delay = PIECE + self.rng.next_u32() as usize % PIECE;
            self.chats[from].playing = Some(self.now + delay + sound.len());
            self.chats[from].air_time += sound.len() as f32 / RATE as f32;
            for to in 0..self.chats.len() {
                let heard = convolve(&sound, &self.paths[from][to]);
                let power = |it: &[f32]| it.iter().map(|sample| sample * sample).sum::<f32>();
                let gain = if from == to { 1.0 } else { (power(&sound) / power(&heard)).sqrt() };
                self.add(to, delay, &Vec::from_iter(heard.iter().map(|sample| sample * gain)));
            }
        }
    }
}

impl Chat {
    fn new(name: &'static str, key: &Key, seed: u64) -> Self {
        let mut station = Station::new(RATE as u32, ChaCha20Rng::seed_from_u64(seed)).unwrap();
        let codec = Arc::new(Codec::new(key));
        let room = station.enter(key, Inbox::new(Arc::clone(&codec), Decoder::Full));
        let (typed, microphone, shown, fates) = Default::default();
        Self {
            name,
            station,
            room,
            codec,
            typed,
            is_sending: false,
            playing: None,
            microphone,
            shown,
            fates,
            air_time: 0.0,
        }
    }

    fn turn(&mut self, now: usize, rng: &mut ChaCha20Rng) -> Option<Vec<f32>> {
        if self.playing.take_if(|end| *end <= now).is_some() {
            self.station.spoke();
        }
        for (_, news) in self.station.news() {
            match news {
                News::Events(events) => self.shown.extend(events.into_iter().filter_map(verified)),
                News::Playing(_) => {}
                News::Sent(fate) => {
                    self.fates.push(fate);
                    self.is_sending = false;
                }
            }
        }
        if !self.is_sending
            && let Some(text) = self.typed.pop()
        {
            let message = Message::new(self.name, (now / RATE) as u64, &text).unwrap();
            self.station
                .send(self.room, self.codec.encode(&message, Temperature::default(), rng), 32)
                .unwrap();
            self.is_sending = true;
        }
        self.station.speak()
    }
}

fn verified(event: Event) -> Option<String> {
    let Event::Read { reading, .. } = event else { return None };
    (reading.status == Status::Verified).then_some(reading.text)
}

/// A direct path, and 200 echoes that hold half of the power and fade over a quarter of a second.
fn made_up(rng: &mut ChaCha20Rng) -> Vec<f32> {
    let mut echo = vec![0.0; RATE / 4 + 1];
    echo[0] = 1.0;
    for _ in 0..200 {
        let seconds = (-0.04 * uniform(rng).ln()).min(0.25);
        echo[(seconds * RATE as f32) as usize] += gaussian(rng) / 200_f32.sqrt();
    }
    echo
}

fn convolve(sound: &[f32], echo: &[f32]) -> Vec<f32> {
    let (length, mut planner) = (sound.len() + echo.len(), FftPlanner::new());
    let size = length.next_power_of_two();
    let [mut product, other] = [sound, echo].map(|samples| {
        let mut spectrum = Vec::from_iter(samples.iter().map(Complex32::from));
        spectrum.resize(size, Complex32::ZERO);
        planner.plan_fft_forward(size).process(&mut spectrum);
        spectrum
    });
    product.iter_mut().zip(other).for_each(|(bin, other)| *bin *= other / size as f32);
    planner.plan_fft_inverse(size).process(&mut product);
    product[..length].iter().map(|sample| sample.re).collect()
}

fn uniform(rng: &mut ChaCha20Rng) -> f32 {
    ((rng.next_u32() >> 8) + 1) as f32 / (1 << 24) as f32
}

fn gaussian(rng: &mut ChaCha20Rng) -> f32 {
    (-2.0 * uniform(rng).ln()).sqrt() * (TAU * uniform(rng)).cos()
}
