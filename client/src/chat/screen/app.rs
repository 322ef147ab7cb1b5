//! The screen's state, and how keys and news change it. Nothing here touches a terminal or a socket.

mod keys;
mod news;

use std::sync::Arc;

use jiff::tz::TimeZone;
use tamlink_core::{Reading, wire::Channel};
use tamlink_members::Summary;

use super::{
    editor::Editor,
    palette::Palette,
    scrollback::{Content, Scrollback},
};
use crate::{
    conversation::{About, Order},
    failure::Failure,
    link::{Airing, Medium},
    sender,
};

pub(in crate::chat) struct App {
    pub(super) name: String,
    pub(super) fingerprint: String,
    pub(super) medium: Medium,
    pub(super) airing: Airing,
    pub(super) channel: Option<Channel>,
    pub(super) has_members: bool,
    /// Who they are, and who has what.
    pub(super) members: Option<Arc<Summary>>,
    pub(super) connected: bool,
    /// What to say once the history is in, where it would not scroll away.
    pub(super) cautions: Vec<String>,
    /// Why the conversation cannot go on.
    pub(super) ending: Option<Failure>,
    pub(super) scrollback: Scrollback,
    pub(super) editor: Editor,
    /// The message that the decoder last worked on.
    pub(super) latest: Option<Reading>,
    pub(super) scroll: Scroll,
    pub(super) show_decoder: bool,
    /// Whether to say how text is selected, because the user has just tried.
    pub(super) show_mouse_hint: bool,
    /// The conversation's window as last drawn, with its lines unbroken.
    pub(super) window_text: String,
    /// What is shown in place of the screen, for the user to select from.
    pub(super) bare_text: Option<String>,
    bell: bool,
    /// Whether the room's history is in, so that what comes now is new.
    caught_up: bool,
    /// Whether the bell is due.
    pub(super) ring: bool,
    pub(super) palette: Palette,
    pub(super) zone: TimeZone,
    pub(super) clock: fn() -> u64,
}

/// What a key asks of the conversation or the terminal.
pub(super) enum Wish {
    Orders(Vec<Order>),
    Repaint,
    Suspend,
    Leave,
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
    pub(in crate::chat) fn new(about: About, bell: bool) -> Self {
        let About { name, fingerprint, medium, channel, has_members } = about;
        Self {
            name,
            fingerprint,
            medium,
            airing: Airing::default(),
            channel,
            has_members,
            members: None,
            connected: true,
            cautions: Vec::new(),
            ending: None,
            scrollback: Scrollback::default(),
            editor: Editor::default(),
            latest: None,
            scroll: Scroll::default(),
            show_decoder: true,
            show_mouse_hint: false,
            window_text: String::new(),
            bare_text: None,
            bell,
            caught_up: false,
            ring: false,
            palette: Palette::from_env(),
            zone: TimeZone::system(),
            clock: sender::now,
        }
    }

    pub(super) fn warn(&mut self, text: String) {
        self.scrollback.push(Content::Warning(text));
    }

    /// Takes what has passed `keep` off the screen, and out of what Up recalls.
    fn forget_expired(&mut self) {
        let Some(Summary { keep: Some(keep), first_kept, .. }) = self.members.as_deref() else {
            return;
        };
        let oldest = (self.clock)().saturating_sub(keep.as_secs());
        if self.scrollback.forget(*first_kept, oldest) {
            self.bare_text = None;
        }
        self.editor.forget(oldest);
    }

    fn notice(&mut self, text: String) {
        self.scrollback.push(Content::Notice(text));
    }
}
