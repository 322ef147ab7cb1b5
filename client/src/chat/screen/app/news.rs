//! What the session's news does to the screen.

use super::App;
use crate::{
    chat::{screen::conversation::Progress, session::News},
    console::wording,
    relay::listener::Signal,
};

impl App {
    pub(in crate::chat::screen) fn take_news(&mut self, news: News) {
        match news {
            News::Room(Signal::Heard(heard)) => {
                if heard.skipped > 0 {
                    self.warn(wording::skipped(heard.skipped));
                }
                let (newest, arrivals) = self.conversation.hear(heard);
                self.latest = newest.or(self.latest.take());
                self.ring |= self.bell && self.caught_up && arrivals > 0;
            }
            News::CaughtUp => self.caught_up = true,
            News::Room(Signal::Lost(error)) => {
                self.connected = false;
                self.warn(format!("connection lost, retrying: {error}"));
            }
            News::Room(Signal::Back) => {
                self.connected = true;
                self.notice("reconnected to the relay".to_owned());
            }
            News::Sending { number, id, copy } => {
                self.conversation.claim(id, number);
                self.conversation.set_progress(number, Progress::Sending(copy));
            }
            News::Sent { number, outcome } => {
                let progress = match outcome {
                    Ok(delivery) if delivery.readable => Progress::Readable(delivery),
                    Ok(delivery) => Progress::Failed(format!(
                        "{}; try /noise or /copies, then /retry",
                        delivery.summary()
                    )),
                    Err(cause) => Progress::Failed(cause),
                };
                self.conversation.set_progress(number, progress);
            }
            News::Noise(Err(cause)) => self.warn(cause),
            News::Channel(channel) => self.channel = channel,
            News::Noise(Ok(channel)) => {
                self.channel = channel;
                self.notice(format!("channel: {channel}"));
            }
        }
    }
}
