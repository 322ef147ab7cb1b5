//! What a station hears, and has to say, under one key.

use std::{collections::VecDeque, sync::Arc, time::Duration};

use tamlink_core::{Codec, Decoder, Event, Inbox, Key, ParcelCodec, Status, wire::Frame};
use tamlink_modem::{Error, Hearing, Modulator};

use super::{
    News,
    answers::{Answers, RECENT, Receipt},
    ladder::{Ladder, Pace},
    tally::Tally,
    turns::Turns,
};
use crate::{
    reader::{Reader, Taken},
    word::{Name, Word, has_a_words_length},
};

/// How many of its own messages a station knows when it hears them.
const REMEMBERED: usize = 1_024;
/// How often one is played again on request, and for how long after it was sent.
const ENCORES: usize = 12;
const ENCORE_TIME: Duration = Duration::from_secs(600);

pub(super) struct Room {
    codec: Arc<Codec>,
    parcels: ParcelCodec,
    messages: Reader,
    words: Reader,
    answers: Answers,
    tally: Tally,
    /// Newest first.
    said: VecDeque<Said>,
    /// While the newest is unacknowledged: in how many sounds it is to be given up.
    sending: Option<usize>,
    /// The words in this station's last sound, and when that began and ended.
    last_words: (Vec<Frame>, Duration, Duration),
    /// When it was entered, and how many sounds it has played since.
    entered: Duration,
    sounds: usize,
    /// When another's sound was last read.
    company: Duration,
    /// Since when it has been waiting to play a word.
    waiting: Option<Duration>,
    pub(super) news: Vec<News>,
}

struct Said {
    ladder: Ladder,
    time: Duration,
    encores: usize,
}

impl Room {
    pub(super) fn new(key: &Key, inbox: Inbox, now: Duration) -> Self {
        let (codec, parcels) = (Arc::new(Codec::new(key)), ParcelCodec::new(key));
        let words = Inbox::new(Arc::clone(parcels.reader()), Decoder::Full);
        Self {
            messages: Reader::new(Arc::clone(&codec), inbox),
            words: Reader::new(Arc::clone(parcels.reader()), words),
            codec,
            parcels,
            answers: Answers::default(),
            tally: Tally::default(),
            said: VecDeque::new(),
            sending: None,
            last_words: Default::default(),
            entered: now,
            sounds: 0,
            company: Duration::ZERO,
            waiting: None,
            news: Vec::new(),
        }
    }

    pub(super) fn send(
        &mut self,
        frame: Frame,
        max_sounds: usize,
        pace: Pace,
        now: Duration,
    ) -> Result<(), Error> {
        let name = Name::of(&self.codec.decode(std::slice::from_ref(&frame), Decoder::Full));
        let ladder = Ladder::new(frame, name, pace, now)?;
        self.abandon();
        self.said.retain(|said| said.ladder.name != name);
        self.said.truncate(REMEMBERED - 1);
        self.said.push_front(Said { ladder, time: now, encores: 0 });
        self.sending = Some(max_sounds);
        Ok(())
    }

    pub(super) fn abandon(&mut self) {
        if self.sending.take().is_some() {
            self.said[0].ladder.due = None;
        }
    }

    /// Whether it is plainly a sound of this station's. Another may play the same word, at another time.
    pub(super) fn is_own(&self, hearing: &Hearing) -> bool {
        let is_it =
            |sent: &Frame| agreement(&hearing.frame, sent).is_some_and(|(share, _)| share > 0.25);
        let (words, began, ended) = &self.last_words;
        (began..ended).contains(&&hearing.start) && words.iter().any(is_it)
            || self.said.iter().any(|said| is_it(&said.ladder.frame))
    }

    /// Says whether the sound has been read.
    pub(super) fn take(&mut self, hearing: &Hearing, pace: &mut Pace, turns: &mut Turns) -> bool {
        if has_a_words_length(&hearing.frame) {
            let parcel = self.words.take(hearing).verified.and_then(|reading| reading.parcel);
            if let Some(word) = parcel.as_ref().and_then(Word::from_parcel) {
                self.company = turns.now();
                self.take_word(word, hearing.start, pace, turns);
            }
            return parcel.is_some();
        }
        let Taken { mut events, verified, .. } = self.messages.take(hearing);
        if let Some(message) = &verified {
            let name = Name::of(message);
            // A faint recording of its own. Someone of one name may say the same in the same second.
            let is_it = |Said { ladder, .. }: &Said| {
                ladder.name == name
                    && agreement(&hearing.frame, &ladder.frame)
                        .is_some_and(|(_, sigmas)| sigmas > 6.0)
            };
            if self.said.iter().any(is_it) {
                events.retain(|it| !matches!(it, Event::Read { reading, .. } if reading.status == Status::Verified));
            } else {
                self.company = turns.now();
                let needed = hearing.length * message.copies.max(1) as u32;
                let share =
                    Modulator::length(&hearing.frame).map_or(1.0, |it| needed.div_duration_f32(it));
                let was_quick =
                    Modulator::quick_length(&hearing.frame).is_ok_and(|it| needed <= it);
                self.answers.read(
                    name,
                    Receipt { start: hearing.start, time: turns.now(), share, was_quick },
                );
                self.tally.note_sender(message.from.as_deref().unwrap_or_default());
                self.tally.got_through(name, turns);
            }
        }
        self.news.extend((!events.is_empty()).then_some(News::Events(events)));
        verified.is_some()
    }

    fn take_word(&mut self, word: Word, start: Duration, pace: &mut Pace, turns: &mut Turns) {
        match word {
            Word::Heard { name, was_quick, before } => {
                // One who has only just come in has no business with what went before.
                let was_here = self.sounds > 1 || turns.now() > self.entered + RECENT;
                for (name, was_quick) in before
                    .filter(|_| was_here)
                    .map(|it| (it, None))
                    .into_iter()
                    .chain([(name, Some(was_quick))])
                {
                    if self.acknowledge(name, was_quick, pace, turns).is_none() {
                        self.answers.learn_of(name, turns.free());
                    }
                }
                self.answers.forestall(name, start);
                if self.said.iter().all(|said| said.ladder.name != name) {
                    self.tally.note_acknowledgement(name);
                }
            }
            Word::Tally { span, sum } => self.tally.compare(span, sum, self.entered, turns),
            // A request shows that someone has acknowledged it, too.
            Word::Again(name) => match self.acknowledge(name, None, pace, turns) {
                Some(Said { ladder, time, encores })
                    if *encores < ENCORES && turns.now() < *time + ENCORE_TIME =>
                {
                    *encores += usize::from(ladder.due.replace(turns.now()).is_none());
                    turns.note_outcome(false);
                    pace.slow_down(ladder);
                }
                Some(_) => {}
                None => self.answers.join_request(name, turns.free()),
            },
        }
    }

    /// Someone has this message. Gives it, if it is this station's.
    fn acknowledge(
        &mut self,
        name: Name,
        was_quick: Option<bool>,
        pace: &mut Pace,
        turns: &mut Turns,
    ) -> Option<&mut Said> {
        let index = self.said.iter().position(|said| said.ladder.name == name)?;
        let ladder = &mut self.said[index].ladder;
        if index == 0 && self.sending.take().is_some() {
            (ladder.due, ladder.fate.is_heard) = (None, true);
            was_quick.into_iter().for_each(|was_quick| pace.learn(ladder, was_quick));
            if ladder.fate.sounds == 1 {
                turns.note_outcome(true);
            }
            self.answers.got_through(name, turns.now());
            self.tally.got_through(name, turns);
            self.news.push(News::Sent(ladder.fate));
        }
        Some(&mut self.said[index])
    }

    /// Gives up the message that is being sent, if its time is over.
    pub(super) fn review(&mut self, turns: &Turns) {
        if self
            .sending
            .is_some_and(|most| self.said[0].ladder.is_spent(most, self.company, turns.now()))
        {
            self.news.push(News::Sent(self.said[0].ladder.fate));
            self.abandon();
        }
    }

    /// The frames to play in one go, each for a length: the words that are due, and then a message.
    pub(super) fn speak(
        &mut self,
        turns: &mut Turns,
        pace: Pace,
    ) -> Option<Vec<(Frame, Duration)>> {
        let is_faint = pace.is_slow() || self.sending.is_some() && !self.said[0].ladder.is_fresh();
        let (now, may_say) = (turns.now(), |due| turns.may_say(due, is_faint));
        let has_tally = self.sending.is_none() && self.tally.has_word_due(turns);
        let is_waiting = has_tally || self.answers.has_word_due(turns.free());
        self.waiting = is_waiting.then(|| self.waiting.unwrap_or(now));
        // All who have read a message answer it at once, so they must say the same, and little else.
        let answered = self.answers.last_read().filter(|read| turns.may_answer(*read));
        let has_words = answered.is_some() || self.waiting.is_some_and(may_say);
        let may_go = |Said { ladder, .. }: &Said| {
            let may_follow =
                ladder.is_fresh() && turns.is_calm() && (answered.is_some() || turns.may_go_on());
            ladder.due.is_some_and(|due| {
                may_follow || answered.is_none() && (may_say(due) || has_words && due <= now)
            })
        };
        let message = self.said.iter().rposition(may_go);
        if !has_words && message.is_none() {
            return None;
        }

        let mut words = self.answers.play(answered, now, turns.free());
        if has_tally && answered.is_none() {
            words.extend(self.tally.play(pace.is_slow(), turns));
        }
        let is_asking = words.iter().any(|(word, _)| matches!(word, Word::Again(_)));
        if is_asking || message.is_some_and(|index| self.said[index].ladder.fate.sounds > 0) {
            self.tally.note_trouble(self.entered, turns);
        }
        let encode = |(word, length): (Word, _)| (self.parcels.encode(&word.to_parcel()), length);
        let mut parts = Vec::from_iter(words.into_iter().map(encode));
        self.last_words =
            (parts.iter().map(|(frame, _)| frame.clone()).collect(), now, Duration::MAX);
        (self.sounds, self.waiting) = (self.sounds + 1, None);
        if let Some(index) = message {
            let ladder = &mut self.said[index].ladder;
            parts.push(ladder.play(turns));
            if index == 0 && self.sending.is_some() {
                self.news.push(News::Playing(ladder.fate.sounds));
                if ladder.fate.sounds > 1 {
                    turns.note_outcome(false);
                }
            }
        }
        Some(parts)
    }

    pub(super) fn spoke(&mut self, turns: &mut Turns) {
        self.last_words.2 = self.last_words.2.min(turns.now());
        if self.sending.is_some() && self.said[0].ladder.due.is_none() {
            self.said[0].ladder.wait(turns);
        }
    }

    pub(super) fn owes(&self) -> bool {
        self.answers.last_read().is_some()
    }
}

/// By what share of its known symbols more agree with the frame than not, and by how many standard
/// deviations of chance. Two messages of one length share at most an eighth, in their headers.
fn agreement(heard: &Frame, sent: &Frame) -> Option<(f32, f32)> {
    let (agree, disagree) = heard.compare(sent)?;
    let (lead, known) = (agree as f32 - disagree as f32, (agree + disagree).max(500) as f32);
    Some((lead / known, lead / known.sqrt()))
}
