//! What the two sides say, as the name and text of ordinary messages.

use base64::{Engine, engine::general_purpose::STANDARD_NO_PAD as BASE64};

use super::Terms;

/// `proof` also says which answer a reply is for. A `request` is empty in version 1.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Note {
    Knock,
    Offer { terms: Terms, share: Vec<u8> },
    Answer { share: Vec<u8>, proof: Vec<u8>, request: Vec<u8> },
    Key { proof: Vec<u8>, sealed: Vec<u8> },
    Refused { proof: Vec<u8>, sealed: Vec<u8> },
    Wrong { proof: Vec<u8> },
    Receipt { sealed: Vec<u8> },
    Closed,
}

/// What a receipt holds.
pub(super) const TAKEN: &[u8] = b"ok";
pub(super) const NOT_TAKEN: &[u8] = b"no";

impl Note {
    pub(super) fn text(&self) -> String {
        let line = |start: &str, fields: &[&[u8]]| {
            fields.iter().fold(start.to_owned(), |line, field| line + " " + &BASE64.encode(field))
        };
        match self {
            Self::Offer { terms, share } => line(&format!("offer {}", terms.word()), &[share]),
            Self::Answer { share, proof, request } => {
                line("answer", &[share, proof, request]).trim_end().to_owned()
            }
            Self::Refused { proof, sealed } => line("refused", &[proof, sealed]),
            Self::Key { proof, sealed } => line("key", &[proof, sealed]),
            Self::Wrong { proof } => line("wrong", &[proof]),
            Self::Receipt { sealed } => line("receipt", &[sealed]),
            Self::Knock => line("knock", &[]),
            Self::Closed => line("closed", &[]),
        }
    }

    /// Further fields are ignored, so that a later release may add some.
    pub(super) fn parse(version: &str, text: &str) -> Option<Self> {
        let bytes = |field: &str| BASE64.decode(field).ok();
        Some(match text.split(' ').collect::<Vec<_>>()[..] {
            ["offer", word, share, ..] => {
                let terms = [Terms::Keep, Terms::Once, Terms::Member]
                    .into_iter()
                    .find(|terms| (terms.version(), terms.word()) == (version, word))?;
                Self::Offer { terms, share: bytes(share)? }
            }
            ["answer", share, proof, request, ..] if version == Terms::Member.version() => {
                Self::Answer {
                    share: bytes(share)?,
                    proof: bytes(proof)?,
                    request: bytes(request)?,
                }
            }
            ["answer", share, proof, ..] => {
                Self::Answer { share: bytes(share)?, proof: bytes(proof)?, request: Vec::new() }
            }
            ["refused", proof, sealed, ..] => {
                Self::Refused { proof: bytes(proof)?, sealed: bytes(sealed)? }
            }
            ["key", proof, sealed, ..] => {
                Self::Key { proof: bytes(proof)?, sealed: bytes(sealed)? }
            }
            ["wrong", proof, ..] => Self::Wrong { proof: bytes(proof)? },
            ["receipt", sealed, ..] => Self::Receipt { sealed: bytes(sealed)? },
            ["knock", ..] => Self::Knock,
            ["closed", ..] => Self::Closed,
            _ => return None,
        })
    }
}
