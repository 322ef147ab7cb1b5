//! What the command says when it is misused. `TRYCMD=overwrite` rewrites the transcripts.

#[test]
fn misuse() {
    trycmd::TestCases::new()
        .env("TAMLINK_KEY_FILE", "../tests/vectors/v1/room.key")
        .env("TAMLINK_RELAY", "localhost:7500")
        .case("tests/transcripts/*.trycmd");
}
