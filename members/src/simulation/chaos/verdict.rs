//! What must hold at the end of a run.

use std::collections::BTreeSet;

use super::{Run, Said, mishaps::Plot};
use crate::{Change, Error, Fate, Standing, What, simulation::DAY};

impl Run {
    pub(super) fn judge(&mut self) {
        self.world.relay.is_full = false;
        // Failed invitations are undone, and what that leaves is told.
        for _ in 0..3 {
            self.world.settle_all();
            self.welcome();
            self.world.pass(700);
        }
        self.all_say("nearly last");
        self.all_say("next to last");
        self.judge_splits();

        let members = self.members();
        for name in &members {
            assert_eq!(self.world.say(name, "last"), Fate::Done, "{name}");
        }
        self.world.settle_all();
        self.note_fates();
        let branches = BTreeSet::from_iter(members.iter().map(|name| self.world.branch(name)));
        assert!(branches.len() <= 1, "{members:?} are not in one epoch");
        for name in &members {
            let listed = BTreeSet::from_iter(self.world.members(name));
            assert!(listed.is_superset(&members), "{name} lists {listed:?}, of {members:?}");
            let texts = self.world.texts(name);
            assert!(
                members.iter().all(|from| texts.contains(&format!("{from}: last"))),
                "{name}: {texts:?}"
            );
            let is_named = self.world.has(name, |what| matches!(what, What::Split));
            assert!(self.may_split || !is_named, "{name} is warned of a split that is none");
            self.judge_messages(name);
        }
        let everyone = Vec::from_iter(self.world.processes.keys().cloned());
        everyone.iter().for_each(|name| self.judge_secrecy(name));
    }

    /// Those who take themselves for members.
    fn members(&mut self) -> BTreeSet<String> {
        let everyone = Vec::from_iter(self.world.processes.keys().cloned());
        everyone
            .into_iter()
            .filter(|it| self.world.summary(it).standing == Standing::Member)
            .collect()
    }

    fn all_say(&mut self, text: &str) {
        for name in self.members() {
            let now = self.world.now;
            let outcome = self.world.room(&name).say(text, now);
            assert!(matches!(outcome, Ok(_) | Err(Error::Refused(_))), "{outcome:?}");
        }
        self.world.settle_all();
        self.world.pass(3_600);
    }

    /// Of two members who cannot read each other one is told so, and inviting one side again mends it.
    fn judge_splits(&mut self) {
        let members = self.members();
        let is_stranded = |it: &&String| self.world.summary(it).obstacle.is_some();
        let stranded = BTreeSet::from_iter(members.iter().filter(is_stranded));
        let mut warned = BTreeSet::new();
        for name in &members {
            let summary = self.world.summary(name);
            warned.extend((summary.split.is_some() || summary.is_behind).then_some(name));
        }
        for (one, other) in members.iter().flat_map(|one| members.iter().map(move |it| (one, it))) {
            let are_apart = self.world.branch(one) != self.world.branch(other);
            assert!(!are_apart || self.may_split, "{one} and {other} have split");
            let is_named =
                [one, other].iter().any(|it| warned.contains(it) || stranded.contains(it));
            let expect_each_other = self.world.members(one).contains(other);
            assert!(!are_apart || is_named || !expect_each_other, "{one} and {other} are not told");
        }

        let latest = |name: &&String| (!stranded.contains(name), self.world.epoch(name));
        let Some(host) = members.iter().max_by_key(latest) else { return };
        if stranded.contains(host) {
            // The only file that could invite anyone was overwritten.
            return self.world.processes.retain(|name, _| !members.contains(name));
        }
        let branch = self.world.branch(host);
        let is_apart = |it: &&String| stranded.contains(it) || self.world.branch(it) != branch;
        let apart = Vec::from_iter(members.iter().filter(is_apart));
        if self.may_split && members.iter().any(|it| self.world.summary(it).awaited.is_some()) {
            // Whoever it waits for is on the other side, or never got in.
            let now = self.world.now;
            self.world.room(host).trust_epoch(now).unwrap();
        }
        for name in apart {
            if self.world.members(host).contains(name) {
                assert_eq!(self.world.change(host, Change::Remove(name.clone())), Fate::Done);
            }
            self.world.invite(host, name);
            self.cut_off.insert(name.clone());
        }
        self.world.settle_all();
        if self.plot != Plot::Calm {
            self.world.pass(DAY);
        }
    }

    /// A member has every text that was reported as sent while it was there. If not, it sees a gap, or
    /// the sender is told.
    fn judge_messages(&mut self, name: &String) {
        let texts = self.world.texts(name);
        let was_forgotten =
            self.forgotten.contains(name) || self.world.processes[name].was_forgotten;
        for Said { author, text, number, present, .. } in &self.said {
            let Some(number) = *number else { continue };
            let is_had = texts.contains(&format!("{author}: {text}"));
            if is_had || author == name || !present.contains(name) {
                continue;
            }
            let author_was_forgotten = self.forgotten.contains(author)
                || self.world.processes.get(author).is_some_and(|it| it.was_forgotten);
            assert!(
                was_forgotten || author_was_forgotten || self.may_split,
                "{name} lacks {text} of {author}"
            );
            let sees_gap = self.world.has(name, |what| {
                matches!(what, What::Gap(gap)
                    if gap.from == *author && (gap.numbers.0..=gap.numbers.1).contains(&number))
            });
            let is_told = self.world.processes.contains_key(author)
                && self.world.has(author, |what| match what {
                    // One who never caught up cannot name those who joined meanwhile.
                    What::Undelivered(it) => it.lacking.iter().any(|(reader, numbers)| {
                        numbers.contains(number)
                            && (reader == name || self.cut_off.contains(author))
                    }),
                    // A backup has no record of what its later self sent.
                    What::Copied => self.restored.contains(author),
                    what => matches!(what, What::Split),
                });
            // Its history says that it was out of the room, or split from it.
            let was_cut_off =
                self.cut_off.contains(name) || self.world.has(name, |it| matches!(it, What::Split));
            assert!(
                sees_gap || is_told || was_cut_off,
                "nobody is told that {name} lacks {text} of {author}"
            );
        }
    }

    /// Nobody has a text twice, under another name, or from before they joined.
    fn judge_secrecy(&mut self, name: &String) {
        let texts = self.world.texts(name);
        assert_eq!(BTreeSet::from_iter(&texts).len(), texts.len(), "{name}: {texts:?}");
        for text in texts.iter().filter(|text| !text.ends_with("last")) {
            let said = self.said.iter().find(|it| *text == format!("{}: {}", it.author, it.text));
            // A backup may hold it as still to be sent.
            let is_fresh = self.restored.contains(&said.expect("it was said").author);
            assert!(
                is_fresh || !self.too_early.get(name).is_some_and(|it| it.contains(text)),
                "{name} has {text}"
            );
        }
    }
}
