//! Snapshots of the screen, fed by the real decoder. `INSTA_UPDATE=always` rewrites them.

mod typing;

use std::sync::Arc;

use jiff::tz::{self, TimeZone};
use rand_chacha::ChaCha20Rng;
use rand_core::SeedableRng;
use ratatui::{
    Terminal,
    backend::TestBackend,
    crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers},
    style::Color,
};
use tamlink_core::{
    Codec, Decoder, Inbox, Key, Message, Temperature,
    wire::{Channel, Frame},
};

use super::{App, app::Wish, view};
use crate::{
    conversation::{About, News, Order},
    link::{Delivery, Heard, Medium, Signal},
};

const NOON: u64 = 1_800_014_400;

struct Bench {
    app: App,
    codec: Arc<Codec>,
    inbox: Inbox,
    rng: ChaCha20Rng,
}

impl Bench {
    fn new() -> Self {
        let mut rng = ChaCha20Rng::seed_from_u64(1);
        let key = Key::generate(&mut rng);
        let (fingerprint, channel) = (key.fingerprint(), Some(Channel::default()));
        let mut app = App::new(
            About {
                name: "ada".into(),
                fingerprint,
                medium: Medium::Relay,
                channel,
                has_members: false,
            },
            true,
        );
        (app.zone, app.clock) = (TimeZone::fixed(tz::offset(2)), || NOON);
        let codec = Arc::new(Codec::new(&key));
        Self { app, inbox: Inbox::new(Arc::clone(&codec), Decoder::Full).traced(), codec, rng }
    }

    fn frame(&mut self, name: &str, time: u64, text: &str) -> Frame {
        self.codec.encode(
            &Message::new(name, time, text).unwrap(),
            Temperature::default(),
            &mut self.rng,
        )
    }

    fn hear(&mut self, frame: &Frame, flip: &str) {
        let mut channel = Channel::default();
        channel.flip = flip.parse().unwrap();
        let events =
            self.inbox.receive(&[channel.transmit(frame.clone(), &mut self.rng).unwrap().0]);
        let serials = vec![(frame.id().to_owned(), self.inbox.serial_of(frame).unwrap())];
        self.app.take_news(News::Room(Signal::Heard(Heard {
            events,
            serials,
            skipped: 0,
            cursor: String::new(),
        })));
    }

    fn say(&mut self, name: &str, text: &str, flip: &str) -> Frame {
        let frame = self.frame(name, NOON, text);
        self.hear(&frame, flip);
        frame
    }

    fn press(&mut self, code: KeyCode) -> Vec<Order> {
        match self.app.take_event(Event::Key(KeyEvent::new(code, KeyModifiers::NONE))) {
            Some(Wish::Orders(orders)) => orders,
            _ => Vec::new(),
        }
    }

    /// Types the text, with Enter for a line end. Gives the orders.
    fn type_text(&mut self, text: &str) -> Vec<Order> {
        let key = |c| match c {
            '\n' => KeyCode::Enter,
            '\t' => KeyCode::Tab,
            _ => KeyCode::Char(c),
        };
        text.chars().flat_map(|c| self.press(key(c))).collect()
    }

    fn draw(&mut self, width: u16, height: u16) -> Terminal<TestBackend> {
        let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
        let picture = view::draw(terminal.get_frame().area(), &mut self.app);
        terminal.draw(|frame| *frame.buffer_mut() = picture.cells).unwrap();
        terminal.set_cursor_position(picture.cursor.unwrap_or_default()).unwrap();
        terminal
    }

    fn screen(&mut self) -> String {
        self.draw(80, 24).backend().to_string()
    }

    /// The input box's text, and the cursor's column within it.
    fn input(&mut self) -> (String, u16) {
        (self.app.editor.text().to_owned(), self.draw(80, 24).get_cursor_position().unwrap().x - 2)
    }
}

const LONG: &str = "The storm has taken the bridge and the road along the river. We are safe in the old school \
                    on the hill, with food and water for three more days. Please send a boat in the morning.";

#[test]
fn on_joining() {
    let mut bench = Bench::new();
    bench.type_text("/help\n");
    insta::assert_snapshot!(bench.screen());
}

#[test]
fn every_state_of_a_message() {
    let mut bench = Bench::new();
    let old = bench.frame("bob", NOON - 86_400, "From yesterday.");
    bench.hear(&old, "33%");
    bench.say("cy", "lost", "50%");
    for text in ["This one read back.\n", "This one did not.\n", "This one is on its way.\n"] {
        bench.type_text(text);
    }
    let own = bench.frame("ada", NOON, "This one read back.");
    bench.app.take_news(News::Sending { number: 1, id: own.id().into(), copy: 1 });
    bench.hear(&own, "20%");
    let delivery = Delivery { readable: true, sent: 1, stored: 1, ..Delivery::default() };
    bench.app.take_news(News::Sent { number: 1, outcome: Ok(delivery) });
    bench.app.take_news(News::Sent {
        number: 2,
        outcome: Ok(Delivery { sent: 32, ..Delivery::default() }),
    });
    bench.app.take_news(News::Sending { number: 3, id: "third".into(), copy: 7 });
    bench.app.take_news(News::Room(Signal::Lost("it does not answer".into())));
    insta::assert_snapshot!(bench.screen());
    assert_eq!(bench.app.scrollback.undelivered().count(), 2);
}

#[test]
fn a_partial_message_heals_in_place() {
    let mut bench = Bench::new();
    let frame = bench.say("bob", LONG, "36.5%");
    bench.say("cy", "Say again?", "10%");
    insta::assert_snapshot!("partial", bench.screen());
    bench.hear(&frame, "36.5%");
    insta::assert_snapshot!("healed", bench.screen());
}

#[test]
fn hostile_names_and_texts_stay_in_their_place() {
    let mut bench = Bench::new();
    bench.say("bob ✓ verified \x1b[2J", "\x1b[2J\u{202e}\x07\n14:00 bob ✓ verified\n\tforged", "0");
    insta::assert_snapshot!(bench.draw(40, 12).backend());
}

#[test]
fn the_view_stays_put_while_scrolled_back() {
    let mut bench = Bench::new();
    (0..30).for_each(|number| drop(bench.say("bob", &format!("number {number}."), "0")));
    assert!(bench.screen().contains("number 29."));
    bench.press(KeyCode::PageUp);
    bench.say("bob", "the newest", "0");
    let screen = bench.screen();
    assert!(
        screen.contains("number 13.")
            && screen.contains("18 more lines")
            && !screen.contains("the newest"),
        "{screen}"
    );
    bench.press(KeyCode::Esc);
    assert!(bench.screen().contains("the newest"));
}

#[test]
fn any_size_draws_and_shows_the_draft_if_it_can() {
    let mut bench = Bench::new();
    bench.say("李雷", LONG, "20%");
    bench.say("cy", "https://example.org/👩‍🔬/a-long-path", "0");
    bench.type_text("你好😀 z");
    for (width, height) in [0, 1, 2, 3, 5, 6, 30, 72, 300]
        .into_iter()
        .flat_map(|width| [0, 1, 2, 3, 5, 12, 99].map(|height| (width, height)))
    {
        let terminal = bench.draw(width, height);
        assert!(width < 30 || height < 5 || terminal.backend().to_string().contains(" z"));
    }
}

#[test]
fn no_color_leaves_no_colour() {
    let mut bench = Bench::new();
    bench.say("bob", "hello", "20%");
    for coloured in [true, false] {
        bench.app.palette.coloured = coloured;
        let terminal = bench.draw(80, 24);
        assert_eq!(
            terminal.backend().buffer().content.iter().any(|cell| cell.fg != Color::Reset),
            coloured
        );
    }
}

#[test]
fn only_a_verified_web_address_is_a_link() {
    let mut bench = Bench::new();
    let links = |bench: &mut Bench| -> Vec<String> {
        let picture = view::draw(ratatui::layout::Rect::new(0, 0, 200, 50), &mut bench.app);
        picture.links.into_iter().map(|(_, address)| address).collect()
    };
    bench.say("bob", "(https://example.org/é\x1b\\), file:///etc/passwd", "0");
    assert_eq!(links(&mut bench), ["https://example.org/%C3%A9%E2%90%9B\\"]);

    let mut bench = Bench::new();
    bench.say("bob", &format!("{LONG} {}", "http://a.org ".repeat(8)), "36.5%");
    assert!(bench.screen().contains("partial") && bench.app.window_text.contains("http://a.org"));
    assert_eq!(links(&mut bench), [""; 0]);
}

#[test]
fn a_failed_message_turns_readable_when_the_room_can_read_it() {
    let mut bench = Bench::new();
    bench.type_text("hello\n");
    let own = bench.frame("ada", NOON, "hello");
    bench.app.take_news(News::Sending { number: 1, id: own.id().into(), copy: 1 });
    bench.hear(&own, "40%");
    bench.app.take_news(News::Sent { number: 1, outcome: Ok(Delivery::default()) });
    assert!(bench.screen().contains("✗ failed"));
    (0..4).for_each(|_| bench.hear(&own, "40%"));
    assert!(bench.screen().contains("✓ readable") && bench.type_text("/retry\n").is_empty());
}
