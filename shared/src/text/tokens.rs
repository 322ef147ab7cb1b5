//! Text as tokens of the cl100k_base vocabulary, from the tables that `build.rs` writes.

use std::sync::LazyLock;

use yada::DoubleArray;

static SPELLINGS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/spellings"));
static STARTS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/starts"));
static TRIE: LazyLock<DoubleArray<&[u8]>> = LazyLock::new(|| {
    let bytes: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/trie"));
    DoubleArray::new(bytes).expect("build.rs wrote a valid trie")
});

/// The size of the vocabulary. Its special tokens lie above, and are never used.
pub(crate) const COUNT: u32 = 100_256;
/// The token for a NUL byte, which the trie cannot hold.
const NUL: u32 = 188;

/// The fewest tokens that spell `text`, in time linear in its length.
///
/// Every token costs a row, so this does better than byte-pair merging, which is one of the
/// spellings that it chooses from.
pub(crate) fn encode(text: &str) -> Vec<u32> {
    let (trie, mut tokens) = (&*TRIE, Vec::new());
    for piece in text.as_bytes().split(|&byte| byte == 0) {
        // For each position: how many tokens spell the rest, then the length and id of the first.
        // They are packed so that `min` chooses, as a branch here would be unpredictable. The length
        // is inverted, so that a tie goes to the longest token.
        let mut best = vec![0u64; piece.len() + 1];
        for start in (0..piece.len()).rev() {
            let spelt_with = |(id, len): (u32, usize)| {
                let count = (best[start + len] >> 40) + 1;
                count << 40 | u64::from(!(len as u8)) << 32 | u64::from(id)
            };
            let choices = trie.common_prefix_search(&piece[start..]).map(spelt_with);
            best[start] = choices.min().expect("every byte is a token");
        }
        let mut start = 0;
        while start < piece.len() {
            tokens.push(best[start] as u32);
            start += usize::from(!((best[start] >> 32) as u8));
        }
        tokens.push(NUL);
    }
    tokens.pop();
    tokens
}

/// The bytes of a token, which need not be whole characters. `None` past the vocabulary.
pub(crate) fn spelling(id: u32) -> Option<&'static [u8]> {
    let start = |id: usize| Some(u32::from_le_bytes(*STARTS.as_chunks().0.get(id)?) as usize);
    Some(&SPELLINGS[start(id as usize)?..start(id as usize + 1)?])
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use tiktoken_rs::cl100k_base_singleton;

    use super::*;

    #[test]
    fn the_tables_cover_the_vocabulary() {
        assert_eq!(spelling(NUL), Some(&[0][..]));
        assert_eq!(spelling(15_339), Some(&b"hello"[..]));
        assert!(spelling(COUNT - 1).is_some());
        assert_eq!(spelling(COUNT), None);
    }

    proptest! {
        #![proptest_config(crate::seeded_cases(200))]

        #[test]
        fn tiktoken_reads_our_tokens_and_never_needs_fewer(
            text in "(\\PC{0,20}|[a-z ,.]{0,60}|[\\x00-\\x20]{0,9}|<\\|endoftext\\|>){0,4}"
        ) {
            let tokens = encode(&text);
            prop_assert!(tokens.len() <= cl100k_base_singleton().encode_ordinary(&text).len());
            prop_assert_eq!(cl100k_base_singleton().decode(&tokens).unwrap(), text);
        }
    }
}
