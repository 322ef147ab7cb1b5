//! What must hold at the end of a run.

use std::collections::BTreeSet;

use super::Run;
use crate::{Fate, Standing, What};

impl Run {
    pub(super) fn judge(&mut self) {
        // Failed invitations are undone, and what that leaves is told.
        for _ in 0..3 {
            self.world.settle_all();
            self.welcome();
            self.world.pass(700);
        }
        self.world.settle_all();
        let everyone = Vec::from_iter(self.world.processes.keys().cloned());
        let is_in = |name: &&String| self.world.summary(name).standing == Standing::Member;
        let members: BTreeSet<String> = everyone.iter().filter(is_in).cloned().collect();
        for name in &members {
            assert_eq!(self.world.say(name, "last"), Fate::Done);
        }
        self.world.settle_all();

        let epochs: BTreeSet<u64> = members.iter().map(|name| self.world.epoch(name)).collect();
        assert!(epochs.len() <= 1, "{members:?} are in the epochs {epochs:?}");
        for name in &members {
            let listed = BTreeSet::from_iter(self.world.members(name));
            assert!(listed.is_superset(&members), "{name} lists {listed:?}, of {members:?}");
            let texts = self.world.texts(name);
            assert!(
                members.iter().all(|from| texts.contains(&format!("{from}: last"))),
                "{name}: {texts:?}"
            );
            self.judge_messages(name, &members);
        }
        everyone.iter().for_each(|name| self.judge_secrecy(name));
    }

    /// A member has every text that was sent while it was there. If the relay forgot any, it is told.
    fn judge_messages(&mut self, name: &String, members: &BTreeSet<String>) {
        let texts = self.world.texts(name);
        let was_forgotten =
            self.forgotten.contains(name) || self.world.processes[name].was_forgotten;
        for (author, text, ticket, present) in &self.said {
            let is_due = present.contains(name)
                && self.world.room(author).fate(*ticket).unwrap() == Fate::Done;
            if !is_due || texts.contains(&format!("{author}: {text}")) || !members.contains(author)
            {
                continue;
            }
            assert!(was_forgotten, "{name} lacks {text} of {author}");
            let is_told =
                self.world.has(name, |what| matches!(what, What::Gap(gap) if gap.from == *author));
            assert!(is_told || self.too_early.contains_key(name), "{name} is not told of {text}");
        }
    }

    /// Nobody has a text twice, under another name, or from before they joined.
    fn judge_secrecy(&mut self, name: &String) {
        let texts = self.world.texts(name);
        assert_eq!(BTreeSet::from_iter(&texts).len(), texts.len(), "{name}: {texts:?}");
        for text in texts.iter().filter(|text| !text.ends_with("last")) {
            assert!(
                self.said.iter().any(|(author, said, ..)| *text == format!("{author}: {said}"))
            );
            assert!(
                !self.too_early.get(name).is_some_and(|it| it.contains(text)),
                "{name} has {text}"
            );
        }
    }
}
