//! Frame format 2: a tag that is also the nonce, and a convolutional code that a search can follow.
//!
//! Row 0 is the pilot, which holds the payload's length. Rows 1 to 13 hold the tag, coded. The body
//! is the encrypted payload, coded: a data row and a parity row for each symbol, scattered.

mod attempt;
mod beam;
mod body;
mod code;
mod gate;
mod partial;
mod paths;
mod payload;
mod settling;
mod step;
mod vote;

use rand_core::CryptoRng;

use self::{attempt::Attempt, gate::Gate};
pub(super) use self::{code::Code, gate::quality, payload::Cargo};
use super::{Account, Draft, Effort, Outcome};
use crate::{
    Message, Parcel,
    carrier::{Carrier, HEADER_ROWS, Sum},
    codebook::Symbol,
    row::Row,
};

pub(super) fn write(
    carrier: &Carrier,
    code: &Code,
    message: &Message,
    rng: &mut impl CryptoRng,
) -> Draft {
    let (payload, text_start) = payload::write(message, rng);
    draft(carrier, code, &payload, text_start)
}

pub(super) fn write_parcel(carrier: &Carrier, code: &Code, parcel: &Parcel) -> Draft {
    let payload = parcel.to_symbols(payload::MIN_LEN);
    draft(carrier, code, &payload, payload.len())
}

fn draft(carrier: &Carrier, code: &Code, payload: &[Symbol], text_start: usize) -> Draft {
    let tag = carrier.cipher.tag(&[payload]);
    let sealed = carrier.cipher.encrypt(&tag, payload);

    let mut header = [Row::default(); HEADER_ROWS];
    for (row, mixture) in known_rows(carrier, code, payload.len(), Some(&tag)) {
        header[row] = mixture;
    }
    let mut body = vec![Symbol::ZERO; 2 * sealed.len()];
    let coded = code::encode(&sealed, &code.body_taps(sealed.len()));
    (0..body.len())
        .map(code::placement(body.len()))
        .zip(coded)
        .for_each(|(place, symbol)| body[place] = symbol);
    Draft {
        header,
        body,
        account: Account { nonce: tag.to_vec(), sealed, text_start, steps: Vec::new(), odds: None },
    }
}

pub(super) fn read(carrier: &Carrier, code: &Code, sum: &Sum, effort: Effort) -> Option<Outcome> {
    let gate = Gate::of_sum(carrier, sum);
    gate.is_open().then(|| Attempt::new(carrier, code, sum, gate, effort).run().break_value())?
}

pub(super) fn payload_len(rows: usize) -> Option<usize> {
    let body = rows.checked_sub(HEADER_ROWS).filter(|body| body.is_multiple_of(2))?;
    Some(body / 2).filter(|len| (payload::MIN_LEN..=payload::MAX_LEN).contains(len))
}

pub(super) fn place(payload_len: usize, index: usize) -> usize {
    code::placement(2 * payload_len)(2 * index)
}

pub(super) fn known_rows(
    carrier: &Carrier,
    code: &Code,
    payload_len: usize,
    tag: Option<&[Symbol]>,
) -> Vec<(usize, Row)> {
    let coded = tag.into_iter().flat_map(|tag| code::encode(tag, &code.header_taps));
    let symbols = [pilot(payload_len)].into_iter().chain(coded);
    symbols.map(|symbol| carrier.codebook.majority(symbol)).enumerate().collect()
}

fn pilot(payload_len: usize) -> Symbol {
    Symbol::reduce(payload_len as u64)
}
