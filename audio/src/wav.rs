//! Writing WAV.

use std::io::{self, Write};

const HEADER: u32 = 44;

/// Writes 16-bit WAV of one channel. The length comes first, so the output need not be seekable.
pub struct WavWriter<W>(W);

impl<W: Write> WavWriter<W> {
    /// Writes the header for this many samples. Past 4 GiB it says that the length is unknown.
    pub fn new(mut output: W, rate: u32, samples: u64) -> io::Result<Self> {
        let size = |extra: u32| {
            u32::try_from(samples.saturating_mul(2).saturating_add(extra.into()))
                .unwrap_or(u32::MAX)
        };
        let (pcm, channels, block, bits) = (1_u16, 1_u16, 2_u16, 16_u16);
        let header: [&[u8]; 12] = [
            b"RIFF",
            &size(HEADER - 8).to_le_bytes(),
            b"WAVEfmt ",
            &16_u32.to_le_bytes(),
            &pcm.to_le_bytes(),
            &channels.to_le_bytes(),
            &rate.to_le_bytes(),
            &rate.saturating_mul(block.into()).to_le_bytes(),
            &block.to_le_bytes(),
            &bits.to_le_bytes(),
            b"data",
            &size(0).to_le_bytes(),
        ];
        output.write_all(&header.concat())?;
        Ok(Self(output))
    }

    /// Writes the next samples, and flushes them.
    pub fn write(&mut self, samples: &[f32]) -> io::Result<()> {
        let bytes = samples.iter().map(|sample| ((sample * 32_768.0).round() as i16).to_le_bytes());
        self.0.write_all(bytes.collect::<Vec<_>>().as_flattened())?;
        self.0.flush()
    }
}
