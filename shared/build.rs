//! Lays the cl100k_base vocabulary out as tables that a program can use where they lie.
//!
//! Loading `tiktoken-rs` at run time takes a tenth of a second, as long as encoding several
//! hundred messages. `src/text/tokens.rs` reads what is written here.

use std::{env, error::Error, fs, path::PathBuf};

const TOKENS: u32 = 100_256;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=build.rs");
    let vocabulary = tiktoken_rs::cl100k_base()?;
    let (mut spellings, mut starts, mut keys) = (Vec::new(), vec![0; 4], Vec::new());
    for id in 0..TOKENS {
        let spelling = vocabulary.decode_bytes(&[id])?;
        spellings.extend_from_slice(&spelling);
        starts.extend(u32::try_from(spellings.len())?.to_le_bytes());
        // The trie ends its keys with a NUL, so it cannot hold one.
        if !spelling.contains(&0) {
            keys.push((spelling, id));
        }
    }
    keys.sort_unstable();
    let trie = yada::builder::DoubleArrayBuilder::build(&keys)?;

    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or("cargo sets OUT_DIR")?);
    fs::write(out.join("spellings"), spellings)?;
    fs::write(out.join("starts"), starts)?;
    fs::write(out.join("trie"), trie)?;
    Ok(())
}
