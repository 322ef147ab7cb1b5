//! Plays one script against the real programs.

use std::{collections::BTreeMap, fs, path::Path};

use harness::{Finished, Process, Relay, User, eventually};
use rand_core::SeedableRng;
use serde_json::Value;
use tamlink_core::{Format, Key};
use tamlink_members::Locked;

use crate::script::{Expected, Rate, Reader, Script, Send, Step};

pub(crate) fn play(name: &str, script: &Script) -> Result<(), String> {
    let formats = if script.members.is_empty() { &script.formats[..] } else { &[Format::V2] };
    formats.iter().try_for_each(|&format| play_in(format, name, script))
}

fn play_in(format: Format, name: &str, script: &Script) -> Result<(), String> {
    let relay = Relay::start(&["--seed", &script.seed.to_string()]);
    let (key, user, members) = match &script.members[..] {
        [] => {
            let key = seeded_key(format, script.seed.into());
            let user = User::with_key(key.to_file_contents().as_ref());
            (key, user, BTreeMap::new())
        }
        [founder, others @ ..] => {
            let user = User::founding(&relay, founder);
            let room = Locked::open(&user.room_file()).unwrap().unlock(None).unwrap();
            let others = others.iter().map(|it| (it.clone(), user.bringing(&relay, it))).collect();
            (room.carrier().clone(), user, others)
        }
    };
    let mut stage = Stage {
        format,
        seed: script.seed.into(),
        user,
        members,
        token: key.room_token().expose().to_owned(),
        relay,
        follower: None,
        sent: Vec::new(),
    };
    for (step, number) in script.steps.iter().zip(1..) {
        if let Err(cause) = stage.perform(step) {
            let kept = Path::new(env!("CARGO_TARGET_TMPDIR")).join("scenarios").join(name);
            fs::create_dir_all(&kept).unwrap();
            fs::write(kept.join("room.key"), key.to_file_contents()).unwrap();
            fs::write(kept.join("room.frames"), stage.frame_file()).unwrap();
            let (seed, kept) = (script.seed, kept.display());
            return Err(format!(
                "tests/scenarios/{name}.toml, seed {seed}, format {format}, step {number}: {cause}\n\
                 to repeat it:    cargo test --workspace scenario::{name}\n\
                 to look closer:  cargo run -- decode --json --key {kept}/room.key < {kept}/room.frames"
            ));
        }
    }
    Ok(())
}

fn seeded_key(format: Format, seed: u64) -> Key {
    Key::generate_in(format, &mut rand_chacha::ChaCha20Rng::seed_from_u64(seed))
}

fn require(holds: bool, otherwise: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(otherwise()) }
}

struct Stage {
    format: Format,
    seed: u64,
    /// The key's holder, or the founder of a members' room.
    user: User,
    /// The other members.
    members: BTreeMap<String, User>,
    token: String,
    relay: Relay,
    follower: Option<Process>,
    /// Each message's name and text.
    sent: Vec<(String, String)>,
}

impl Stage {
    fn perform(&mut self, step: &Step) -> Result<(), String> {
        match step {
            Step::Channel { flip, erase, burst, drop } => {
                let flag = |(name, rate): (&str, &Option<Rate>)| match rate {
                    Some(Rate::Number(rate)) => format!("--{name}={}", rate.get()),
                    Some(Rate::Text(rate)) => format!("--{name}={rate}"),
                    None => format!("--{name}=0"),
                };
                let [a, b, c, d] =
                    [("flip", flip), ("erase", erase), ("burst", burst), ("drop", drop)].map(flag);
                let ended = self.user.start(&self.relay, &["noise", &a, &b, &c, &d]).finish();
                return require(ended.status == 0, || ended.stderr);
            }
            Step::Send(send) => return self.send(send),
            Step::Restart { lose_store } => {
                self.relay.kill();
                if *lose_store {
                    self.relay.lose_store();
                }
                self.relay.revive();
            }
            Step::Replay {} => {
                for mut frame in self.relay.frames(&self.token) {
                    frame["id"] =
                        frame["id"].as_str().unwrap().chars().rev().collect::<String>().into();
                    self.relay.post(&self.token, &frame);
                }
            }
            Step::Renew { name } => {
                let ended = self.named(name).start(&self.relay, &["room", "renew"]).finish();
                return require(ended.status == 0, || ended.stderr);
            }
            Step::Follow {} => {
                self.follower = Some(self.user.start(&self.relay, &["recv", "--follow", "--json"]))
            }
            Step::Receive { reader, expect } => {
                let all = || {
                    (1..=self.sent.len())
                        .map(|message| Expected { message, ..Expected::default() })
                        .collect()
                };
                return self.receive(*reader, &expect.clone().unwrap_or_else(all));
            }
        }
        Ok(())
    }

    fn named(&self, name: &str) -> &User {
        self.members.get(name).unwrap_or(&self.user)
    }

    fn send(&mut self, send: &Send) -> Result<(), String> {
        let (name, text) =
            (send.name.as_deref().unwrap_or("alice"), send.text.repeat(send.repeat.unwrap_or(1)));
        let mut command =
            self.named(name).command(&["send", "--name", name, "--relay", &self.relay.url()]);
        command.args(send.t_enc.map(|t_enc| format!("--t-enc={t_enc}")));
        command.args(send.max_copies.map(|most| format!("--max-copies={most}")));
        command.env("TAMLINK_TEST_SEED", (self.seed + self.sent.len() as u64).to_string());
        let Finished { status, stderr, .. } =
            Process::spawn(&mut command).finish_with(text.as_bytes());
        self.sent.push((name.to_owned(), text));

        let (wanted, words) = if send.gives_up { (1, "gave up after ") } else { (0, "sent in ") };
        let used =
            stderr.split_once(words).and_then(|(_, rest)| rest.split(' ').next()?.parse().ok());
        let [least, most] = send.copies.unwrap_or([1, u64::MAX]);
        let as_expected =
            status == wanted && used.is_some_and(|used| (least..=most).contains(&used));
        require(as_expected, || {
            format!(
                "expected \"{words}{least} to {most} copies\", but `send` exited {status}: {stderr}"
            )
        })
    }

    fn receive(&self, reader: Reader, expect: &[Expected]) -> Result<(), String> {
        let verified = |expected: &Expected| {
            expected.status.as_ref().is_none_or(|status| status == "verified")
        };
        let wanted_status = i32::from(!expect.iter().all(verified));
        let read = |user: &User| user.start(&self.relay, &["recv", "--json"]).finish();
        let ended = match reader {
            Reader::New => {
                for member in self.members.values() {
                    self.check_all(&read(member), expect, wanted_status)?;
                }
                read(&self.user)
            }
            Reader::WrongKey => {
                User::with_key(seeded_key(self.format, !self.seed).to_file_contents().as_ref())
                    .run(&["decode", "--json"], self.frame_file())
            }
            Reader::Following => {
                let follower = self.follower.as_ref().ok_or("no `follow` step came before")?;
                let is_message =
                    |line: &&str| line.ends_with('\n') && !line.starts_with(r#"{"event""#);
                eventually(
                    || {
                        follower.stdout().split_inclusive('\n').filter(is_message).count()
                            >= expect.len()
                    },
                    || format!("more than:\n{}", follower.stdout()),
                );
                Finished {
                    status: wanted_status,
                    stdout: follower.stdout(),
                    stderr: follower.stderr(),
                }
            }
        };
        self.check_all(&ended, expect, wanted_status)
    }

    fn check_all(
        &self,
        ended: &Finished,
        expect: &[Expected],
        wanted_status: i32,
    ) -> Result<(), String> {
        let mut got = ended.json();
        got.retain(|line| line.get("event").is_none());
        require(got.len() == expect.len(), || {
            format!("expected {} messages, got {ended:?}", expect.len())
        })?;
        got.iter().zip(expect).try_for_each(|(got, expected)| self.check(got, expected))?;
        require(ended.status == wanted_status, || {
            format!("expected exit status {wanted_status}, got {ended:?}")
        })
    }

    fn check(&self, got: &Value, expected: &Expected) -> Result<(), String> {
        let number = expected.message;
        let (name, text) = self
            .sent
            .get(number.wrapping_sub(1))
            .ok_or(format!("message {number} was never sent"))?;
        let field = |field: &str, value: &str| {
            require(got[field] == value, || {
                format!(
                    "message {number}: expected {field} {value:.200}, got {:.500}",
                    got.to_string()
                )
            })
        };
        let status = expected.status.as_deref().unwrap_or("verified");
        field("status", status)?;
        expected.stage.iter().try_for_each(|stage| field("stage", stage))?;
        match status {
            "verified" => field("from", name).and_then(|()| field("text", text))?,
            "unreadable" => field("text", "")?,
            _ => {}
        }

        let shown: Vec<&str> = got["text"].as_str().unwrap().split([' ', '\u{fffd}']).collect();
        let right = text.split(' ').filter(|word| shown.contains(word)).count() as f64
            / text.split(' ').count() as f64;
        let wanted = expected.words_right.unwrap_or_default();
        require(right >= wanted.get(), || {
            format!("message {number}: expected {wanted} of the words, got {got}")
        })
    }

    fn frame_file(&self) -> String {
        self.relay.frames(&self.token).iter().map(|frame| format!("{frame}\n")).collect()
    }
}
