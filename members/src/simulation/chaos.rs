//! Seeded runs with noise, drops, races, kills and a relay that forgets. The seed fixes all but the
//! keys, which MLS draws itself. `TAMLINK_RUNS=0..1000` chooses the seeds.

mod verdict;

use std::{
    collections::{BTreeSet, HashMap},
    sync::{Arc, Mutex},
    thread,
};

use rand_core::Rng;
use tamlink_core::{ParcelCodec, Reading, wire::Frame};

use super::{DAY, Process, World};
use crate::{Applicant, Change, Error, Fate, Ticket, sieve};

const FOUNDERS: [&str; 3] = ["ada", "bob", "cy"];
const ORDERS: usize = 14;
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

struct Run {
    world: World,
    /// A second process on a member's file.
    twins: Vec<(String, Process)>,
    away: Option<String>,
    invitations: Vec<(String, Ticket, Applicant, String)>,
    readings: Arc<Readings>,
    /// Each text with its author, its ticket, and who was in the room when it was written.
    said: Vec<(String, String, Ticket, BTreeSet<String>)>,
    /// For each newcomer, the texts that had counted when it was invited.
    too_early: HashMap<String, Vec<String>>,
    /// Who has had a cursor forgotten.
    forgotten: BTreeSet<String>,
}

#[test]
fn members_end_in_one_epoch_with_the_same_messages() {
    let seeds = std::env::var("TAMLINK_RUNS").unwrap_or("0..24".to_owned());
    let (first, end) = seeds.split_once("..").unwrap();
    let fails = |seed: &u64| std::panic::catch_unwind(|| Run::new(*seed).play(*seed)).is_err();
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
        let mut run = Self {
            world: World::new(seed, &FOUNDERS),
            twins: Vec::new(),
            away: None,
            invitations: Vec::new(),
            readings: Arc::default(),
            said: Vec::new(),
            too_early: HashMap::new(),
            forgotten: BTreeSet::new(),
        };
        FOUNDERS.iter().for_each(|name| run.restart(name));
        let twin = run.process("ada");
        run.twins.push(("ada".to_owned(), twin));
        run
    }

    fn play(mut self, seed: u64) {
        let (flip, erase) = CHANNELS[self.below(CHANNELS.len())];
        let drop = ["0", "10%"][self.below(2)];
        let channel = &mut self.world.relay.channel;
        [channel.flip, channel.erase, channel.drop] =
            [flip, erase, drop].map(|it| it.parse().unwrap());
        let copies = if flip.starts_with('4') { 3 } else { 1 };
        for number in 0..ORDERS {
            self.order(number, seed % 3);
            for _ in 0..self.below(24) * copies {
                self.step();
            }
        }
        self.twins.clear();
        self.judge();
    }

    fn below(&mut self, bound: usize) -> usize {
        self.world.relay.rng.next_u32() as usize % bound
    }

    fn anyone(&mut self) -> String {
        let names = self.world.processes.keys().filter(|name| Some(*name) != self.away.as_ref());
        let mut names: Vec<String> = names.cloned().collect();
        names.swap_remove(self.below(names.len()))
    }

    /// A third of the runs have a relay that forgets nothing, a third a member who is away past its
    /// retention, and a third a relay that loses its store.
    fn order(&mut self, number: usize, kind: u64) {
        let (name, other, now) = (self.anyone(), self.anyone(), self.world.now);
        let outcome = match (self.below(20), number, kind) {
            (_, 2, 1) => return self.away = Some(name),
            (_, 9, 1) => return self.expire(),
            (_, 7, 2) | (0, _, 2) => return self.world.relay.frames.clear(),
            (0..=8, ..) => {
                let (text, present) =
                    (format!("text {number}"), self.world.processes.keys().cloned().collect());
                let said = self.world.room(&name).say(&text, now);
                said.map(|ticket| self.said.push((name, text, ticket, present)))
            }
            (9..=11, ..) => self.world.room(&name).change(Change::Renew, now).map(drop),
            (12 | 13, ..) => {
                let _ = self.world.room(&other).change(Change::Renew, now);
                self.world.room(&name).change(Change::Renew, now).map(drop)
            }
            (14..=16, ..) => self.invite(name, format!("guest{number}")),
            (17, ..) => self.world.room(&name).change(Change::Remove(other), now).map(drop),
            (18, 5.., _) => self.world.room(&name).change(Change::Leave, now).map(drop),
            _ => return self.world.pass(DAY),
        };
        assert!(matches!(outcome, Ok(()) | Err(Error::Refused(_))), "{outcome:?}");
    }

    /// Forgets a stretch that those who are present have read, cut anywhere. Then the absent one returns.
    fn expire(&mut self) {
        let present = self.world.processes.keys().filter(|name| Some(*name) != self.away.as_ref());
        Vec::from_iter(present.cloned()).iter().for_each(|name| self.world.read(name));
        let kept = self.below(self.world.relay.frames.len().max(1));
        let frames = &mut self.world.relay.frames;
        frames.drain(..frames.len() - kept);
        self.away = None;
    }

    fn invite(&mut self, host: String, name: String) -> Result<(), Error> {
        let (applicant, now) = (Applicant::new(&name)?, self.world.now);
        let (ticket, _) = self.world.room(&host).admit(applicant.request(), now)?;
        let counted = self.world.texts(&host);
        self.too_early.insert(name.clone(), counted);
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
                self.world.processes.insert(name.clone(), Process::new(room));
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
