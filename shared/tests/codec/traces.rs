//! A trace shows what really delivered its message.

use tamlink_core::{
    Decoder, Event, Format, Inbox, Message, Specimen, Stage, Status, Step, Temperature,
};

use crate::link::{Link, TIME};

#[test]
fn the_row_that_is_drawn_ends_as_its_message_did() {
    let mut steps = Vec::new();
    for (format, flips) in [(Format::V1, [20, 30, 34]), (Format::V2, [20, 30, 39])] {
        let mut link = Link::in_format(format, 1);
        for flip in flips.repeat(10) {
            let text = link.words(10);
            let frame = link.encode(&text);
            let copies = link.send(&frame, &format!(r#"{{"flip":0.{flip}}}"#), 1);
            let events = Inbox::new(link.codec.clone(), Decoder::Full).traced().receive(&copies);
            let [Event::Read { reading, .. }] = &events[..] else { panic!("{events:?}") };
            let trace = reading.trace.as_ref().unwrap();
            assert_eq!(reading.status, Status::Verified);
            if reading.stage == Stage::Dynamics {
                let end = trace.overlaps.last().unwrap();
                let is_held = |pattern: usize| end.iter().any(|module| module[pattern].abs() > 0.5);
                assert!(trace.settled && (0..3).all(is_held) && trace.candidates.is_empty());
                assert_eq!(trace.recued_at.is_some(), trace.step == Some(Step::Recueing));
            } else {
                assert_eq!(trace.step, Some(Step::Search));
                assert!(trace.candidates.iter().any(|it| it.patterns == trace.patterns));
                assert!(
                    trace.candidates.is_sorted_by(|a, b| a.rank < b.rank && a.own >= b.own - 0.01)
                );
            }
            steps.push((format, trace.step.unwrap()));
        }
        for step in [Step::Settling, Step::Recueing, Step::Search] {
            assert!(steps.contains(&(format, step)), "format {format} never showed {step:?}");
        }
    }
}

#[test]
fn a_specimen_follows_each_token_and_gets_no_help() {
    let mut link = Link::in_format(Format::V2, 2);
    let (codec, text) = (link.codec.clone(), "Meet me at the north gate.");
    let message = Message::new("ada", TIME, text).unwrap();
    let specimen = Specimen::new(&codec, &message, Temperature::new(0.0).unwrap(), &mut link.rng);

    let (reading, journeys) = specimen.read(&[specimen.frame().clone()], Decoder::Full);
    assert_eq!(reading.text, text);
    assert_eq!(
        Vec::from_iter(journeys.iter().flat_map(|it| it.spelling).copied()),
        text.as_bytes()
    );
    let rows = codec.masked_rows(specimen.frame());
    for journey in &journeys {
        for (site, &sent) in rows[journey.trace.row].iter().enumerate() {
            let majority =
                journey.patterns.iter().map(|pattern| pattern[site]).sum::<i8>().signum();
            assert_eq!(
                [journey.mixture[site], journey.cue[site], sent * journey.mask[site]],
                [majority; 3]
            );
        }
        assert_eq!(journey.modules.len(), journey.trace.overlaps.len());
    }

    let noise = link.send(specimen.frame(), r#"{"flip":0.5}"#, 2);
    let (reading, journeys) = specimen.read(&noise, Decoder::Full);
    assert_eq!(reading.status, Status::Unreadable);
    assert!(journeys.len() == 7 && journeys.iter().all(|journey| journey.trace.step.is_none()));
}
