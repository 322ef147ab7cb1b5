//! The JSON form of a frame, and the channel models.

use tamlink_core::wire::Frame;

use crate::link::Link;

fn damage(channel: &str, len: usize, seed: u64) -> Vec<i8> {
    let frame = Frame::from_symbols("x", &vec![1; len]).unwrap();
    Link::new(seed).send(&frame, channel, 1)[0].symbols().collect()
}

/// The number of erased symbols, and of runs of them when the ends are joined.
fn erased_runs(symbols: &[i8]) -> (usize, usize) {
    let starts =
        symbols.iter().zip(symbols.iter().cycle().skip(1)).filter(|&(a, b)| *a != 0 && *b == 0);
    (symbols.iter().filter(|&&symbol| symbol == 0).count(), starts.count())
}

#[test]
fn symbols_are_packed_least_significant_bit_first() {
    let frame = Frame::from_symbols("a", &[1, 0, -1, -1, -1, 1, -1, 1, 1, -1, 1, -1]).unwrap();
    let json = r#"{"v":1,"id":"a","len":12,"bits":"oQU=","erased":"AgA="}"#;
    assert_eq!(serde_json::to_string(&frame).unwrap(), json);
    assert_eq!(serde_json::from_str::<Frame>(json).unwrap(), frame);
    let clean = serde_json::to_string(&Frame::from_symbols("a", &[1]).unwrap()).unwrap();
    assert_eq!(clean, r#"{"v":1,"id":"a","len":1,"bits":"AQ=="}"#);
}

#[test]
fn malformed_frames_are_refused_by_cause() {
    for (json, cause) in [
        (r#"{"v":2,"id":"a","len":8,"bits":"AA=="}"#, "format 2"),
        (r#"{"v":1,"id":"","len":8,"bits":"AA=="}"#, "`id`"),
        (r#"{"v":1,"id":"a","len":0,"bits":""}"#, "`len`"),
        (r#"{"v":1,"id":"a","len":18446744073709551615,"bits":"AA=="}"#, "`bits` does not hold"),
        (r#"{"v":1,"id":"a","len":8,"bits":"AA"}"#, "base64"),
        (r#"{"v":1,"id":"a","len":8,"bits":"AA==","erased":"AAAA"}"#, "`erased` does not hold"),
    ] {
        let error = serde_json::from_str::<Frame>(json).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn flips_come_at_their_rate() {
    for (rate, expected) in
        [(0.0, 0..1), (0.01, 880..1120), (0.33, 32_500..33_500), (1.0, 100_000..100_001)]
    {
        let flipped = damage(&format!(r#"{{"flip":{rate}}}"#), 100_000, 1)
            .iter()
            .filter(|&&symbol| symbol < 0)
            .count();
        assert!(expected.contains(&flipped), "{rate}: {flipped}");
    }
}

#[test]
fn erasures_are_exact_blocks_that_wrap_around() {
    let symbols = damage(r#"{"erase":0.7}"#, 10_000, 1);
    assert!(symbols.chunks(500).all(|window| erased_runs(window) == (350, 1)));
    assert!(
        (0..500).all(|site| (0..20).any(|seed| damage(r#"{"erase":0.7}"#, 500, seed)[site] != 0))
    );
    assert_eq!(erased_runs(&damage(r#"{"burst":0.65}"#, 10_000, 2)), (6500, 1));
}

#[test]
fn frames_are_dropped_at_their_rate() {
    let frame = Frame::from_symbols("x", &[1]).unwrap();
    let arrived = |channel: &str| Link::new(1).send(&frame, channel, 1000).len();
    assert_eq!((arrived("{}"), arrived(r#"{"drop":1}"#)), (1000, 0));
    assert!((870..930).contains(&arrived(r#"{"drop":0.1}"#)));
}
