//! A secret under a passphrase, as one line of text.

use std::{fmt, str::FromStr};

use argon2::{Algorithm, Argon2, Block, Params, Version};
use ring::digest::{SHA256, digest};
use unicode_normalization::UnicodeNormalization;
use zeroize::Zeroizing;

use crate::{DataKey, Error, random};

const START: &str = "tamlink-sealed-v";
/// The second choice of RFC 9106, for machines with little memory to spare.
const COST: Cost = Cost { kibibytes: 64 << 10, passes: 3, lanes: 4 };
const DEAREST: Cost = Cost { kibibytes: 1 << 20, passes: 16, lanes: 64 };

/// A passphrase in NFC, so that it is the same on every keyboard. Wiped on drop.
#[derive(PartialEq, Eq)]
pub struct Passphrase(Zeroizing<String>);

impl Passphrase {
    /// `None` if the text is empty.
    pub fn new(text: &str) -> Option<Self> {
        // NFC at most triples a text, so this never moves and leaves no copy unwiped.
        let mut normal = Zeroizing::new(String::with_capacity(3 * text.len()));
        normal.extend(text.nfc());
        (!normal.is_empty()).then_some(Self(normal))
    }
}

/// A secret under a passphrase. It prints as one line, and parses from that in any letter case.
pub struct Sealed {
    cost: Cost,
    salt: [u8; 16],
    record: Vec<u8>,
}

#[derive(Clone, Copy)]
struct Cost {
    kibibytes: u32,
    passes: u32,
    lanes: u32,
}

impl Sealed {
    /// Whether the line claims to be one, of any version.
    pub fn is_claimed_by(line: &str) -> bool {
        line.get(..START.len()).is_some_and(|start| start.eq_ignore_ascii_case(START))
    }

    /// Seals the secret. It takes 64 MiB, and a fraction of a second.
    pub fn new(secret: &[u8], passphrase: &Passphrase) -> Result<Self, Error> {
        let mut sealed = Self { cost: COST, salt: random()?, record: Vec::new() };
        sealed.record = sealed.key(passphrase)?.seal(&sealed.header(), secret)?;
        Ok(sealed)
    }

    /// The secret.
    pub fn open(&self, passphrase: &Passphrase) -> Result<Zeroizing<Vec<u8>>, Error> {
        self.key(passphrase)?.open(&self.header(), &self.record).ok_or(Error::WrongPassphrase)
    }

    fn key(&self, passphrase: &Passphrase) -> Result<DataKey, Error> {
        let Cost { kibibytes, passes, lanes } = self.cost;
        let params = Params::new(kibibytes, passes, lanes, None).map_err(|_| Error::Damaged)?;
        let mut memory = Zeroizing::new(Vec::new());
        memory.try_reserve_exact(params.block_count()).map_err(|_| Error::Memory)?;
        memory.resize(params.block_count(), Block::new());
        let mut key = DataKey(Zeroizing::default());
        Argon2::new(Algorithm::Argon2id, Version::V0x13, params)
            .hash_password_into_with_memory(
                passphrase.0.as_bytes(),
                &self.salt,
                &mut *key.0,
                memory.as_mut_slice(),
            )
            .map_err(|_| Error::Damaged)?;
        Ok(key)
    }

    fn header(&self) -> String {
        let Cost { kibibytes, passes, lanes } = self.cost;
        let salt = hex::encode(self.salt);
        format!("{START}1 argon2id m={kibibytes} t={passes} p={lanes} salt={salt}")
    }

    /// The line up to its check, and the check, which tells a typo from a wrong passphrase.
    fn checked(&self) -> (String, String) {
        let line = format!("{} secret={}", self.header(), hex::encode(&self.record));
        let check = hex::encode(&digest(&SHA256, line.as_bytes()).as_ref()[..4]);
        (line, check)
    }
}

impl fmt::Display for Sealed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (line, check) = self.checked();
        write!(f, "{line} check={check}")
    }
}

impl FromStr for Sealed {
    type Err = Error;

    fn from_str(line: &str) -> Result<Self, Error> {
        let line = line.to_ascii_lowercase();
        let mut words = line.split_whitespace();
        let mut field = |name: &str| words.next().and_then(|word| word.strip_prefix(name));
        let number = |field: Option<&str>| {
            let number =
                field.and_then(|field| field.parse::<u128>().ok()).ok_or(Error::Damaged)?;
            Ok(u32::try_from(number).unwrap_or(u32::MAX))
        };
        if number(field(START))? > 1 {
            return Err(Error::Newer);
        }
        field("argon2id").ok_or(Error::Damaged)?;
        let (kibibytes, passes, lanes) =
            (number(field("m="))?, number(field("t="))?, number(field("p="))?);
        if kibibytes > DEAREST.kibibytes || passes > DEAREST.passes || lanes > DEAREST.lanes {
            return Err(Error::TooCostly);
        }
        let bytes = |field: Option<&str>| hex::decode(field?).ok();
        let salt = bytes(field("salt=")).and_then(|salt| salt.try_into().ok());
        let (salt, record) = salt.zip(bytes(field("secret="))).ok_or(Error::Damaged)?;
        let sealed = Self { cost: Cost { kibibytes, passes, lanes }, salt, record };
        let is_whole = field("check=") == Some(&sealed.checked().1) && field("").is_none();
        is_whole.then_some(sealed).ok_or(Error::Damaged)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line() -> String {
        Sealed::new(b"secret", &Passphrase::new("caf\u{e9}").unwrap()).unwrap().to_string()
    }

    #[test]
    fn it_opens_with_the_passphrase_in_any_normal_form_and_with_no_other() {
        let sealed: Sealed = line().to_uppercase().parse().unwrap();
        let open = |text| sealed.open(&Passphrase::new(text).unwrap()).map(|it| it.to_vec());
        assert_eq!(open("cafe\u{301}"), Ok(b"secret".to_vec()));
        assert_eq!(open("cafe"), Err(Error::WrongPassphrase));
    }

    #[test]
    fn damage_is_seen_before_any_work() {
        let line = line();
        let fault = |line: &str| line.parse::<Sealed>().err();
        assert!((0..line.len()).all(|end| fault(&line[..end]) == Some(Error::Damaged)));
        assert_eq!(fault(&line.replace("t=3", "t=2")), Some(Error::Damaged));
        assert_eq!(fault(&line.replace("t=3", "t=17")), Some(Error::TooCostly));
        assert_eq!(fault(&line.replace("m=65536", "m=99999999999")), Some(Error::TooCostly));
        assert_eq!(fault(&line.replace("-v1", "-v2")), Some(Error::Newer));
    }
}
