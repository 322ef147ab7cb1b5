//! Where a file ends when another may follow it, as after `cat`. The lengths in headers cannot tell.

use std::io;

use super::{
    input::Input,
    marks, mp4, mpeg,
    ogg::{Page, Pages},
};

#[derive(Clone)]
pub(super) enum Framing {
    /// It runs until another file's mark.
    Marks {
        /// No mark counts until these bytes have passed.
        opening: &'static [u8],
        tags_count: bool,
        /// Frames that have no mark count here alone.
        claimed_end: Option<u64>,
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
            Self::Marks { tags_count, claimed_end, .. } => {
                let claimed = claimed_end.and_then(|end| end.checked_sub(input.position()));
                if claimed == Some(0) && mpeg::chain(input, 0)?.is_some() {
                    return Ok(Step::End);
                }
                let mut len = marks::before_next_file(input.peek(1)?, *tags_count);
                if len == 0 {
                    let bytes = input.peek(marks::LONGEST)?;
                    len = marks::before_next_file(bytes, *tags_count);
                    if len == 0 && marks::starts_file(bytes) {
                        return Ok(Step::End);
                    }
                }
                let most = claimed.filter(|&len| len > 0).unwrap_or(u64::MAX);
                Ok(Step::Pass((len as u64).clamp(1, most)))
            }
            Self::Boxes(begun) => {
                let bytes = input.peek(mp4::LONGEST_HEADER)?;
                Ok(match (std::mem::replace(begun, true), mp4::Header::parse(bytes)) {
                    (true, _) if marks::starts_file(bytes) => Step::End,
                    (_, Some(header)) => Step::Pass(header.len),
                    (true, None) => Step::End,
                    (false, None) => Step::Pass(u64::MAX),
                })
            }
            Self::Pages(pages) => match Page::next(input)? {
                Some(page) if pages.is_of_next_file(&page) => Ok(Step::End),
                Some(page) if pages.add(&page) => Ok(Step::Resume(page.len as u64)),
                Some(page) => Ok(Step::Pass(page.len as u64)),
                // A first page that is damaged must be passed over, or it would start a file again.
                None if input.peek(4)?.starts_with(b"OggS") => Ok(Step::Junk),
                None => between_runs(input),
            },
            Self::Frames { kind, in_step } => match mpeg::frame(input, 0)? {
                Some((found, len))
                    if found == *kind && (*in_step || mpeg::chain(input, 0)?.is_some()) =>
                {
                    // A frame that was cut short must not swallow the start of the next file.
                    let bytes = input.peek(len)?;
                    let len = len.min(bytes.len());
                    let cut = marks::before_next_file(&bytes[..len], true);
                    *in_step = true;
                    Ok(Step::Pass(if marks::starts_file(&bytes[cut..]) { cut } else { len } as u64))
                }
                _ => {
                    *in_step = false;
                    between_runs(input)
                }
            },
        }
    }
}

fn between_runs(input: &mut Input) -> io::Result<Step> {
    if marks::starts_file(input.peek(marks::LONGEST)?) || mpeg::chain(input, 0)?.is_some() {
        return Ok(Step::End);
    }
    Ok(mpeg::tag(input)?.map_or(Step::Junk, Step::Tag))
}
