//! `demo`: a relay and two parties in one process, at rising noise.

mod scenes;

use std::{
    collections::BTreeMap,
    fmt::Write,
    io::{self, IsTerminal},
    sync::Arc,
    time::Duration,
};

use tamlink_core::{
    Codec, Decoder, Event, Format, Inbox, Key, Reading, Status, Step,
    wire::{Channel, Probability},
};
use tokio::net::TcpListener;

use self::scenes::{INTRODUCTION, SCENES, Scene};
use crate::{
    cli::{Author, demo::Demo},
    console::{self, escape, picture, wording},
    failure::Failure,
    relay::{Relay, courier::Courier, listener::Listener},
    sender::{self, Sender},
};

const WIDTH: usize = 78;
/// The noise is random, so a take may end otherwise than its scene's title says. That one is counted
/// and not shown. The hardest scene gets about two takes in five, so only a fault uses all these up.
const TAKES: usize = 200;

/// Plays the scenes or, given a channel, one message through it.
pub(super) async fn run(options: Demo) -> Result<(), Failure> {
    let mut stage = Parties::start().await?;
    if let Some(channel) = options.channel.channel() {
        heading("Your channel", channel)?;
        let take = stage.exchange(channel, SCENES[0].text, 32).await?;
        take.show()?;
        let verified = take.reading.is_some_and(|reading| reading.status == Status::Verified);
        return if verified { Ok(()) } else { Err(Failure::UNVERIFIED) };
    }
    for (scene, number) in SCENES.iter().zip(1..) {
        let mut channel = Channel::default();
        channel.flip = Probability::new(scene.flip).expect("the scenes' rates are in range");
        heading(&format!("{number}. {}", scene.title), channel)?;
        console::print(&format!("{}\n\n", textwrap::fill(scene.caption, WIDTH)))?;
        stage.play(scene, channel).await?;
        if io::stdout().is_terminal() {
            tokio::time::sleep(Duration::from_millis(1200)).await;
        }
    }
    console::print("\nTry `tamlink demo --erase 95%`, or see `tamlink --help` to chat for real.\n")
}

struct Parties {
    relay: Arc<Relay>,
    alice: Sender,
    courier: Courier,
    bob: Listener,
}

/// One message on its way.
struct Take {
    text: &'static str,
    /// How much was sent, in words.
    sent: String,
    /// What Bob read, if anything reached him.
    reading: Option<Reading>,
}

impl Parties {
    async fn start() -> Result<Self, Failure> {
        let no_port = |error: io::Error| {
            Failure::Delivery(format!("cannot open a loopback port: {error}; check the firewall"))
        };
        let socket = TcpListener::bind("127.0.0.1:0").await.map_err(no_port)?;
        let address = format!("http://{}", socket.local_addr().map_err(no_port)?);
        tokio::spawn(tamlink_relay::serve_in_memory(socket));
        console::print(&format!(
            "Alice writes to Bob under a new key (frame format 2), through a relay\nat {address}.\n\n{INTRODUCTION}"
        ))?;

        let key = Key::generate_in(Format::V2, &mut sender::fresh_rng()?);
        let (relay, codec) = (Arc::new(Relay::new(&address, &key)?), Arc::new(Codec::new(&key)));
        let inbox = Inbox::new(Arc::clone(&codec), Decoder::Full).traced();
        let author = Author { name: Some("alice".to_owned()), t_enc: None };
        Ok(Self {
            alice: Sender::new(Arc::clone(&codec), author)?,
            courier: Courier::new(Arc::clone(&relay), codec),
            bob: Listener::new(Arc::new(Relay::new(&address, &key)?), inbox, None),
            relay,
        })
    }

    /// Shows the first take that bears the scene's title out, and says how the others ended.
    async fn play(&mut self, scene: &Scene, channel: Channel) -> Result<(), Failure> {
        let mut others = BTreeMap::new();
        for number in 1..=TAKES {
            let take = self.exchange(channel, scene.text, scene.max_copies).await?;
            if take.reading.as_ref().is_some_and(|it| (scene.is_shown_by)(it, scene.text)) {
                take.show()?;
                return if number > 1 {
                    console::print(&passed_over(number, &others))
                } else {
                    Ok(())
                };
            }
            *others.entry(ending(take.reading.as_ref())).or_default() += 1;
        }
        Err(Failure::Delivery(format!(
            "none of {TAKES} takes showed this scene, so the decoder is not working as it should; \
             run `cargo test --workspace` on this machine"
        )))
    }

    async fn exchange(
        &mut self,
        channel: Channel,
        text: &'static str,
        max_copies: u16,
    ) -> Result<Take, Failure> {
        self.relay.channel(Some(channel)).await?;
        let frame = self.alice.frame(text)?;
        let delivery = self.courier.deliver(&frame, max_copies, |_| {}).await?;
        let mut latest = None;
        while let Some(heard) = self.bob.next().await? {
            for event in heard.events {
                if let Event::Read { reading, .. } = event {
                    latest = Some(reading);
                }
            }
        }

        let sent =
            format!("{} of {} symbols", wording::copies(delivery.sent), frame.symbols().len());
        Ok(Take { text, sent, reading: latest })
    }
}

impl Take {
    fn show(&self) -> Result<(), Failure> {
        let dropped = || entry("bob", "(every copy was dropped)");
        let end = self.reading.as_ref().map_or_else(dropped, account);
        console::print(&(entry("alice", self.text) + &entry("sent", &self.sent) + &end))
    }
}

/// How a take that is not shown ended.
fn ending(reading: Option<&Reading>) -> &'static str {
    match reading.map(|it| (it.status, it.trace.as_ref().and_then(|trace| trace.step))) {
        Some((Status::Verified, Some(Step::Settling))) => "verified with no re-cueing",
        Some((Status::Verified, Some(Step::Recueing))) => "verified once re-cued",
        Some((Status::Verified, Some(Step::Search))) => "verified by the search",
        Some((Status::Verified, _)) => "verified by the parity",
        Some((Status::Partial, _)) => "with few words, or a wrong one",
        _ => "unreadable",
    }
}

fn passed_over(number: usize, endings: &BTreeMap<&str, usize>) -> String {
    let counts: Vec<_> =
        endings.iter().map(|(ending, count)| format!("{count} {ending}")).collect();
    let counts = counts.join("; ");
    entry("take", &format!("number {number}, as the noise is random. Before it: {counts}"))
}

/// The damage, the decoding and the result, as Bob saw them.
fn account(reading: &Reading) -> String {
    let mut out = String::new();
    if let Some(trace) = &reading.trace {
        let mut damage = vec![format!("{:25} {}", reading.noise.to_string(), picture::LEGEND)];
        damage.extend(picture::damage(trace, 50));
        let mut decoding = picture::decoding(trace, 16);
        decoding.push(format!("  {}", picture::verdict(trace)));
        let decider = if picture::was_searched(trace) { "search" } else { "modules" };
        out += &entry("drawn", &picture::row(trace, false));
        out += &(labelled("damage", &damage) + &labelled(decider, &decoding));
    }
    match reading.status {
        Status::Verified => {
            let how = format!(
                "verified by the {}, from {}",
                wording::stage(reading.stage),
                wording::copies(reading.copies)
            );
            out + &entry("bob", &reading.text) + &entry("result", &how)
        }
        Status::Partial => {
            out + &entry("bob", &reading.text)
                + &entry("result", "partial and unverified: \u{fffd} marks each gap")
        }
        // Here the key is known to be right.
        _ => {
            let copies = wording::copies(reading.copies);
            out + &entry("result", &format!("unreadable: too much noise for {copies}"))
        }
    }
}

fn heading(title: &str, channel: Channel) -> Result<(), Failure> {
    console::print(&format!("\n{:─<WIDTH$}\n\n", format!("── {title} ({channel}) ")))
}

fn entry(label: &str, text: &str) -> String {
    labelled(label, &textwrap::wrap(&escape::line(text), WIDTH - 10))
}

fn labelled(label: &str, lines: &[impl AsRef<str>]) -> String {
    let labels = std::iter::once(label).chain(std::iter::repeat(""));
    labels.zip(lines).fold(String::new(), |mut out, (label, line)| {
        writeln!(out, "{label:>8}  {}", line.as_ref().trim_end()).expect("a string takes any text");
        out
    })
}
