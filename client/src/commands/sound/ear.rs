//! Sound from recordings or the microphone, read ahead on a thread of its own.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, IsTerminal},
    sync::mpsc::{self, Receiver, SyncSender},
    thread,
    time::Duration,
};

use tamlink_audio::{DeviceError, Microphone, Piece, ReadError, Recording};

use super::origin::Origin;
use crate::{
    air::{CTRL_C_FIRST, PACKAGES},
    commands::interruption::interruption,
    console::{self, progress},
    failure::Failure,
    input::{self, redirected_file},
    place::Place,
};

/// This many pieces wait at most. From a microphone that is 6 s, which covers the slowest decode.
const PIECES: usize = 64;
/// With no file named, a pipe has this long to show that it brings sound before the microphone opens.
const PIPE_FIRST: Duration = Duration::from_secs(1);
/// It has this much longer if there is no microphone.
const PIPE_LAST: Duration = Duration::from_secs(5);

type Piped = BufReader<input::Source>;

/// An input gives `Start` if it opens, any number of `Sound`s, and `End`.
pub(super) enum Heard {
    Start(Origin),
    Sound { rate: u32, channels: usize, samples: Vec<f32> },
    End(Result<(), Failure>),
}

/// Reads a recording. With none named, reads what is piped in, or else the microphone.
pub(super) fn open(place: Option<Place>) -> Receiver<Heard> {
    let (sender, receiver) = mpsc::sync_channel(PIECES);
    thread::spawn(move || {
        let ear = Ear(sender);
        let outcome = place.map_or_else(|| ear.pipe_or_microphone(), |place| ear.place(&place));
        ear.send(Heard::End(outcome))
    });
    receiver
}

struct Ear(SyncSender<Heard>);

impl Ear {
    fn place(&self, place: &Place) -> Result<(), Failure> {
        let name = place.name()?;
        input::claim(place, input::Purpose::Other("sound"))?;
        match place {
            Place::File(path)
                if path.is_file()
                    && let Ok(file) = File::open(path) =>
            {
                self.recording(Origin::File(name), || Recording::from_file_or_ffmpeg(file))
            }
            Place::Standard if io::stdin().is_terminal() => {
                let cause = "standard input is a terminal, which holds no sound; name a recording, \
                             pipe one in, or run `tamlink listen` for the microphone";
                Err(Failure::Input(cause.to_owned()))
            }
            Place::Standard if let Some(file) = redirected_file() => {
                self.recording(Origin::Redirected, || Recording::from_file_or_ffmpeg(file))
            }
            _ => {
                let source = input::open(place, "sound")?;
                self.recording(Origin::Stream(name), || Recording::from_stream_or_ffmpeg(source))
            }
        }
    }

    fn recording(
        &self,
        origin: Origin,
        open: impl FnOnce() -> Result<Recording, ReadError>,
    ) -> Result<(), Failure> {
        let (name, refusal) = (origin.name(), |error| origin.unreadable(&error));
        let (mut recording, mut counted) = (open().map_err(refusal)?, 0);
        self.send(Heard::Start(origin.clone()))?;
        let outcome = loop {
            match recording.next_piece() {
                Ok(Some(piece)) => self.pass_on(piece)?,
                end => break end.map(drop).map_err(refusal),
            }
            progress::advance((recording.bytes_read() - counted) as usize);
            counted = recording.bytes_read();
        };
        if recording.is_damaged() {
            console::note(&format!("{name} is damaged; what could be read of it was used"));
        }
        outcome
    }

    /// A pipe may be idle for good, as it is under `ssh`, so the microphone does not wait for its end.
    fn pipe_or_microphone(&self) -> Result<(), Failure> {
        if redirected_file().is_some() && !input::secret_took_stdin() {
            return self.place(&Place::Standard);
        }
        let piped = piped_input();
        let source = match piped.recv_timeout(PIPE_FIRST) {
            Ok(source) => source,
            Err(_) => match Microphone::open() {
                Ok(microphone) => self.microphone_until(microphone, &piped)?,
                Err(error) => piped.recv_timeout(PIPE_LAST).map_err(|_| deaf(&error))?,
            },
        };
        let origin = Origin::Stream(Place::Standard.name()?);
        self.recording(origin, || Recording::from_stream_or_ffmpeg(source))
    }

    fn microphone_until(
        &self,
        mut microphone: Microphone,
        piped: &Receiver<Piped>,
    ) -> Result<Piped, Failure> {
        stop_on_request(self.0.clone())?;
        self.send(Heard::Start(Origin::Microphone))?;
        loop {
            if let Ok(source) = piped.try_recv() {
                if source.buffer().is_empty() {
                    thread::sleep(CTRL_C_FIRST);
                }
                return Ok(source);
            }
            let piece = microphone.next_piece().map_err(|error| {
                thread::sleep(CTRL_C_FIRST);
                deaf(&error)
            });
            self.pass_on(piece?)?;
        }
    }

    fn pass_on(&self, Piece { rate, channels, samples, .. }: Piece) -> Result<(), Failure> {
        self.send(Heard::Sound { rate, channels, samples: samples.to_vec() })
    }

    fn send(&self, heard: Heard) -> Result<(), Failure> {
        self.0.send(heard).map_err(|_| Failure::OutputClosed)
    }
}

/// Gives standard input once it has a byte or has ended. Hangs up if it was never meant to bring
/// sound: a terminal, or an empty device such as `/dev/null`.
fn piped_input() -> Receiver<Piped> {
    let (sender, receiver) = mpsc::channel();
    if !io::stdin().is_terminal()
        && let Ok(source) = input::open(&Place::Standard, "sound")
    {
        thread::spawn(move || {
            let mut source = BufReader::new(source);
            let has_bytes = source.fill_buf().is_ok_and(|first| !first.is_empty());
            (has_bytes || !input::is_device(&Place::Standard)).then(|| sender.send(source))
        });
    }
    receiver
}

/// Makes Ctrl-C, `kill` and a closed output end the sound, so that what was heard is still decoded.
fn stop_on_request(sender: SyncSender<Heard>) -> Result<(), Failure> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let runtime = runtime.map_err(|error| {
        Failure::Input(format!("cannot wait for Ctrl-C: {error}; check the limit on open files"))
    })?;
    let interrupted = runtime.block_on(async { interruption() })?;
    thread::spawn(move || {
        runtime.block_on(async {
            tokio::select! {
                () = interrupted => {}
                _ = console::output_closed() => {}
            }
        });
        sender.send(Heard::End(Ok(())))
    });
    Ok(())
}

fn deaf(error: &DeviceError) -> Failure {
    let remedy = match error {
        DeviceError::NoProgram => "install",
        _ => "check the microphone, install another of",
    };
    Failure::Input(format!(
        "cannot record sound: {error}; {remedy} {PACKAGES}, or name a recording, \
         such as one from `tamlink say -o FILE`"
    ))
}
