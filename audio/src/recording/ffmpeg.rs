//! Decoding with FFmpeg. It gets the bytes on standard input and never a name, and may neither
//! reach the network nor follow a playlist.

use std::{
    io::{self, BufReader, ErrorKind, Read, Seek, Write},
    process::{ChildStdout, Command, Stdio},
    thread::{self, JoinHandle},
};

use super::{
    decoder::{Decoder, MOST_CHANNELS, Shape, Source},
    error::ReadError,
    marks::{Format, MATROSKA},
    part::Part,
};
use crate::program::{Output, Program};

/// Those that hold their own sound, and name no other file.
const CONTAINERS: &str = "ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dss,dts,eac3,flac,flv,gsm,ircam,loas,\
    matroska,mov,mp3,mpc,mpc8,mpeg,mpegts,mxf,nistsphere,nut,ogg,oma,qcp,rm,sox,tak,tta,voc,w64,wav,wv";
/// A rate that is not among these becomes the nearest.
const RATES: &str = "8000|11025|12000|16000|22050|24000|32000|44100|48000";
/// Samples of each channel in a piece.
const PIECE: usize = 1_024;

pub(super) struct Ffmpeg {
    program: Program<Log>,
    output: BufReader<ChildStdout>,
    feeder: Option<JoinHandle<io::Result<()>>>,
    shape: Shape,
    /// Whether it has given any sound.
    started: bool,
    log: Log,
}

#[derive(Default)]
struct Log {
    /// Whether it has found the input's format, and whether it has gone on to its output.
    opened: bool,
    listed: bool,
    tracks: usize,
    /// Whether it found the format only by a guess.
    doubts: bool,
    first_error: Option<String>,
}

impl Ffmpeg {
    /// Opens the track of sound with this number. With `mix`, its channels are added up to one.
    /// Gives `None` if FFmpeg is not installed.
    pub(super) fn open(
        source: Source,
        format: Format,
        number: usize,
        mix: bool,
    ) -> Result<Option<Self>, ReadError> {
        let mut program = match Program::start(
            command(&source, format, number, mix)?,
            Output::Sound,
            Log::hear,
        ) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            program => program.map_err(|error| ReadError::Ffmpeg(error.to_string()))?,
        };
        let feeder = match (source, program.child.stdin.take()) {
            (Source::InOrder(part), Some(stdin)) => Some(thread::spawn(|| feed(part, stdin))),
            _ => None,
        };
        let output = BufReader::new(program.child.stdout.take().expect("it was piped"));
        let mut ffmpeg =
            Self { program, output, feeder, shape: (0, 0), started: false, log: Log::default() };

        // Sun's AU: a mark, where the samples start, their length and coding, the rate, the channels.
        let mut header = [[0; 4]; 6];
        let read = ffmpeg.output.read_exact(header.as_flattened_mut());
        let [_, start, _, _, rate, channels] = header.map(u32::from_be_bytes);
        if read.is_err() || !(1..=MOST_CHANNELS).contains(&(channels as usize)) {
            let _ = ffmpeg.program.child.kill();
            ffmpeg.finish()?;
            return Err(match ffmpeg.log {
                _ if read.is_ok() => ReadError::Channels(channels as usize),
                Log { opened: false, .. } | Log { doubts: true, .. }
                    if format == Format::Unknown =>
                {
                    ReadError::Unknown
                }
                Log { opened: true, tracks: 0, .. } => ReadError::NoTrack,
                Log { first_error, .. } => ReadError::Ffmpeg(first_error.unwrap_or_default()),
            });
        }
        io::copy(
            &mut ffmpeg.output.by_ref().take(start.saturating_sub(24).into()),
            &mut io::sink(),
        )?;
        ffmpeg.shape = (rate, channels as usize);
        Ok(Some(ffmpeg))
    }

    fn finish(&mut self) -> io::Result<()> {
        let status = self.program.child.wait()?;
        self.log = self.program.report();
        if !status.success() {
            self.log.first_error.get_or_insert(status.to_string());
        }
        self.feeder.take().and_then(|feeder| feeder.join().ok()).unwrap_or(Ok(()))
    }
}

impl Decoder for Ffmpeg {
    fn next(&mut self, samples: &mut Vec<f32>) -> Result<Option<Shape>, ReadError> {
        let (mut bytes, block) = (Vec::new(), 4 * self.shape.1);
        self.output.by_ref().take((PIECE * block) as u64).read_to_end(&mut bytes)?;
        bytes.truncate(bytes.len() / block * block);
        *samples = bytes.as_chunks().0.iter().map(|bytes| f32::from_be_bytes(*bytes)).collect();
        if samples.is_empty() {
            self.finish()?;
        }
        self.started |= !samples.is_empty();
        match &self.log.first_error {
            Some(error) if !self.started => Err(ReadError::Ffmpeg(error.clone())),
            _ => Ok((!samples.is_empty()).then_some(self.shape)),
        }
    }

    fn is_damaged(&self) -> bool {
        self.log.first_error.is_some()
    }

    fn tracks(&self) -> usize {
        self.log.tracks
    }
}

fn command(source: &Source, format: Format, number: usize, mix: bool) -> io::Result<Command> {
    let (input, stdin) = match source {
        Source::InOrder(_) => ("pipe -i pipe:0", Stdio::piped()),
        Source::File(file) => {
            let mut file = file.try_clone()?;
            file.rewind()?;
            // FFmpeg seeks in no `pipe:`. Where there is no path to it, it keeps a copy.
            let copied = "cache,pipe -read_ahead_limit -1 -i cache:pipe:0";
            (if cfg!(unix) { "file -i file:/dev/stdin" } else { copied }, file.into())
        }
    };
    let aac = if format == Format::Mpeg { ",aac" } else { "" };
    // Matroska holds whole packets, so the decoder can judge them alone. FFmpeg 8.0's Opus parser
    // reports the end of an intact file in the very words that it has for a damaged packet.
    let unparsed = if format == MATROSKA { " -fflags +noparse" } else { "" };
    let channels: Vec<_> = (0..64).map(|channel| format!("c{channel}")).collect();
    let mix = if mix { format!("pan=mono|c0<{},", channels.join("+")) } else { String::new() };
    // The times are counted afresh, since uneven ones are no fault.
    let arguments = format!(
        "-nostdin -hide_banner -nostats -loglevel level+info -format_whitelist {CONTAINERS}{aac}\
         {unparsed} -protocol_whitelist {input} -map 0:a:{number} -map_metadata -1 \
         -af {mix}aformat=sample_rates={RATES},asetpts=N/SR/TB -c:a pcm_f32be -flush_packets 1 \
         -f au pipe:1"
    );
    let mut command = Command::new("ffmpeg");
    command.args(arguments.split(' ')).stdin(stdin);
    command.env_remove("FFREPORT").env("AV_LOG_FORCE_NOCOLOR", "1");
    Ok(command)
}

/// Fails only if the input does: FFmpeg may stop reading when it likes.
fn feed(mut part: Part, mut stdin: impl Write) -> io::Result<()> {
    let mut buffer = vec![0; 64 << 10];
    while let read @ 1.. = part.read(&mut buffer)?
        && stdin.write_all(&buffer[..read]).is_ok()
    {}
    Ok(())
}

impl Log {
    fn hear(&mut self, line: &str) {
        // The copy complains of each seek to the end, and then manages.
        if line.starts_with("[cache @") {
            return;
        }
        if let Some(text) = line.strip_prefix("[info]").map(str::trim) {
            self.opened |= text.starts_with("Input #0");
            self.listed |= text.starts_with("Stream mapping") || text.starts_with("Output #0");
            let is_track = text.starts_with("Stream #0:") && text.contains(": Audio: ");
            self.tracks += usize::from(is_track && !self.listed);
        } else if let Some((_, text)) = line.split_once("[error] ").or(line.split_once("[fatal] "))
        {
            let inputs = ["file:/dev/stdin: ", "cache:pipe:0: ", "pipe:0: "];
            let text = inputs.iter().find_map(|input| text.strip_prefix(input)).unwrap_or(text);
            self.first_error.get_or_insert_with(|| text.to_owned());
        }
        self.doubts |= line.contains("detected only with low score");
    }
}
