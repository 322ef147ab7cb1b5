//! The screen's state, and how keys and news change it. Nothing here touches a terminal or a socket.

use jiff::tz::TimeZone;
use ratatui::crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};
use tamlink_core::{Reading, wire::Channel};

use super::{
    conversation::{Content, Conversation, Progress},
    editor::Editor,
    palette::Palette,
};
use crate::{
    chat::{
        command::{self, Command},
        session::{News, Order},
    },
    console::wording,
    relay::listener::Signal,
    sender,
};

const KEYS: &str = "\
Enter, Alt-Enter  send, new line
Up, Down          what you typed before
PgUp, PgDn, Esc   scroll, back to the end
F2                hide or show the decoder
Ctrl-C            clear the line, or leave";

pub(in crate::chat) struct App {
    pub(super) name: String,
    pub(super) fingerprint: String,
    pub(super) channel: Channel,
    pub(super) connected: bool,
    pub(super) conversation: Conversation,
    pub(super) editor: Editor,
    /// The message that the decoder last worked on.
    pub(super) latest: Option<Reading>,
    pub(super) scroll: Scroll,
    pub(super) show_decoder: bool,
    pub(super) leaving: bool,
    pub(super) palette: Palette,
    pub(super) zone: TimeZone,
    pub(super) clock: fn() -> u64,
}

/// Where the conversation's window stands, in lines. Drawing keeps `last_top` and `page` current.
#[derive(Default)]
pub(super) struct Scroll {
    /// The first line shown, or `None` to follow the end.
    pub(super) top: Option<usize>,
    pub(super) last_top: usize,
    pub(super) page: usize,
}

impl App {
    pub(in crate::chat) fn new(name: String, fingerprint: String, channel: Channel) -> Self {
        Self {
            name,
            fingerprint,
            channel,
            connected: true,
            conversation: Conversation::default(),
            editor: Editor::default(),
            latest: None,
            scroll: Scroll::default(),
            show_decoder: true,
            leaving: false,
            palette: Palette::from_env(),
            zone: TimeZone::system(),
            clock: sender::now,
        }
    }

    pub(super) fn take_event(&mut self, event: Event) -> Option<Order> {
        match event {
            Event::Key(key) if key.kind != KeyEventKind::Release => return self.press(key),
            Event::Paste(text) => self.editor.insert(&text),
            _ => {}
        }
        None
    }

    fn press(&mut self, key: KeyEvent) -> Option<Order> {
        let (control, empty) =
            (key.modifiers == KeyModifiers::CONTROL, self.editor.text().is_empty());
        let Scroll { top, last_top, page } = &mut self.scroll;
        match key.code {
            KeyCode::Enter if key.modifiers.is_empty() => return self.submit(),
            KeyCode::Char('j') if control => return self.submit(), // a line feed, as typed ahead
            KeyCode::Enter => self.editor.insert("\n"),
            KeyCode::Char('c' | 'd') if control && empty => self.leaving = true,
            KeyCode::Char('c') if control => self.editor.commit(),
            KeyCode::PageUp => *top = Some(top.unwrap_or(*last_top).saturating_sub(*page)),
            KeyCode::PageDown => *top = top.map(|top| top + *page),
            KeyCode::Esc => *top = None,
            KeyCode::F(2) => self.show_decoder = !self.show_decoder,
            _ => self.editor.press(key),
        }
        None
    }

    fn submit(&mut self) -> Option<Order> {
        self.scroll.top = None;
        if self.editor.text().trim().is_empty() {
            return None;
        }
        // A line that is refused stays in the box, to be mended.
        let command = Command::parse(self.editor.text());
        let command =
            command.map_err(|cause| self.conversation.push(Content::Warning(cause))).ok()?;
        self.editor.commit();
        match command {
            Command::Say(text) => {
                let number = self.conversation.say(text.clone(), (self.clock)());
                return Some(Order::Say { number, text });
            }
            Command::Noise(new) => return Some(Order::Noise(new)),
            Command::Copies(most) => {
                self.notice(wording::copy_limit(most));
                return Some(Order::Copies(most));
            }
            Command::Help => self.notice(format!("commands and keys\n{}\n{KEYS}", command::HELP)),
            Command::Quit => self.leaving = true,
        }
        None
    }

    pub(super) fn take_news(&mut self, news: News) {
        match news {
            News::Room(Signal::Heard(heard)) => {
                if heard.skipped > 0 {
                    self.conversation.push(Content::Warning(wording::skipped(heard.skipped)));
                }
                self.latest = self.conversation.hear(heard).or(self.latest.take());
            }
            News::Room(Signal::Lost(error)) => {
                self.connected = false;
                self.conversation
                    .push(Content::Warning(format!("connection lost, retrying: {error}")));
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
                    Ok(delivery) => {
                        Progress::Failed(format!("{}; try /noise or /copies", delivery.summary()))
                    }
                    Err(cause) => Progress::Failed(cause),
                };
                self.conversation.set_progress(number, progress);
            }
            News::Noise(Err(cause)) => self.conversation.push(Content::Warning(cause)),
            News::Channel(channel) => self.channel = channel,
            News::Noise(Ok(channel)) => {
                self.channel = channel;
                self.notice(format!("channel: {channel}"));
            }
        }
    }

    fn notice(&mut self, text: String) {
        self.conversation.push(Content::Notice(text));
    }
}
