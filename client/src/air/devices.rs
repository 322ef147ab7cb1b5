//! The microphone and the loudspeaker, each waited for on a thread of its own.

use std::{thread, time::Duration};

use tamlink_audio::{DeviceError, Microphone};

use crate::failure::Failure;

/// What brings a player and a recorder.
pub(crate) const PACKAGES: &str = "pulseaudio-utils, pipewire-bin, alsa-utils or sox";
/// The pause between two tries at a microphone that has gone.
const RETRY: Duration = Duration::from_secs(2);
/// Ctrl-C also ends a recorder or a pipe's writer, which is then no fault. So it is given this long
/// to be seen first.
pub(crate) const CTRL_C_FIRST: Duration = Duration::from_millis(500);

/// Opens the microphone, and tries the loudspeaker on a moment of silence. Gives the sampling rate too.
pub(super) fn open() -> Result<(Microphone, u32), Failure> {
    let deaf = |error| Failure::Input(trouble("record", "microphone", &error));
    let mut microphone = Microphone::open().map_err(deaf)?;
    let rate = microphone.next_piece().map_err(deaf)?.rate;
    play(rate, &vec![0.0; rate as usize / 20]).map_err(Failure::Input)?;
    Ok((microphone, rate))
}

/// Gives `take` each piece of sound, or why there is none, for as long as it says to go on.
pub(super) fn record(
    mut microphone: Microphone,
    mut take: impl FnMut(Result<Vec<f32>, String>) -> bool + Send + 'static,
) {
    thread::spawn(move || {
        loop {
            let piece = microphone.next_piece().map(|piece| piece.samples.to_vec());
            let has_gone = piece.is_err();
            if has_gone {
                thread::sleep(CTRL_C_FIRST);
            }
            if !take(piece.map_err(|error| trouble("record", "microphone", &error))) {
                return;
            }
            if has_gone {
                let reopen = || (thread::sleep(RETRY), Microphone::open()).1.ok();
                microphone =
                    std::iter::repeat_with(reopen).flatten().next().expect("it tries for ever");
            }
        }
    });
}

/// Returns at the sound's end.
pub(super) fn play(rate: u32, samples: &[f32]) -> Result<(), String> {
    tamlink_audio::play(rate, samples, 1).map_err(|error| trouble("play", "loudspeaker", &error))
}

fn trouble(verb: &str, device: &str, error: &DeviceError) -> String {
    match error {
        DeviceError::NoProgram => format!("cannot {verb} sound: {error}; install {PACKAGES}"),
        _ => format!(
            "cannot {verb} sound: {error}; check the {device}, or install another of {PACKAGES}"
        ),
    }
}
