//! What keys, the mouse and commands do to the screen.

use ratatui::crossterm::event::{
    Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers, MouseEventKind,
};

use super::{App, Scroll, Wish};
use crate::{
    chat::{
        command::{self, Command},
        screen::completion,
    },
    console::wording,
    conversation::Order,
};

const KEYS: &str = "\
Enter, Alt-Enter  send, new line
Tab               complete a command or name
Up, Down          what you typed before
PgUp, PgDn, Esc   scroll, back to the end
F2, F3            the decoder, text to select
Ctrl-L, Ctrl-Z    repaint, suspend
Ctrl-C            clear the line, or leave";

const WHEEL_LINES: usize = 3;

impl App {
    pub(in crate::chat::screen) fn take_event(&mut self, event: Event) -> Option<Wish> {
        match event {
            Event::Key(key) if key.kind != KeyEventKind::Release => return self.press(key),
            Event::Paste(text) => {
                self.bare_text = None;
                self.editor.insert(&text);
            }
            Event::Mouse(mouse) => match mouse.kind {
                MouseEventKind::ScrollUp => self.scroll.up(WHEEL_LINES),
                MouseEventKind::ScrollDown => self.scroll.down(WHEEL_LINES),
                MouseEventKind::Down(_) => self.show_mouse_hint = true,
                _ => {}
            },
            Event::Resize(..) => return Some(Wish::Repaint),
            _ => {}
        }
        None
    }

    fn press(&mut self, key: KeyEvent) -> Option<Wish> {
        let (control, empty) =
            (key.modifiers == KeyModifiers::CONTROL, self.editor.text().is_empty());
        self.show_mouse_hint = false;
        self.forget_expired();
        match key.code {
            KeyCode::Char('z') if control => return Some(Wish::Suspend),
            KeyCode::Char('l') if control => return Some(Wish::Repaint),
            _ if self.bare_text.is_some() => self.bare_text = None,
            KeyCode::Enter if key.modifiers.is_empty() => return self.submit(),
            KeyCode::Char('j') if control => return self.submit(), // a line feed, as typed ahead
            KeyCode::Enter => self.editor.insert("\n"),
            KeyCode::Char('c' | 'd') if control && empty => return Some(Wish::Leave),
            KeyCode::Char('c') if control => self.editor.commit((self.clock)()),
            KeyCode::Tab => self.editor.complete(|before| {
                let members =
                    self.members.iter().flat_map(|it| &it.members).map(|it| it.name.as_str());
                completion::candidates(
                    before,
                    self.has_members,
                    self.scrollback.names().chain(members),
                )
            }),
            KeyCode::PageUp => self.scroll.up(self.scroll.page),
            KeyCode::PageDown => self.scroll.down(self.scroll.page),
            KeyCode::Esc => self.scroll.top = None,
            KeyCode::F(2) => self.show_decoder = !self.show_decoder,
            KeyCode::F(3) => {
                let text = self.window_text.trim_start_matches('\n');
                self.bare_text =
                    Some(format!("{text}\n\n-- select with the mouse; any key goes back --"));
            }
            _ => self.editor.press(key),
        }
        None
    }

    fn submit(&mut self) -> Option<Wish> {
        self.scroll.top = None;
        if self.editor.text().trim().is_empty() {
            return None;
        }
        // A line that is refused stays in the box, to be mended.
        let command = Command::parse(self.editor.text()).map_err(|cause| self.warn(cause)).ok()?;
        self.editor.commit((self.clock)());
        let mut orders = Vec::new();
        match command {
            Command::Say(text) => {
                orders.push(Order::Say(self.scrollback.say(
                    self.name.clone(),
                    text,
                    (self.clock)(),
                )));
            }
            Command::Retry => {
                orders.extend(self.scrollback.retry().into_iter().map(Order::Say));
                self.notice(command::retrying(orders.len()));
            }
            Command::Noise(new) => orders.push(Order::Noise(new)),
            Command::Copies(most) => {
                self.notice(wording::copy_limit(most));
                orders.push(Order::Copies(most));
            }
            Command::Members(order) => orders.push(Order::Members(order)),
            Command::Nick(_) if self.has_members => self.warn(command::FIXED_NAME.to_owned()),
            Command::Nick(name) => {
                self.notice(command::renamed(&name));
                self.name = name;
            }
            Command::Bell(wanted) => {
                self.bell = wanted.unwrap_or(!self.bell);
                self.notice(command::bell_set(self.bell));
            }
            Command::Help => self.notice(format!(
                "commands and keys\n{}\n{KEYS}",
                command::help(self.has_members, self.medium)
            )),
            Command::Quit => return Some(Wish::Leave),
        }
        Some(Wish::Orders(orders))
    }
}

impl Scroll {
    fn up(&mut self, lines: usize) {
        self.top = Some(self.top.unwrap_or(self.last_top).saturating_sub(lines));
    }

    fn down(&mut self, lines: usize) {
        self.top = self.top.map(|top| top + lines).filter(|top| *top < self.last_top);
    }
}
