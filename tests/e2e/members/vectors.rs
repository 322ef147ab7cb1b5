//! Room files from the first release that wrote any. `tests/vectors/members/README.md` explains them.

use std::{fs, path::Path};

use harness::{Process, Relay, User};
use serde_json::Value;

#[test]
fn pinned_room_files_open_whole_and_go_on() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("vectors/members");
    let read = |name: &str| fs::read_to_string(folder.join(name)).unwrap();
    let (relay, user) = (Relay::start(&[]), User::without_key());
    for line in read("later.frames").lines() {
        relay.post(read("room.token").trim(), &serde_json::from_str(line).unwrap());
    }
    for name in ["ada.db", "bob.db"] {
        fs::write(user.path(name), fs::read(folder.join(name)).unwrap()).unwrap();
    }
    let run = |file: &str, arguments: &[&str]| {
        let mut command = user.command(arguments);
        command.args(["--key", file, "--relay", &relay.url()]);
        let ended =
            Process::spawn(command.env("TAMLINK_PASSPHRASE_FILE", folder.join("passphrase")))
                .finish();
        assert_eq!(ended.status, 0, "{ended:?}");
        ended
    };
    let said =
        |line: &Value| ["event", "name", "by", "from", "text"].map(|field| line[field].clone());

    let pinned = read("bob.jsonl");
    let pinned =
        Vec::from_iter(pinned.lines().map(|line| said(&serde_json::from_str(line).unwrap())));
    assert_eq!(Vec::from_iter(run("bob.db", &["recv", "--json"]).json().iter().map(said)), pinned);
    for (writer, reader) in [("ada.db", "bob.db"), ("bob.db", "ada.db")] {
        run(writer, &["send", writer]);
        run(reader, &["recv"]);
        run(writer, &["room", "renew"]);
        assert!(run(reader, &["recv", "--json"]).json().iter().any(|line| line["text"] == writer));
    }
    assert_eq!(run("ada.db", &["room", "members"]).stdout, read("members.txt"));
}
