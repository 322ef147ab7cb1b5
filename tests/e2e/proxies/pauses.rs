//! `Retry-After`, and a relay that holds a request. Only the least time is ever asserted.

use std::{thread, time::Duration};

use harness::{Relay, User, eventually};

use super::{
    assert_explained,
    mock::{Mock, channel, page, response},
    run,
};

/// Three seconds in each form. The server's clock is decades away from ours.
const FORMS: [&[&str]; 2] = [
    &["Retry-After: 3"],
    &["Date: Sun, 06 Nov 1994 08:49:37 GMT", "Retry-After: Sun, 06 Nov 1994 08:49:40 GMT"],
];

#[track_caller]
fn assert_paused(proxy: &Mock) {
    let requests = proxy.requests();
    assert!(requests[1].time - requests[0].time >= Duration::from_secs(3), "{requests:?}");
}

#[test]
fn both_forms_are_obeyed_on_429_and_503() {
    let relay = &Relay::start(&[]);
    thread::scope(|scope| {
        for (status, headers) in [429, 503].into_iter().flat_map(|s| FORMS.map(|form| (s, form))) {
            for command in [&["noise"][..], &["recv"], &["send", "hello"]] {
                let url = relay.url();
                scope.spawn(move || {
                    let proxy = Mock::start(move |request| match request.number {
                        0 => page(status, headers),
                        _ => request.forward(&url, "nothing"),
                    });
                    run(command, &[("TAMLINK_RELAY", &proxy.url())]).ok();
                    assert_paused(&proxy);
                });
            }
        }
    });
}

#[test]
fn a_follower_reports_the_outage_and_obeys_too() {
    let empty = response(200, &[], r#"{"frames":[],"cursor":"0"}"#);
    let proxy = Mock::start(move |request| match request.number {
        1 => page(503, FORMS[0]),
        _ => empty.clone(),
    });
    let user = User::with_test_key();
    let reader =
        harness::Process::spawn(&mut user.command(&["recv", "--follow", "--relay", &proxy.url()]));
    reader.wait_for("connection lost");
    eventually(|| proxy.requests().len() > 2, || "another request".into());
    let requests = proxy.requests();
    assert!(requests[2].time - requests[1].time >= Duration::from_secs(3));
}

#[test]
fn a_pause_beyond_the_cap_is_an_error_that_states_both() {
    for status in [429, 503] {
        for header in ["Retry-After: 121", "Retry-After: Tue, 31 Dec 2999 23:59:59 GMT"] {
            let proxy = Mock::start(move |_| page(status, &[header]));
            let ended = run(&["send", "--relay", &proxy.url(), "hello"], &[]);
            assert_explained(&ended, &["asks for a pause of", "120 s at most"]);
            assert_eq!(proxy.requests().len(), 1);
        }
    }
}

#[test]
fn the_other_relays_are_tried_before_any_pause() {
    for (status, header) in [(429, "Retry-After: 100"), (503, "Retry-After: 100000")] {
        let (busy, free) =
            (Mock::start(move |_| page(status, &[header])), Mock::start(|_| channel()));
        let relays = format!("{},{}", busy.url(), free.url());
        assert_eq!(run(&["noise", "--relay", &relays], &[]).ok(), "flip 25%\n");
        assert_eq!((busy.requests().len(), free.requests().len()), (1, 1));
    }
}

#[test]
fn when_all_relays_ask_for_a_pause_the_shortest_is_taken() {
    let long = Mock::start(|_| page(429, &["Retry-After: 100"]));
    let short = Mock::start(|request| match request.number {
        0 => page(503, FORMS[1]),
        _ => channel(),
    });
    run(&["noise", "--relay", &format!("{},{}", long.url(), short.url())], &[]).ok();
    assert_paused(&short);
    assert_eq!(long.requests().len(), 1);
}

#[test]
fn a_sender_outlasts_a_relay_that_holds_its_first_post_through_an_election() {
    let relay = Relay::start(&[]);
    let url = relay.url();
    let electing = Mock::start(move |request| {
        if request.number > 0 {
            return request.forward(&url, "nothing");
        }
        thread::sleep(Duration::from_secs(10));
        response(503, &["Retry-After: 1"], r#"{"error":"the relay cannot reach its store"}"#)
    });
    run(&["send", "--relay", &electing.url(), "hello"], &[]).ok();
    assert_eq!(relay.frames(crate::token()).len(), 1);
}
