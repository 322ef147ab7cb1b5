//! What a conversation's news does to the screen.

use super::App;
use crate::{
    chat::screen::scrollback::Progress, console::wording, conversation::News, link::Signal,
};

impl App {
    pub(in crate::chat::screen) fn take_news(&mut self, news: News) {
        if matches!(news, News::Room(Signal::CaughtUp(_) | Signal::Lost(_))) {
            std::mem::take(&mut self.cautions).into_iter().for_each(|text| self.warn(text));
        }
        match news {
            News::Room(Signal::Heard(heard)) => {
                if heard.skipped > 0 {
                    self.warn(wording::skipped(heard.skipped));
                }
                let (newest, arrivals) = self.scrollback.hear(heard);
                self.latest = newest.or(self.latest.take());
                self.ring |= self.bell && self.caught_up && arrivals > 0;
            }
            News::Room(Signal::CaughtUp(_)) => self.caught_up = true,
            News::Stored(entries, members) => {
                let arrivals = self.scrollback.store(entries, &members.name);
                self.ring |= self.bell && self.caught_up && arrivals > 0;
                self.members = Some(members);
                self.forget_expired();
            }
            News::Ended(failure) => self.ending = Some(failure),
            News::Decoded(reading) => self.latest = Some(reading),
            News::Notice(text) => self.notice(text),
            News::Queued(number) => self.scrollback.set_progress(number, Progress::Queued(0)),
            News::Room(Signal::Lost(error)) => {
                self.connected = false;
                self.warn(self.medium.lost(&error));
            }
            News::Room(Signal::Back) => {
                self.connected = true;
                self.notice(self.medium.back().to_owned());
            }
            News::Sending { number, id, copy } => {
                self.scrollback.claim(id, number);
                let progress = if self.has_members { Progress::Queued } else { Progress::Sending };
                self.scrollback.set_progress(number, progress(copy));
            }
            News::Sent { number, outcome } => {
                let progress = match outcome {
                    Ok(delivery) if delivery.readable => Progress::Readable(delivery),
                    Ok(delivery) if delivery.air_time.is_some() => Progress::Failed(format!(
                        "{}; {}, then /retry",
                        delivery.summary(),
                        delivery.remedy()
                    )),
                    Ok(delivery) => Progress::Failed(format!(
                        "{}; try /noise or /copies, then /retry",
                        delivery.summary()
                    )),
                    Err(cause) => Progress::Failed(cause),
                };
                self.scrollback.set_progress(number, progress);
            }
            News::Noise(Err(cause)) | News::Failed(cause) => self.warn(cause),
            News::Air(airing) => self.airing = airing,
            News::Channel(channel) => self.channel = Some(channel),
            News::Noise(Ok(channel)) => {
                self.channel = Some(channel);
                self.notice(format!("channel: {channel}"));
            }
        }
    }
}
