//! Any bytes as a key file. A key that is read must round-trip, and an error must quote nothing.
#![no_main]

use libfuzzer_sys::fuzz_target;
use tamlink_core::Key;

/// No message has a word this long, so one would have come from the file.
const LONGEST_WORD: usize = 24;

fuzz_target!(|contents: &[u8]| {
    match Key::from_file_contents(contents) {
        Ok(key) => {
            let again = Key::from_file_contents(key.to_file_contents().as_ref()).unwrap();
            assert_eq!(again.room_token().expose(), key.room_token().expose());
        }
        Err(error) => {
            let message = error.to_string();
            assert!(message.split(' ').all(|word| word.len() <= LONGEST_WORD), "{message}");
        }
    }
});
