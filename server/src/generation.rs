//! Telling the cursors from before a restore from those after it.

use crate::cursor::Cursor;

/// Enough for 75 years at the rate that SQLite reaches. The generation takes the bits above.
const SEQUENCE_BITS: u32 = 44;
/// A cursor's number stays below 2^63.
const GENERATIONS: u64 = 1 << (63 - SEQUENCE_BITS);

/// A restored store still holds the frames of its backup, so a reader whose cursor is one of them
/// could not tell that later frames are gone. Each cursor that is given out therefore carries the
/// store's generation, which `--restored` changes. It is 0 at first, which leaves a cursor as it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Generation(u64);

impl Generation {
    pub(crate) fn from_number(number: u64) -> Self {
        Self(number % GENERATIONS)
    }

    pub(crate) fn number(self) -> u64 {
        self.0
    }

    /// Neither this one nor the first. It is random, since one backup may be restored twice.
    pub(crate) fn another(self) -> Self {
        loop {
            let drawn = Self::from_number(Cursor::fresh_stamp());
            if drawn != self && drawn != Self::default() {
                return drawn;
            }
        }
    }

    /// A stored frame's cursor, as readers get it.
    pub(crate) fn issue(self, cursor: Cursor) -> Cursor {
        match cursor {
            Cursor::START => cursor,
            _ => Cursor { sequence: self.0 << SEQUENCE_BITS | cursor.sequence, ..cursor },
        }
    }

    /// The reverse of `issue`, unless the cursor is of another generation.
    pub(crate) fn redeem(self, cursor: Cursor) -> Option<Cursor> {
        let sequence = cursor.sequence % (1 << SEQUENCE_BITS);
        match cursor {
            Cursor::START => Some(cursor),
            _ => (cursor.sequence >> SEQUENCE_BITS == self.0 && sequence != 0)
                .then_some(Cursor { sequence, ..cursor }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cursor_counts_in_its_own_generation_alone() {
        let generations = [0, 1, u64::MAX].map(Generation::from_number);
        let cursor = Cursor { sequence: (1 << SEQUENCE_BITS) - 1, stamp: 7 };
        assert_eq!(Generation::default().issue(cursor), cursor);
        for issuer in generations {
            let issued = issuer.issue(cursor).to_string().parse().unwrap();
            for redeemer in generations {
                assert_eq!(redeemer.redeem(issued), (redeemer == issuer).then_some(cursor));
                assert_eq!(redeemer.redeem(issuer.issue(Cursor::START)), Some(Cursor::START));
            }
        }
    }
}
