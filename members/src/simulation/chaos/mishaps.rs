//! What goes wrong in a run, besides noise, races and kills.

use std::{fs, time::Duration};

use super::Run;
use crate::{Error, simulation::DAY};

/// Far enough for a wrong clock to pass every limit, [`super::KEEP`] included.
const LEAP: Duration = Duration::from_secs(20 * 365 * DAY);

/// The chief trouble of a run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Plot {
    Calm,
    /// Someone is away past the retention.
    Absence,
    /// Someone is away for 120 days, while the others go on.
    Holiday,
    LostStore,
    /// The relay is restored from a backup, with `--restored` if it has that.
    RestoredRelay,
    RestoredFile,
    /// All of those at random, with `--force`, and with no `--restored`.
    Reckless,
}

impl Plot {
    pub(super) const ALL: [Self; 7] = [
        Self::Calm,
        Self::Absence,
        Self::Holiday,
        Self::LostStore,
        Self::RestoredRelay,
        Self::RestoredFile,
        Self::Reckless,
    ];
}

impl Run {
    /// What the plot has before the order of this number.
    pub(super) fn unfold(&mut self, number: usize) {
        match (self.plot, number, self.below(20)) {
            (Plot::Absence | Plot::Holiday, 2, _) => self.away = Some(self.anyone()),
            (Plot::Absence, 9, _) => self.expire(),
            (Plot::Holiday, 3..9, _) => self.pass_days(20),
            (Plot::Holiday, 9, _) => self.away = None,
            (Plot::LostStore, 7, _) | (Plot::LostStore | Plot::Reckless, _, 0) => {
                self.world.relay.lose_store()
            }
            (Plot::RestoredRelay, 4, _) | (Plot::Reckless, 1, _) => {
                self.relay_backup = self.world.relay.frames.clone()
            }
            (Plot::RestoredRelay, 8, _) => self.restore_relay(true),
            (Plot::RestoredFile | Plot::Reckless, 3, _) => self.back_up_file(),
            (Plot::RestoredFile, 8, _) | (Plot::Reckless, 4.., 1) => self.restore_file(),
            (Plot::Reckless, 2.., 2) => self.restore_relay(false),
            (Plot::Reckless, _, 3 | 4) => self.pass_days(8),
            (Plot::Reckless, _, 5..10) => self.force(),
            _ => {}
        }
        match self.below(24) {
            0 | 1 => self.command_under_a_wrong_clock(),
            2 => self.command_on_a_full_disk(),
            3 => self.world.relay.is_full = true,
            4..12 => self.world.relay.is_full = false,
            _ => {}
        }
    }

    fn present(&self) -> Vec<String> {
        self.world.processes.keys().filter(|it| Some(*it) != self.away.as_ref()).cloned().collect()
    }

    /// Forgets a stretch that those who are present have read, cut anywhere. Then the absent one returns.
    fn expire(&mut self) {
        self.present().iter().for_each(|name| self.world.read(name));
        let kept = self.below(self.world.relay.frames.len().max(1));
        self.world.relay.expire(self.world.relay.frames.len() - kept);
        self.away = None;
    }

    /// No process lasts that long with a copy in flight.
    fn pass_days(&mut self, days: u64) {
        self.twins.clear();
        self.present().iter().for_each(|name| self.world.settle(name));
        self.welcome();
        self.world.pass(days * DAY);
        self.world.relay.age();
        Vec::from_iter(self.world.processes.keys().cloned()).iter().for_each(|it| self.restart(it));
        // A roll call is given up after 14 days.
        self.may_split |= self.world.relay.is_plain || !self.world.plain.is_empty();
    }

    fn restore_relay(&mut self, is_flagged: bool) {
        self.world.relay.restore(self.relay_backup.clone(), is_flagged);
        // Whoever is not told of a restore cannot know that changes are missing.
        let all_are_told = is_flagged && !self.world.relay.is_plain && self.world.plain.is_empty();
        self.may_split |= !all_are_told;
    }

    fn back_up_file(&mut self) {
        let name = self.anyone();
        self.file_backup = Some((fs::read(self.world.path(&name)).unwrap(), name));
    }

    fn restore_file(&mut self) {
        let Some((bytes, name)) = self.file_backup.clone() else { return };
        self.note_fates();
        self.twins.retain(|(of, _)| *of != name);
        self.invitations.retain(|(host, ..)| *host != name);
        self.said.iter_mut().filter(|it| it.author == name).for_each(|it| it.ticket = None);
        fs::write(self.world.path(&name), bytes).unwrap();
        self.restart(&name);
        self.restored.insert(name);
        self.may_split = true;
    }

    fn force(&mut self) {
        let (name, now) = (self.anyone(), self.world.now);
        self.world.read(&name);
        let outcome = self.world.room(&name).trust_epoch(now);
        assert!(matches!(outcome, Ok(()) | Err(Error::Refused(_))), "{outcome:?}");
        self.may_split = true;
    }

    /// It is followed by one under the right clock, as the same leap an hour later would be believed.
    fn command_under_a_wrong_clock(&mut self) {
        let (name, right) = (self.anyone(), self.world.now);
        let wrong = if self.below(2) == 0 { right + LEAP } else { right - LEAP };
        let mut process = self.process(&name);
        process.room.erase_expired(wrong).unwrap();
        for _ in 0..self.below(40) {
            process.step(&mut self.world.relay, 256, wrong);
        }
        process.room.erase_expired(right).unwrap();
        self.forgotten.extend(process.was_forgotten.then_some(name));
    }

    fn command_on_a_full_disk(&mut self) {
        let (name, now) = (self.anyone(), self.world.now);
        let mut process = self.process(&name);
        process.room.fill_disk();
        for _ in 0..self.below(40) {
            let outcome = process.try_step(&mut self.world.relay, 256, now);
            assert!(matches!(outcome, Ok(_) | Err(Error::Full)), "{outcome:?}");
        }
        self.forgotten.extend(process.was_forgotten.then_some(name));
    }
}
