//! Members and a relay in one thread, with real frames, real MLS and real files.
//!
//! `relay` and `process` are the parts, and a [`World`] holds them. `chaos` plays seeded runs at
//! random, and the other modules play one story each.

mod backups;
mod chaos;
mod clocks;
mod crowds;
mod files;
mod forgetting;
mod guarantees;
mod holidays;
mod process;
mod relay;
mod splits;

use std::{
    collections::{BTreeMap, BTreeSet},
    path::PathBuf,
    time::{Duration, SystemTime},
};

use rand_chacha::ChaCha20Rng;
use rand_core::SeedableRng;
use tamlink_core::{Format, Key};

use self::{process::Process, relay::Relay};
use crate::{Applicant, Change, Entry, Fate, Locked, Room, Summary, Ticket, What, group::Group};

const DAY: u64 = 86_400;

struct World {
    relay: Relay,
    now: SystemTime,
    folder: tempfile::TempDir,
    /// By the name of their file, which is the member's.
    processes: BTreeMap<String, Process>,
    /// Whose programs lack what came after the first release.
    plain: BTreeSet<String>,
}

impl World {
    /// A room that the first has made, and invited the others to.
    fn new(seed: u64, names: &[&str]) -> Self {
        Self::mixed(seed, names, &[], false)
    }

    /// The same, where some members are plain, or the relay is.
    fn mixed(seed: u64, names: &[&str], plain: &[&str], is_relay_plain: bool) -> Self {
        let now = SystemTime::UNIX_EPOCH + Duration::from_secs(1_800_000_000);
        let mut rng = ChaCha20Rng::seed_from_u64(seed);
        let carrier = Key::generate_in(Format::V2, &mut rng);
        let mut world = Self {
            relay: Relay::new(rng, now),
            now,
            plain: plain.iter().map(|name| (*name).to_owned()).collect(),
            folder: tempfile::tempdir().unwrap(),
            processes: BTreeMap::new(),
        };
        world.relay.is_plain = is_relay_plain;
        let room = Room::create(&world.path(names[0]), names[0], &carrier, None, now);
        world.start(names[0], room.unwrap());
        names[1..].iter().for_each(|name| world.invite(names[0], name));
        world.settle_all();
        world
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn open(&self, name: &str) -> Process {
        let room = Locked::open(&self.path(name)).unwrap().unlock(None).unwrap();
        Process::new(room, self.plain.contains(name))
    }

    fn start(&mut self, name: &str, room: Room) {
        self.processes.insert(name.to_owned(), Process::new(room, self.plain.contains(name)));
    }

    /// Ends a member's process, as each command's does.
    fn restart(&mut self, name: &str) {
        self.processes.insert(name.to_owned(), self.open(name));
    }

    fn applicant(&self, name: &str) -> Applicant {
        if self.plain.contains(name) { Applicant::new(name) } else { Applicant::posting_long(name) }
            .unwrap()
    }

    /// Copies a member's file, and opens it under the name `copy`.
    fn copy(&mut self, name: &str, copy: &str) {
        std::fs::copy(self.path(name), self.path(copy)).unwrap();
        self.processes.insert(copy.to_owned(), self.open(copy));
    }

    fn room(&mut self, name: &str) -> &mut Room {
        &mut self.processes.get_mut(name).unwrap().room
    }

    fn pass(&mut self, seconds: u64) {
        self.now += Duration::from_secs(seconds);
        self.relay.date = self.now;
    }

    /// Time passes for the relay's retention too.
    fn pass_days(&mut self, days: u64) {
        self.pass(days * DAY);
        self.relay.age();
    }

    /// One who has a file already enters again with that.
    fn invite(&mut self, host: &str, name: &str) {
        let (applicant, now) = (self.applicant(name), self.now);
        let (ticket, _) = self.room(host).admit(applicant.request(), now).unwrap();
        self.settle(host);
        let admission = self.room(host).admission(ticket).unwrap();
        if self.processes.contains_key(name) {
            applicant.reenter(self.room(name), &admission, None, now).unwrap();
        } else {
            let room = applicant.enter(&self.path(name), &admission, None, now).unwrap();
            self.start(name, room);
        }
        self.room(host).conclude(ticket, true, now).unwrap();
        self.settle(name);
    }

    /// Drives one member until it has nothing to do.
    fn settle(&mut self, name: &str) {
        let process = self.processes.get_mut(name).unwrap();
        for _ in 0..10_000 {
            if !process.step(&mut self.relay, 256, self.now) {
                return;
            }
        }
        panic!("{name} never comes to rest");
    }

    /// Queues a renewal and encrypts it, but posts nothing yet.
    fn begin_renewal(&mut self, name: &str) {
        let now = self.now;
        self.room(name).change(Change::Renew, now).unwrap();
        self.processes.get_mut(name).unwrap().step(&mut self.relay, 256, now);
    }

    /// Reads the room to its end, and posts nothing.
    fn read(&mut self, name: &str) {
        let process = self.processes.get_mut(name).unwrap();
        while process.read(&self.relay, 256, self.now) {}
    }

    /// Drives them all until nobody posts any more.
    fn settle_all(&mut self) {
        for _ in 0..50 {
            let posts = self.relay.posts;
            self.pass(5);
            Vec::from_iter(self.processes.keys().cloned())
                .iter()
                .for_each(|name| self.settle(name));
            if self.relay.posts == posts {
                return;
            }
        }
        panic!("they answer each other for ever");
    }

    fn say(&mut self, name: &str, text: &str) -> Fate {
        let now = self.now;
        let ticket = self.room(name).say(text, now).unwrap();
        self.see_through(name, ticket)
    }

    fn change(&mut self, name: &str, change: Change) -> Fate {
        let now = self.now;
        self.read(name);
        let ticket = self.room(name).change(change, now).unwrap();
        self.see_through(name, ticket)
    }

    fn see_through(&mut self, name: &str, ticket: Ticket) -> Fate {
        self.settle(name);
        self.room(name).fate(ticket).unwrap()
    }

    /// Posts what a changed client makes with a member's keys.
    fn forge(&mut self, name: &str, make: impl FnOnce(&mut Group) -> Vec<u8>) {
        let now = self.now;
        let bytes = self.room(name).step(now, |step| Ok(make(step.group()?))).unwrap();
        let frame = self.room(name).codec().encode(&crate::sieve::parcel(&bytes));
        self.relay.post(frame);
    }

    /// Posts a note that claims another epoch, as anyone with the carrier key can.
    fn forge_in(&mut self, name: &str, epoch: u64) {
        self.forge(name, |group| {
            let mut bytes = group.encrypt(b"").unwrap();
            bytes[13..21].copy_from_slice(&epoch.to_be_bytes());
            bytes
        });
    }

    fn summary(&mut self, name: &str) -> Summary {
        let now = self.now;
        self.room(name).summary(now).unwrap()
    }

    fn members(&mut self, name: &str) -> Vec<String> {
        self.summary(name).members.into_iter().map(|member| member.name).collect()
    }

    fn epoch(&mut self, name: &str) -> u64 {
        let now = self.now;
        self.room(name).step(now, |step| Ok(step.group()?.epoch())).unwrap()
    }

    fn branch(&mut self, name: &str) -> Vec<u8> {
        let now = self.now;
        self.room(name).step(now, |step| Ok(step.group()?.branch())).unwrap()
    }

    /// Everyone reads what everyone says from now on.
    fn all_talk(&mut self) {
        let names = Vec::from_iter(self.processes.keys().cloned());
        self.settle_all();
        names.iter().for_each(|name| assert_eq!(self.say(name, "last"), Fate::Done, "{name}"));
        self.settle_all();
        for name in &names {
            let texts = self.texts(name);
            assert_eq!(
                texts.iter().filter(|it| it.ends_with("last")).count(),
                names.len(),
                "{name}"
            );
        }
    }

    /// How many texts the gaps in a member's history say are missing.
    fn missing(&mut self, name: &str) -> u64 {
        let count = |entry: Entry| if let What::Gap(gap) = entry.what { gap.missing } else { 0 };
        self.history(name).into_iter().map(count).sum()
    }

    /// Each word to a sender, as the names in it and the number of texts.
    fn undelivered(&mut self, name: &str) -> Vec<String> {
        let word = |entry: Entry| match entry.what {
            What::Undelivered(it) => Some(format!("{}: {}", it.names().join(" "), it.count())),
            _ => None,
        };
        self.history(name).into_iter().filter_map(word).collect()
    }

    fn history(&mut self, name: &str) -> Vec<Entry> {
        let (mut all, now) = (Vec::<Entry>::new(), self.now);
        loop {
            match self.room(name).history(all.last().map_or(0, |it| it.serial), now).unwrap() {
                more if more.is_empty() => return all,
                more => all.extend(more),
            }
        }
    }

    /// Each as `name: text`.
    fn texts(&mut self, name: &str) -> Vec<String> {
        let text = |entry: Entry| match entry.what {
            What::Text(it) => Some(format!("{}: {}", it.from, it.text)),
            _ => None,
        };
        self.history(name).into_iter().filter_map(text).collect()
    }

    fn has(&mut self, name: &str, test: impl Fn(&What) -> bool) -> bool {
        self.history(name).iter().any(|entry| test(&entry.what))
    }
}
