//! Where sound comes from, and what to do when it cannot be read or holds no frame.

use std::fmt::Display;

use tamlink_audio::ReadError;

use crate::failure::Failure;

/// Sound whose peak is under this, 40 dB below full scale, was picked up from too far away.
const FAINT: f32 = 0.01;

const INSTALL: &str = "install FFmpeg, which tamlink then reads it through";

#[derive(Clone, PartialEq)]
pub(super) enum Origin {
    /// A regular file, by its name.
    File(String),
    /// A regular file on standard input.
    Redirected,
    /// A pipe or a device, which may bring its sound as it happens.
    Stream(String),
    Microphone,
}

impl Origin {
    pub(super) fn name(&self) -> &str {
        match self {
            Self::File(name) | Self::Stream(name) => name,
            Self::Redirected => "standard input",
            Self::Microphone => "the microphone's sound",
        }
    }

    /// Whether someone may be waiting for each message as it comes.
    pub(super) fn is_live(&self) -> bool {
        matches!(self, Self::Stream(_) | Self::Microphone)
    }

    pub(super) fn unreadable(&self, error: &ReadError) -> Failure {
        let (name, remedy) = (self.name(), self.remedy(error));
        Failure::Input(match error {
            ReadError::Io(_) => format!("cannot read {name}: {error}; {remedy}"),
            ReadError::Empty => format!("{name} is empty; {remedy}"),
            ReadError::Unheard { .. } => format!("cannot read all of {name}: {error}; {remedy}"),
            _ => format!("cannot read {name} as sound: {error}; {remedy}"),
        })
    }

    /// The failure for a rate or a number of channels that FFmpeg would have mended.
    pub(super) fn out_of_range(&self, cause: &dyn Display) -> Failure {
        Failure::Input(format!("cannot read {} as sound: {cause}; {INSTALL}", self.name()))
    }

    /// The failure for sound with no frame in it, given its highest sample.
    pub(super) fn frameless(&self, peak: f32) -> Failure {
        let cause = if peak == 0.0 {
            "it is silent; check that the right device was recording, and was not muted".to_owned()
        } else if peak < FAINT {
            "it is very quiet; play it louder or nearer, or with more --copies".to_owned()
        } else {
            let advice = self.through_ffmpeg("", "-af asetrate=44100 ");
            let relabel = match self {
                Self::Microphone => String::new(),
                Self::File(_) => {
                    format!(", as under a wrong sampling rate ({advice}, with the true rate)")
                }
                // FFmpeg cannot go back in a pipe, as it must if the index comes last.
                _ => format!(
                    ", as under a wrong sampling rate ({advice}, with the true rate; an MP4 or M4A must \
                     be a file, named after -i)"
                ),
            };
            format!(
                "its level is ample, so if it holds one, either noise drowns it (play it nearer, or with more \
                 --copies), or its pitch is off by over 3 Hz, as from a mistuned radio (tune that), \
                 or its speed is off by over 0.1%{relabel}"
            )
        };
        Failure::Delivery(format!("no frame was heard in {}: {cause}", self.name()))
    }

    /// FFmpeg has been tried if it is there, so an error that is not its own means that it is not.
    fn remedy(&self, error: &ReadError) -> String {
        let raw = || {
            let advice = self.through_ffmpeg("-f s16le -ar 48000 -ac 1 ", "");
            format!("if it is raw samples, {advice}, with their own form, rate and channels")
        };
        match error {
            ReadError::Unheard { cause, .. } => self.remedy(cause),
            ReadError::Io(_) => "give a file that you may read".to_owned(),
            ReadError::Temporary(_) => {
                let variable = if cfg!(windows) { "TMP" } else { "TMPDIR" };
                format!("set {variable} to a folder that you may write in, with space for a copy")
            }
            ReadError::Empty if self.is_live() => {
                "check the program that was to write the sound".to_owned()
            }
            ReadError::Empty | ReadError::NoTrack => "give a recording".to_owned(),
            ReadError::Codec("SILK") => "have it saved as WAV, as FFmpeg cannot either".to_owned(),
            ReadError::Piped => "save it to a file, and name that".to_owned(),
            ReadError::Unknown => format!("give a recording, or {}", raw()),
            ReadError::NotSound => format!("install FFmpeg for other formats, and {}", raw()),
            ReadError::Ffmpeg(_) => "get a whole copy, or have it saved as WAV".to_owned(),
            ReadError::Damaged(_) => "get a whole copy, or install FFmpeg, which reads more".into(),
            _ => INSTALL.to_owned(),
        }
    }

    /// Advice to convert the sound, with these options before FFmpeg's input and after it.
    fn through_ffmpeg(&self, before: &str, after: &str) -> String {
        match self {
            // The prefix keeps a name from being taken for an option or a protocol.
            Self::File(name) => {
                let quoted = name.replace('\'', r"'\''");
                format!("pipe in `ffmpeg {before}-i 'file:{quoted}' {after}-f wav -`")
            }
            _ => format!("pipe it through `ffmpeg {before}-i - {after}-f wav -`"),
        }
    }
}
