//! Frame format 1: a random nonce, encrypt-then-MAC, and a Reed-Solomon code over decided rows.

mod attempt;
mod header;
mod layout;
mod mend;
mod parity;
mod partial;
mod payload;

use std::array;

use rand_core::CryptoRng;

use self::{attempt::Attempt, header::Header, layout::Layout};
use super::{Account, Draft, Effort, Nonce, Outcome};
use crate::{
    Message, Temperature,
    carrier::{Arrival, Carrier, HEADER_ROWS, Sum, Tag, Tally},
    codebook::Symbol,
    row::Row,
};

pub(super) fn write(
    carrier: &Carrier,
    message: &Message,
    t_enc: Temperature,
    rng: &mut impl CryptoRng,
) -> Draft {
    let nonce = array::from_fn(|_| Symbol::random(rng));
    let (payload, text_start) = payload::write(message);
    let header = Header { nonce, payload_len: payload.len(), t_enc };

    let sealed = carrier.cipher.encrypt(&nonce, &payload);
    let mut body = sealed.clone();
    body.extend(carrier.cipher.tag(&[&header.symbols(), &sealed]));
    for block in (Layout { payload_len: header.payload_len }).blocks() {
        body.extend(parity::encode(&body[block.data], block.parity.len()));
    }

    let pairs = header.symbols().map(|symbol| header::rows(carrier.codebook.majority(symbol)));
    Draft {
        header: array::from_fn(|row| pairs[row % header::SYMBOLS][row / header::SYMBOLS]),
        body,
        account: Account {
            nonce: nonce.to_vec(),
            sealed,
            text_start,
            steps: Vec::new(),
            odds: None,
        },
    }
}

pub(super) fn read(carrier: &Carrier, sum: &Sum, effort: Effort) -> Option<Outcome> {
    Attempt::new(carrier, sum, Layout::with_rows(sum.rows())?).run(effort)
}

/// Compares the rows that carry a copy's tag with those of the message with this nonce and tag.
pub(super) fn compare_tag(carrier: &Carrier, copy: &Arrival, nonce: &Nonce, tag: &Tag) -> Tally {
    let start = payload_len(copy.rows()).expect("the frame was admitted");
    let masks = carrier.masks(&nonce[..header::Nonce::default().len()], start..start + tag.len());
    let sent = tag.iter().zip(masks).map(|(&it, mask)| carrier.codebook.majority(it).times(mask));
    (HEADER_ROWS + start..).zip(sent).map(|(row, sent)| Tally::of(&copy.cue(row), sent)).sum()
}

pub(super) fn payload_len(rows: usize) -> Option<usize> {
    Some(Layout::with_rows(rows)?.payload_len)
}

pub(super) fn known_rows(
    carrier: &Carrier,
    payload_len: usize,
    nonce: Option<&[Symbol]>,
) -> Vec<(usize, Row)> {
    let nonce = nonce.into_iter().flatten().copied().enumerate();
    let symbols = nonce.chain([(header::LENGTH_AT, header::length_symbol(payload_len))]);
    let both = |(index, symbol): (usize, Symbol)| {
        let rows = header::rows(carrier.codebook.majority(symbol));
        [index, header::SYMBOLS + index].into_iter().zip(rows)
    };
    symbols.flat_map(both).collect()
}
