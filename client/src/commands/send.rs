//! `send`.

use std::sync::Arc;

use tokio::task::block_in_place;

use crate::{
    cli::Source,
    console::{self, Setbacks, progress, wording},
    failure::Failure,
    input,
    link::{Deliver, REMEDY, Step},
    room::{Room, members::Member},
    sender::Sender,
};

enum Writer {
    Shared(Sender, Box<dyn Deliver>),
    Member(Box<Member>),
}

pub(super) async fn run(room: Room, source: Source, max_copies: u16) -> Result<(), Failure> {
    let mut writer = match room {
        Room::Shared(room) => {
            let sender = Sender::new(Arc::clone(&room.codec), source.author)?;
            Writer::Shared(sender, room.link.courier(room.codec))
        }
        Room::Members(mut member) => {
            member.write_as(&source.author, max_copies)?;
            Writer::Member(member)
        }
    };
    progress::start("sending", input::reads_stdin(&source.text));
    let mut texts = input::texts(&source.text, source.lines).flatten();
    let (mut setbacks, mut number) = (Setbacks::default(), 0);
    let mut warned = None;

    while let Some(text) = block_in_place(|| texts.next()) {
        let Some(text) = setbacks.take(text) else { continue };
        let which = if source.lines { format!("message {}: ", number + 1) } else { String::new() };
        let outcome = match &mut writer {
            Writer::Shared(sender, courier) => match setbacks.take(sender.frame(&text)) {
                Some(frame) => courier.deliver(&frame, max_copies, &mut report(&which)).await,
                None => continue,
            },
            Writer::Member(member) => member.send(&text, &mut report(&which)).await,
        };
        number += 1;
        if let (Writer::Member(member), Ok(_)) = (&writer, &outcome) {
            warn(member, &mut warned);
        }
        match outcome {
            Ok(delivery) if delivery.readable => {
                console::note(&format!("{which}{}", delivery.summary()))
            }
            Ok(delivery) => {
                setbacks.add(Failure::Delivery(format!("{which}{}; {REMEDY}", delivery.summary())))
            }
            Err(error) if source.lines => {
                return Err(Failure::Delivery(format!("stopped at {which}{error}")));
            }
            Err(error) => return Err(error),
        }
    }
    if let Writer::Member(mut member) = writer {
        member.tidy_up().await;
        member.warn_of_news(None)?;
        warn(&member, &mut warned);
    }
    setbacks.finish()
}

/// Says what may keep texts from their readers, unless that is what was said last.
fn warn(member: &Member, last: &mut Option<String>) {
    let warning = member.summary().ok().and_then(|summary| wording::warning(&summary));
    if let Some(warning) = warning.filter(|warning| Some(warning) != last.as_ref()) {
        console::note(last.insert(warning));
    }
}

/// Shows a message's steps on standard error. `which` names it, if there are several.
pub(super) fn report(which: &str) -> impl FnMut(Step) + Send {
    move |step| match step {
        Step::Copy(copy) => progress::describe(format!("({which}copy {copy})")),
        Step::Waiting(cause) => console::note(&format!("retrying: {cause}")),
    }
}
