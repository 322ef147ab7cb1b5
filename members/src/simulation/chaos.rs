//! Seeded runs with noise, drops, races, kills and `mishaps`, among programs with and without long
//! commits. The seed fixes all but the keys, which MLS draws itself. `TAMLINK_RUNS=0..1000` chooses
//! the seeds.

mod mishaps;
mod verdict;

use std::{
    collections::{BTreeSet, HashMap, VecDeque},
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, Mutex},
    thread,
    time::Duration,
};

use rand_core::Rng;
use tamlink_core::{ParcelCodec, Reading, wire::Frame};

use self::mishaps::Plot;
use super::{DAY, Process, World, relay::Stored};
use crate::{Applicant, Change, Entry, Error, Fate, Ticket, What, sieve};

const FOUNDERS: [&str; 3] = ["ada", "bob", "cy"];
const ORDERS: usize = 14;
/// Longer than any run, so that only a wrong clock could erase anything.
const KEEP: Duration = Duration::from_secs(5 * 365 * DAY);
/// Flips and erasures, the cheaper ones more often.
const CHANNELS: [(&str, &str); 10] = [
    ("0", "0"),
    ("0", "0"),
    ("10%", "0"),
    ("20%", "0"),
    ("20%", "0"),
    ("20%", "50%"),
    ("0", "93%"),
    ("38%", "0"),
    ("40%", "0"),
    ("45%", "0"),
];

/// Each sum is decoded once, for all who read it.
type Readings = Mutex<HashMap<String, Vec<(Vec<Frame>, Reading)>>>;

struct Said {
    author: String,
    text: String,
    /// `None` once its author's file has been restored, and may give it to another.
    ticket: Option<Ticket>,
    /// Set once it has been reported as sent.
    number: Option<u32>,
    /// Who was in the room when it was written.
    present: BTreeSet<String>,
}

struct Run {
    world: World,
    plot: Plot,
    /// A second process on a member's file.
    twins: Vec<(String, Process)>,
    away: Option<String>,
    invitations: Vec<(String, Ticket, Applicant, String)>,
    readings: Arc<Readings>,
    said: Vec<Said>,
    /// For each newcomer, the texts that had been reported as sent when it was invited.
    too_early: HashMap<String, Vec<String>>,
    /// Who has had a cursor forgotten.
    forgotten: BTreeSet<String>,
    relay_backup: VecDeque<Stored>,
    file_backup: Option<(Vec<u8>, String)>,
    /// Whose file has been restored, and who has been invited again.
    restored: BTreeSet<String>,
    cut_off: BTreeSet<String>,
    /// Whether something has happened that `docs/security.md` says can split a room.
    may_split: bool,
}

#[test]
fn members_end_in_one_epoch_with_the_same_messages() {
    let seeds = std::env::var("TAMLINK_RUNS").unwrap_or("0..28".to_owned());
    let (first, end) = seeds.split_once("..").unwrap();
    let fails = |seed: &u64| {
        let mut run = Run::new(*seed);
        let has_failed = catch_unwind(AssertUnwindSafe(|| run.play())).is_err();
        has_failed.then(|| eprintln!("seed {seed}: {}", run.describe())).is_some()
    };
    let (seeds, failed) =
        (Mutex::new(first.parse().unwrap()..end.parse().unwrap()), Mutex::new(Vec::new()));
    let play = || {
        std::iter::from_fn(|| seeds.lock().unwrap().next())
            .filter(fails)
            .for_each(|seed| failed.lock().unwrap().push(seed))
    };
    thread::scope(|scope| (0..rayon::current_num_threads()).for_each(|_| drop(scope.spawn(play))));
    let failed = failed.into_inner().unwrap();
    assert!(failed.is_empty(), "these seeds fail: {failed:?}");
}

impl Run {
    fn new(seed: u64) -> Self {
        // Half of the runs have only this release.
        let plain: &[&str] = match seed % 4 {
            2 => &["bob", "guest3", "guest6", "guest9"],
            _ => &[],
        };
        let mut run = Self {
            world: World::mixed(seed, &FOUNDERS, plain, seed % 4 == 3),
            plot: Plot::ALL[seed as usize % Plot::ALL.len()],
            twins: Vec::new(),
            away: None,
            invitations: Vec::new(),
            readings: Arc::default(),
            said: Vec::new(),
            too_early: HashMap::new(),
            forgotten: BTreeSet::new(),
            relay_backup: VecDeque::new(),
            file_backup: None,
            restored: BTreeSet::new(),
            cut_off: BTreeSet::new(),
            may_split: false,
        };
        let now = run.world.now;
        run.world.room("cy").set_keep(Some(KEEP), now).unwrap();
        FOUNDERS.iter().for_each(|name| run.restart(name));
        let twin = run.process("ada");
        run.twins.push(("ada".to_owned(), twin));
        run
    }

    fn play(&mut self) {
        let (flip, erase) = CHANNELS[self.below(CHANNELS.len())];
        let drop = ["0", "10%"][self.below(2)];
        let channel = &mut self.world.relay.channel;
        [channel.flip, channel.erase, channel.drop] =
            [flip, erase, drop].map(|it| it.parse().unwrap());
        let copies = if flip.starts_with('4') { 3 } else { 1 };
        for number in 0..ORDERS {
            self.unfold(number);
            self.order(number);
            for _ in 0..self.below(24) * copies {
                self.step();
            }
        }
        self.twins.clear();
        self.judge();
    }

    /// The plot, and everyone's history.
    fn describe(&mut self) -> String {
        let mut lines = vec![format!("{:?}, with {:?} plain", self.plot, self.world.plain)];
        for name in Vec::from_iter(self.world.processes.keys().cloned()) {
            let entry = |it: Entry| match it.what {
                What::Text(text) => format!("{} {}: {}", text.from, text.number, text.text),
                what => serde_json::to_string(&what).unwrap().replace('"', ""),
            };
            let history = Vec::from_iter(self.world.history(&name).into_iter().map(entry));
            lines.push(format!("{name}: {}", history.join(" | ")));
        }
        lines.join("\n")
    }

    fn below(&mut self, bound: usize) -> usize {
        self.world.relay.rng.next_u32() as usize % bound
    }

    fn anyone(&mut self) -> String {
        let names = self.world.processes.keys().filter(|name| Some(*name) != self.away.as_ref());
        let mut names: Vec<String> = names.cloned().collect();
        names.swap_remove(self.below(names.len()))
    }

    fn order(&mut self, number: usize) {
        let (name, other, now) = (self.anyone(), self.anyone(), self.world.now);
        let outcome = match (self.below(20), number) {
            (0..=8, ..) => {
                let (text, present) =
                    (format!("text {number}"), self.world.processes.keys().cloned().collect());
                let ticket = self.world.room(&name).say(&text, now).map(Some);
                let said = |ticket| Said { author: name, text, ticket, number: None, present };
                ticket.map(|ticket| self.said.push(said(ticket)))
            }
            (9..=11, ..) => self.world.room(&name).change(Change::Renew, now).map(drop),
            (12 | 13, ..) => {
                let _ = self.world.room(&other).change(Change::Renew, now);
                self.world.room(&name).change(Change::Renew, now).map(drop)
            }
            (14..=16, ..) => self.invite(name, format!("guest{number}")),
            (17, ..) => self.world.room(&name).change(Change::Remove(other), now).map(drop),
            (18, 5..) => self.world.room(&name).change(Change::Leave, now).map(drop),
            _ => return self.world.pass(DAY),
        };
        assert!(matches!(outcome, Ok(()) | Err(Error::Refused(_))), "{outcome:?}");
    }

    /// Notes which texts their authors have seen count.
    fn note_fates(&mut self) {
        for said in self.said.iter_mut().filter(|it| it.number.is_none() && it.ticket.is_some()) {
            if !self.world.processes.contains_key(&said.author) {
                continue;
            }
            said.number =
                self.world.history(&said.author).into_iter().find_map(|it| match it.what {
                    What::Text(text) if text.ticket == said.ticket => Some(text.number),
                    _ => None,
                });
        }
    }

    fn invite(&mut self, host: String, name: String) -> Result<(), Error> {
        let (applicant, now) = (self.world.applicant(&name), self.world.now);
        let (ticket, _) = self.world.room(&host).admit(applicant.request(), now)?;
        self.note_fates();
        let sent = self.said.iter().filter(|it| it.number.is_some());
        self.too_early
            .insert(name.clone(), sent.map(|it| format!("{}: {}", it.author, it.text)).collect());
        self.invitations.push((host, ticket, applicant, name));
        Ok(())
    }

    /// One request of one process, or its death.
    fn step(&mut self) {
        let (name, limit, pause) = (self.anyone(), [1, 3, 256][self.below(3)], self.below(2));
        self.world.pass(pause as u64);
        let (choice, World { relay, now, processes, .. }) = (self.below(24), &mut self.world);
        match (choice, self.twins.iter_mut().find(|(of, _)| *of == name)) {
            (0, _) => self.restart(&name),
            (1..8, Some((_, twin))) => {
                twin.step(relay, limit, *now);
                self.forgotten.extend(twin.was_forgotten.then_some(name));
            }
            _ => drop(processes.get_mut(&name).unwrap().step(relay, limit, *now)),
        }
        self.welcome();
    }

    /// Ends the invitations whose commits have won. One in four fails then.
    fn welcome(&mut self) {
        for (host, ticket, applicant, name) in std::mem::take(&mut self.invitations) {
            if !matches!(
                self.world.room(&host).fate(ticket).unwrap(),
                Fate::Done | Fate::Refused(_)
            ) {
                self.invitations.push((host, ticket, applicant, name));
                continue;
            }
            let (now, ending) = (self.world.now, self.below(8));
            let Ok(admission) = self.world.room(&host).admission(ticket) else { continue };
            if ending > 1 {
                let room = applicant.enter(&self.world.path(&name), &admission, None, now).unwrap();
                self.world.start(&name, room);
                self.restart(&name);
            }
            if ending > 0 {
                self.world.room(&host).conclude(ticket, ending > 1, now).unwrap();
            }
        }
    }

    fn restart(&mut self, name: &str) {
        let process = self.process(name);
        let old = self.world.processes.insert(name.to_owned(), process).unwrap();
        self.forgotten.extend(old.was_forgotten.then(|| name.to_owned()));
    }

    /// Half of all processes have a decoder that reads nothing until it counts, the least that may be.
    fn process(&mut self, name: &str) -> Process {
        let (mut process, is_weak) = (self.world.open(name), self.below(2) == 0);
        let readings = Arc::clone(&self.readings);
        process.room.reader = Arc::new(move |codec: &ParcelCodec, copies: &[Frame]| {
            let find = |known: &Vec<(Vec<Frame>, Reading)>| {
                known.iter().find(|it| it.0 == copies).map(|it| it.1.clone())
            };
            let known = readings.lock().unwrap().get(copies[0].id()).and_then(find);
            let mut reading = known.unwrap_or_else(|| {
                let (reading, id) = (codec.read(copies), copies[0].id().to_owned());
                readings
                    .lock()
                    .unwrap()
                    .entry(id)
                    .or_default()
                    .push((copies.to_vec(), reading.clone()));
                reading
            });
            reading.parcel.take_if(|parcel| {
                let sent = codec.encode(parcel);
                is_weak
                    && !sieve::counts(copies.iter().map(|it| sieve::score(it, &sent)).sum(), &sent)
            });
            reading
        });
        process
    }
}
