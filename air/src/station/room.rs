//! What a station hears, and has to say, under one key.

use std::{collections::VecDeque, sync::Arc, time::Duration};

use tamlink_core::{Codec, Decoder, Event, Inbox, Key, ParcelCodec, Status, wire::Frame};
use tamlink_modem::{Error, Hearing, Modulator};

use super::{
    News,
    answers::Answers,
    ladder::{Ladder, Pace},
    turns::Turns,
};
use crate::{
    reader::{Reader, Taken},
    word::{Name, Word, has_a_words_length},
};

/// How many of its own messages a station knows when it hears them.
const REMEMBERED: usize = 1_024;
/// How often one is played again on request, and for how long after it was sent.
const ENCORES: usize = 4;
const ENCORE_TIME: Duration = Duration::from_secs(300);

pub(super) struct Room {
    codec: Arc<Codec>,
    parcels: ParcelCodec,
    messages: Reader,
    words: Reader,
    answers: Answers,
    /// Newest first.
    said: VecDeque<Said>,
    /// While the newest is unacknowledged: in how many sounds it is to be given up.
    sending: Option<usize>,
    /// The words in this station's last sound, and when that began and ended.
    last_words: (Vec<Frame>, Duration, Duration),
    pub(super) news: Vec<News>,
}

struct Said {
    ladder: Ladder,
    time: Duration,
    encores: usize,
}

impl Room {
    pub(super) fn new(key: &Key, inbox: Inbox) -> Self {
        let (codec, parcels) = (Arc::new(Codec::new(key)), ParcelCodec::new(key));
        let words = Inbox::new(Arc::clone(parcels.reader()), Decoder::Full);
        Self {
            messages: Reader::new(Arc::clone(&codec), inbox),
            words: Reader::new(Arc::clone(parcels.reader()), words),
            codec,
            parcels,
            answers: Answers::default(),
            said: VecDeque::new(),
            sending: None,
            last_words: Default::default(),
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
    pub(super) fn take(&mut self, hearing: &Hearing, pace: &mut Pace, now: Duration) -> bool {
        if has_a_words_length(&hearing.frame) {
            let parcel = self.words.take(hearing).verified.and_then(|reading| reading.parcel);
            if let Some(word) = parcel.as_ref().and_then(Word::from_parcel) {
                self.take_word(word, hearing.start, pace, now);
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
                let whole = Modulator::length(&hearing.frame).unwrap_or(hearing.length);
                let share = hearing.length.div_duration_f32(whole) * message.copies.max(1) as f32;
                self.answers.read(name, hearing.start, share, now);
            }
        }
        self.news.extend((!events.is_empty()).then_some(News::Events(events)));
        verified.is_some()
    }

    fn take_word(&mut self, word: Word, start: Duration, pace: &mut Pace, now: Duration) {
        let (Word::Heard(name) | Word::Again(name)) = word;
        let Some(index) = self.said.iter().position(|said| said.ladder.name == name) else {
            return self.answers.overhear(word, start, now);
        };
        let Said { ladder, time, encores } = &mut self.said[index];
        // A request shows that someone has acknowledged it, too.
        if index == 0 && self.sending.take().is_some() {
            (ladder.due, ladder.fate.is_heard) = (None, true);
            pace.learn(ladder);
            self.news.push(News::Sent(ladder.fate));
        }
        if word == Word::Again(name) && *encores < ENCORES && now < *time + ENCORE_TIME {
            *encores += usize::from(ladder.due.replace(now).is_none());
            pace.slow_down(ladder);
        }
    }

    /// Gives up the message that is being sent, if its time is over.
    pub(super) fn review(&mut self, now: Duration) {
        if self.sending.is_some_and(|most| self.said[0].ladder.is_spent(most, now)) {
            self.news.push(News::Sent(self.said[0].ladder.fate));
            self.abandon();
        }
    }

    /// The frames to play in one go, each for a length: the words that are due, and then a message.
    pub(super) fn speak(&mut self, turns: &Turns, now: Duration) -> Option<Vec<(Frame, Duration)>> {
        let is_answering = self.answers.due().is_some_and(|due| turns.may_answer(due, now));
        let may_go = |due| due <= now && (is_answering || turns.may_say(due, now));
        let message = self.said.iter().rposition(|said| said.ladder.due.is_some_and(may_go));
        if !is_answering && message.is_none() {
            return None;
        }
        let encode = |(word, length): (Word, _)| (self.parcels.encode(&word.to_parcel()), length);
        let mut parts = Vec::from_iter(self.answers.play(now).into_iter().map(encode));
        self.last_words =
            (parts.iter().map(|(frame, _)| frame.clone()).collect(), now, Duration::MAX);
        if let Some(index) = message {
            let ladder = &mut self.said[index].ladder;
            parts.push(ladder.play(now));
            if index == 0 && self.sending.is_some() {
                self.news.push(News::Playing(ladder.fate.sounds));
            }
        }
        Some(parts)
    }

    pub(super) fn spoke(&mut self, turns: &mut Turns, now: Duration) {
        self.last_words.2 = self.last_words.2.min(now);
        if self.sending.is_some() && self.said[0].ladder.due.is_none() {
            self.said[0].ladder.wait(turns, now);
        }
    }

    pub(super) fn owes(&self) -> bool {
        self.answers.owes_acknowledgement()
    }
}

/// By what share of its known symbols more agree with the frame than not, and by how many standard
/// deviations of chance. Two messages of one length share at most an eighth, in their headers.
fn agreement(heard: &Frame, sent: &Frame) -> Option<(f32, f32)> {
    let (agree, disagree) = heard.compare(sent)?;
    let (lead, known) = (agree as f32 - disagree as f32, (agree + disagree).max(500) as f32);
    Some((lead / known, lead / known.sqrt()))
}
