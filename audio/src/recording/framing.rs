//! Where a file ends when another may follow it, as after `cat`. The lengths in headers cannot tell.

use std::io;

use super::{
    head::Trailer,
    input::Input,
    marks::{self, Format},
    mp4, mpeg,
    ogg::{Page, Pages},
};

#[derive(Clone)]
pub(super) enum Framing {
    /// It runs until another file's mark.
    Marks {
        /// No mark counts until these bytes have passed.
        opening: &'static [u8],
        format: Format,
        /// Whether frames of MP3 and the like, which have no mark, cannot be its own.
        frames_count: bool,
        trailer: Option<Trailer>,
    },
    /// The boxes of an MP4, and whether one has passed.
    Boxes(bool),
    Pages(Pages),
    Frames {
        kind: mpeg::Kind,
        in_step: bool,
    },
}

/// What the next bytes are.
pub(super) enum Step {
    /// So many are the file's.
    Pass(u64),
    /// The same, but some before them are missing.
    Resume(u64),
    /// So many are a tag.
    Tag(usize),
    /// One is nothing known.
    Junk,
    /// One starts a run that is damaged or cut short.
    Broken,
    End,
}

impl Framing {
    /// Waits for no more bytes than it must, since the input may be live.
    pub(super) fn step(&mut self, input: &mut Input) -> io::Result<Step> {
        if input.peek(1)?.is_empty() {
            return Ok(Step::End);
        }
        match self {
            Self::Marks { opening: opening @ [_, ..], .. } => {
                let bytes = input.peek(opening.len())?;
                let found = bytes.windows(opening.len()).position(|bytes| bytes == *opening);
                let len = found.unwrap_or(bytes.len().saturating_sub(opening.len())) + 1;
                *opening = if found.is_some() { b"" } else { opening };
                Ok(Step::Pass(len as u64))
            }
            Self::Marks { format, frames_count, trailer, .. } => {
                if let Some(reached) = trailer.take_if(|trailer| trailer.start == input.position())
                    && let Some(len) = reached.len(input)?
                {
                    *trailer = Some(reached.after(len));
                    return Ok(Step::Tag(len));
                }
                let room = trailer.and_then(|trailer| trailer.start.checked_sub(input.position()));
                Ok(match before_mark(input, *format, *frames_count)? {
                    0 => Step::End,
                    len => Step::Pass(room.map_or(len, |room| room.min(len))),
                })
            }
            Self::Boxes(begun) => {
                let bytes = input.peek(mp4::LONGEST_HEADER)?;
                Ok(match (std::mem::replace(begun, true), mp4::Header::parse(bytes)) {
                    (true, _) if marks::starts_file(bytes, Format::Mp4) => Step::End,
                    (_, Some(header)) => Step::Pass(header.len),
                    (true, None) => Step::End,
                    (false, None) => Step::Pass(u64::MAX),
                })
            }
            Self::Pages(pages) => match Page::next(input)? {
                Some(page) if pages.is_of_next_file(&page) => Ok(Step::End),
                Some(page) if pages.add(&page) => Ok(Step::Resume(page.len as u64)),
                Some(page) => Ok(Step::Pass(page.len as u64)),
                None if input.peek(4)?.starts_with(b"OggS") => Ok(Step::Broken),
                None => between_runs(input),
            },
            Self::Frames { kind, in_step } => match mpeg::frame(input, 0)? {
                Some((found, len))
                    if found == *kind && (*in_step || mpeg::chain(input, 0)?.is_some()) =>
                {
                    // A frame that was cut short must not swallow the start of the next file.
                    let bytes = input.peek(len)?;
                    let len = len.min(bytes.len());
                    let cut = marks::before_next_file(&bytes[..len], Format::Mpeg);
                    *in_step = true;
                    let is_cut = marks::starts_file(&bytes[cut..], Format::Mpeg);
                    Ok(Step::Pass(if is_cut { cut } else { len } as u64))
                }
                _ => {
                    *in_step = false;
                    between_runs(input)
                }
            },
        }
    }
}

/// How many bytes are known to come before another file's. It is 0 only where one starts.
fn before_mark(input: &mut Input, within: Format, frames_count: bool) -> io::Result<u64> {
    let bytes = input.peek(1)?;
    let pair = if frames_count { mpeg::first_pair(bytes) } else { None };
    let len = marks::before_next_file(&bytes[..pair.unwrap_or(bytes.len())], within);
    if len > 0 {
        return Ok(len as u64);
    }
    let start = input.peek(marks::LONGEST)?;
    let len = marks::before_next_file(&start[..start.len().min(marks::LONGEST)], within);
    let ends = len == 0 && marks::starts_file(start, within)
        || pair == Some(0) && mpeg::ends_samples(input)?;
    Ok(if ends { 0 } else { len.max(1) as u64 })
}

fn between_runs(input: &mut Input) -> io::Result<Step> {
    if marks::starts_file(input.peek(marks::LONGEST)?, Format::Mpeg)
        || mpeg::chain(input, 0)?.is_some()
        || mpeg::ends_samples(input)?
    {
        return Ok(Step::End);
    }
    Ok(mpeg::tag(input)?.map_or(Step::Junk, Step::Tag))
}
