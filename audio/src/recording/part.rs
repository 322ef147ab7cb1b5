//! One of the files that were joined to make an input. Most inputs are one part.

use std::{
    fs::File,
    io::{self, Read, Seek, Write},
    sync::{Arc, Mutex, MutexGuard, PoisonError, atomic::Ordering::Relaxed},
};

use super::{
    error::ReadError,
    framing::{Framing, Step},
    head::Head,
    input::Input,
    marks::{self, Format},
    mpeg, ogg,
};

/// Fewer bytes than this hold no message in any codec, so they are not missed.
pub(super) const TRIFLE: u64 = 1_024;
/// How far sound is sought in bytes that do not start as any does.
pub(super) const SEARCH: usize = 1 << 20;

/// Its clones share one place in the input.
#[derive(Clone)]
pub(super) struct Part {
    pub(super) format: Format,
    pub(super) start: u64,
    /// Where what follows the head starts.
    body: u64,
    head: Arc<Head>,
    codec: Option<&'static str>,
    /// If it is an Ogg, the ids of its tracks of sound.
    pub(super) streams: Arc<[u32]>,
    /// As it is at the start.
    framing: Framing,
    input: Arc<Mutex<Input>>,
    progress: Arc<Mutex<Progress>>,
}

struct Progress {
    /// How much of the head has been given.
    head: usize,
    framing: Framing,
    /// What is left of the run of bytes that is being given.
    run: u64,
    /// The bytes that were passed over since the last run.
    junk: u64,
    ended: bool,
}

impl Part {
    /// The part that starts where the input stands, after any tags.
    pub(super) fn next(shared: &Arc<Mutex<Input>>) -> io::Result<Option<Self>> {
        let input = &mut *lock(shared);
        input.gauges.keeps.store(false, Relaxed);
        while marks::format_of(input.peek(marks::LONGEST)?) == Some(Format::Tag) {
            let len = mpeg::tag(input)?;
            input.skip(len.unwrap_or(1))?;
        }
        if input.peek(1)?.is_empty() {
            return Ok(None);
        }
        let (start, mut head, mut codec) = (input.position(), Head::default(), None);
        let mut format = marks::format_of(input.peek(marks::LONGEST)?).unwrap_or(Format::Unknown);
        if let Format::Wav | Format::Aiff = format {
            head = Head::read(input, format)?;
        }
        let opening = if let Format::Foreign(foreign) = format { foreign.opening } else { b"" };
        let frames_count = match format {
            Format::Foreign(_) => !marks::may_hold_frames(input.peek(32)?),
            _ => format != Format::Unknown && !head.wraps_other_frames(),
        };
        let mut framing = Framing::Marks { opening, format, frames_count, trailer: head.trailer };
        if format == Format::Mp4 {
            framing = Framing::Boxes(false);
        } else if format == Format::Ogg {
            (framing, codec) = (Framing::Pages(ogg::Pages::default()), ogg::foreign_codec(input)?);
        } else if (format == Format::Unknown || head.wraps_mp3())
            && let Some(kind) = seek_frames(input)?
        {
            (format, head) = (Format::Mpeg, Head::default());
            framing = Framing::Frames { kind, in_step: true };
        }
        let streams =
            if format == Format::Ogg { ogg::sound_streams(input)?.into() } else { [].into() };
        input.keep();
        let progress = Arc::new(Mutex::new(Progress::new(&framing)));
        let (body, head, input) = (input.position(), Arc::new(head), shared.clone());
        Ok(Some(Self { format, start, body, head, codec, streams, framing, input, progress }))
    }

    /// Why Symphonia need not try.
    pub(super) fn obstacle(&self) -> Option<ReadError> {
        match self.format {
            Format::Foreign(foreign) => Some(ReadError::Codec(foreign.name)),
            Format::Unknown => Some(ReadError::NotSound),
            _ => self.codec.map(ReadError::Codec).or_else(|| self.head.obstacle()),
        }
    }

    /// Whether it should be read from a file of its own, and not in order.
    pub(super) fn seeks(&self) -> bool {
        match self.format {
            Format::Mp4 => true,
            Format::Foreign(foreign) => foreign.seeks,
            Format::Unknown => lock(&self.input).file.is_some(),
            _ => self.head.seeks,
        }
    }

    /// Starts it again, and says whether it could.
    pub(super) fn rewind(&self) -> io::Result<bool> {
        let went_back = lock(&self.input).go_back(self.body)?;
        if went_back {
            *lock(&self.progress) = Progress::new(&self.framing);
        }
        Ok(went_back)
    }

    /// Passes over at most `limit` bytes. Says how many, if that was the rest of it.
    pub(super) fn skip(&mut self, limit: u64) -> io::Result<Option<u64>> {
        let skipped = io::copy(&mut self.take(limit), &mut io::sink())?;
        Ok((skipped < limit).then_some(skipped))
    }

    /// All of it as a file: the input itself if it is that, and otherwise a temporary one.
    pub(super) fn as_file(&mut self) -> Result<Arc<File>, ReadError> {
        let file = lock(&self.input).file.clone();
        if let Some(file) = file.filter(|_| self.start == 0) {
            self.skip(u64::MAX)?;
            if lock(&self.input).peek(1)?.is_empty() {
                return Ok(file);
            }
            self.rewind()?;
        }
        lock(&self.input).gauges.keeps.store(false, Relaxed);
        let (mut file, mut buffer) =
            (tempfile::tempfile().map_err(ReadError::Temporary)?, vec![0; 64 << 10]);
        while let read @ 1.. = self.read(&mut buffer)? {
            file.write_all(&buffer[..read]).map_err(ReadError::Temporary)?;
        }
        file.rewind()?;
        Ok(Arc::new(file))
    }
}

impl Read for Part {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (input, progress) = (&mut *lock(&self.input), &mut *lock(&self.progress));
        if let mut head @ [_, ..] = &self.head.bytes[progress.head..] {
            return head.read(buffer).inspect(|read| progress.head += read);
        }
        while progress.run == 0 && !progress.ended {
            progress.step(input, self.start)?;
        }
        if progress.ended {
            return Ok(0);
        }
        let read = input.peek(1)?.take(progress.run).read(buffer)?;
        input.consume(read);
        progress.run -= read as u64;
        Ok(read)
    }
}

impl Progress {
    fn new(framing: &Framing) -> Self {
        Self { head: 0, framing: framing.clone(), run: 0, junk: 0, ended: false }
    }

    fn step(&mut self, input: &mut Input, start: u64) -> io::Result<()> {
        let step = match self.framing.step(input)? {
            // That is the part's own mark.
            Step::End if input.position() == start => Step::Pass(1),
            step => step,
        };
        let is_damage = match step {
            Step::Pass(len) | Step::Resume(len) => {
                let is_gap = matches!(step, Step::Resume(_));
                self.run = len;
                input.gauges.runs.fetch_add(1, Relaxed);
                input.gauges.gap.fetch_or(is_gap, Relaxed);
                std::mem::take(&mut self.junk) > 0 || is_gap
            }
            Step::Tag(len) => return input.skip(len),
            Step::Junk | Step::Broken => {
                self.junk += 1;
                input.skip(1)?;
                matches!(step, Step::Broken)
            }
            Step::End => {
                self.ended = true;
                self.junk > TRIFLE
            }
        };
        input.gauges.damaged.fetch_or(is_damage, Relaxed);
        Ok(())
    }
}

/// Moves to the first frames of MP3 or AAC, if they come before any other file. A stream that was
/// joined late starts in the middle of one.
fn seek_frames(input: &mut Input) -> io::Result<Option<mpeg::Kind>> {
    for at in 0..SEARCH {
        let bytes = input.peek(at + marks::LONGEST)?;
        if at >= bytes.len() || marks::starts_file(&bytes[at..], Format::Unknown) {
            break;
        }
        if let Some(kind) = mpeg::chain(input, at)? {
            let is_padding = input.peek(at)?[..at].iter().all(|&byte| byte == 0);
            input.gauges.damaged.fetch_or(at as u64 > 2 * TRIFLE && !is_padding, Relaxed);
            input.consume(at);
            return Ok(Some(kind));
        }
    }
    Ok(None)
}

pub(super) fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
