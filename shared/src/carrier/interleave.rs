//! Rows to a run of symbols and back: column after column, each rotated by a keyed offset.

use std::array;

use rand_core::Rng;

use crate::{
    bits,
    kernels::Kernels,
    row::{Row, SITES},
};

pub(crate) struct Interleaver {
    /// Each column's rotation, as a fraction of its height in units of 2^-32.
    turns: [u32; SITES],
}

impl Interleaver {
    pub(crate) fn new(rng: &mut impl Rng) -> Self {
        Self { turns: array::from_fn(|_| rng.next_u32()) }
    }

    pub(crate) fn interleave(&self, rows: &[Row]) -> Vec<u64> {
        let mut stream = vec![0; (rows.len() * SITES).div_ceil(64)];
        for (first, band) in (0..).step_by(64).zip(rows.chunks(64)) {
            let mut tile = [[0; 8]; 64];
            tile.iter_mut().zip(band).for_each(|(entry, row)| *entry = row.0);
            Kernels::get().transpose(&mut tile);
            for site in 0..SITES {
                let (start, before_wrap) = self.locate(site, first, rows.len());
                let column = tile[site % 64][site / 64];
                bits::write(&mut stream, start, column & bits::low_bits(before_wrap));
                if before_wrap < band.len() {
                    bits::write(&mut stream, site * rows.len(), column >> before_wrap);
                }
            }
        }
        stream
    }

    /// `stream` must hold `height` whole rows.
    pub(crate) fn deinterleave(&self, stream: &[u64], height: usize) -> Vec<Row> {
        let mut rows = Vec::with_capacity(height);
        for first in (0..height).step_by(64) {
            let mut tile = [[0; 8]; 64];
            for site in 0..SITES {
                let (start, before_wrap) = self.locate(site, first, height);
                let mut column = bits::read(stream, start) & bits::low_bits(before_wrap);
                if before_wrap < 64 {
                    column |= bits::read(stream, site * height) << before_wrap;
                }
                tile[site % 64][site / 64] = column;
            }
            Kernels::get().transpose(&mut tile);
            rows.extend(tile.iter().take(height - first).map(|&words| Row(words)));
        }
        rows
    }

    /// Where in the stream a row's site stands, and how many rows from it on stand right behind.
    #[inline(always)]
    fn locate(&self, site: usize, row: usize, height: usize) -> (usize, usize) {
        let turned = row + ((u64::from(self.turns[site]) * height as u64) >> 32) as usize;
        let place = if turned >= height { turned - height } else { turned };
        (site * height + place, height - place)
    }
}

#[cfg(test)]
mod tests {
    use rand_core::SeedableRng;

    use super::*;

    #[test]
    fn matches_its_definition_at_awkward_heights() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let interleaver = Interleaver::new(&mut rng);
        for height in [1, 31, 63, 64, 65, 128, 175, 500] {
            let rows: Vec<Row> = (0..height).map(|_| Row::random(&mut rng)).collect();
            let stream = interleaver.interleave(&rows);
            for (site, &turn) in interleaver.turns.iter().enumerate() {
                let offset = (turn as usize * height) >> 32;
                for (index, row) in rows.iter().enumerate() {
                    let place = site * height + (index + offset) % height;
                    assert_eq!(bits::get(&stream, place), row.get(site));
                }
            }
            assert_eq!(interleaver.deinterleave(&stream, height), rows);
        }
    }
}
