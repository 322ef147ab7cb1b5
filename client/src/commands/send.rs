//! `send`.

use std::sync::Arc;

use tokio::task::block_in_place;

use crate::{
    cli::Source,
    console::{self, Setbacks, progress},
    failure::Failure,
    input,
    relay::courier::{Courier, REMEDY, Step},
    room::Membership,
    sender::Sender,
};

pub(super) async fn run(
    member: Membership,
    source: Source,
    max_copies: u16,
) -> Result<(), Failure> {
    let sender = Sender::new(Arc::clone(&member.codec), source.author)?;
    let mut courier = Courier::new(member.relay, member.codec);
    progress::start("sending", input::reads_stdin(&source.text));
    let mut texts = input::texts(&source.text, source.lines).flatten();
    let (mut setbacks, mut number) = (Setbacks::default(), 0);

    while let Some(text) = block_in_place(|| texts.next()) {
        let Some(frame) = setbacks.take(text.and_then(|text| sender.frame(&text))) else {
            continue;
        };
        number += 1;
        let which = if source.lines { format!("message {number}: ") } else { String::new() };
        let report = |step: Step| match step {
            Step::Copy(copy) => progress::describe(format!("({which}copy {copy})")),
            Step::Waiting(error) => console::note(&format!("retrying: {error}")),
        };
        match courier.deliver(&frame, max_copies, report).await {
            Ok(delivery) if delivery.readable => {
                console::note(&format!("{which}{}", delivery.summary()))
            }
            Ok(delivery) => {
                setbacks.add(Failure::Delivery(format!("{which}{}; {REMEDY}", delivery.summary())))
            }
            Err(error) if source.lines => {
                return Err(Failure::Delivery(format!("stopped at {which}{error}")));
            }
            Err(error) => return Err(error.into()),
        }
    }
    setbacks.finish()
}
