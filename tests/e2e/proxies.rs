//! The client behind a proxy.

mod certificates;
pub(crate) mod mock;
mod pauses;
mod variables;

use harness::{Finished, Process, Relay, User};

use self::mock::{Mock, page, response};
use crate::{token, without_times};

/// `ada:open/se,same`, as it is written in a URL and as it is sent.
const LOGIN: &str = "ada:open%2Fse%2Csame";
const BASIC: &str = "Basic YWRhOm9wZW4vc2Usc2FtZQ==";

/// Runs `tamlink` with these variables, and with no others that concern proxies or certificates.
fn run(arguments: &[&str], variables: &[(&str, &str)]) -> Finished {
    let user = User::with_test_key();
    let mut command = user.command(arguments);
    for name in ["HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY", "NO_PROXY"] {
        command.env_remove(name).env_remove(name.to_lowercase());
    }
    command.env_remove("SSL_CERT_FILE").env_remove("SSL_CERT_DIR");
    Process::spawn(command.envs(variables.iter().copied())).finish()
}

/// Checks for one line that holds each of `phrases`, and neither a secret nor a false lead.
#[track_caller]
fn assert_explained(ended: &Finished, phrases: &[&str]) {
    assert!(ended.status == 1 && ended.stderr.lines().count() == 1, "{ended:?}");
    for phrase in phrases {
        assert!(ended.stderr.contains(phrase), "no {phrase:?} in {ended:?}");
    }
    for phrase in ["start one", "check --relay", "open", "se%2Csame", "se,same", token()] {
        assert!(!ended.stderr.contains(phrase), "{phrase:?} in {ended:?}");
    }
}

fn with_login(url: &str) -> String {
    url.replace("://", &format!("://{LOGIN}@"))
}

#[test]
fn each_of_a_proxys_statuses_gets_its_own_cause() {
    let moved = "Location: https://ada:open@new.invalid/chat/v1/frames?limit=256";
    for (answer, phrases) in [
        (page(301, &[moved]), &["has moved", "--relay https://new.invalid/chat\n"][..]),
        (page(308, &["Location: /elsewhere/v1/frames"]), &["has moved", "/elsewhere\n"]),
        (page(302, &["Location: /sign-in?next=open"]), &["/sign-in (302", "login page"]),
        (page(301, &[]), &["does not say where"]),
        (page(401, &["WWW-Authenticate: Basic realm=\"x\""]), &["login", "USER:PASSWORD@127"]),
        (response(401, &[], r#"{"error":"no"}"#), &["asks for a login"]),
        (page(401, &["WWW-Authenticate: Negotiate"]), &["a kind of login"]),
        (page(403, &[]), &["forbids"]),
        (page(407, &[]), &["proxy", "login", "HTTP_PROXY"]),
        (page(413, &[]), &["size of a body", "client_max_body_size"]),
        (page(502, &[]), &["relay behind it is down", "502"]),
        (response(502, &[], r#"{"error":"no"}"#), &["relay behind it is down"]),
        (page(503, &[]), &["relay behind it is down", "503"]),
        (page(504, &[]), &["relay behind it is down", "504"]),
        (response(400, &[], "The plain HTTP request was sent to HTTPS port"), &["https://"]),
        (page(200, &[]), &["not a relay's"]),
        (String::new(), &["something listens there"]),
    ] {
        let proxy = Mock::start(move |_| answer.clone());
        for command in [&["recv"][..], &["send", "hello"]] {
            assert_explained(&run(command, &[("TAMLINK_RELAY", &proxy.url())]), phrases);
        }
        assert_eq!(proxy.requests().len(), 2, "a request was repeated, or followed a redirection");
    }
}

#[test]
fn of_several_failures_the_one_from_a_server_that_answered_is_told() {
    let (proxy, mut dead) = (Mock::start(|_| page(502, &[])), Relay::start(&[]));
    dead.kill();
    let relays = format!("{},{}", proxy.url(), dead.url());
    assert_explained(&run(&["noise", "--relay", &relays], &[]), &["502"]);
}

/// Demands the login, and then passes requests on without the header `dropped`.
fn guard(relay: &Relay, dropped: &'static str) -> Mock {
    let url = relay.url();
    Mock::start(move |request| match request.header("authorization") {
        Some(BASIC) => request.forward(&url, dropped),
        _ => page(401, &["WWW-Authenticate: Basic realm=\"tamlink\""]),
    })
}

#[test]
fn a_relay_can_stand_behind_basic_authentication() {
    let relay = Relay::start(&[]);
    for (dropped, text) in [("authorization", "one"), ("nothing", "two")] {
        run(&["send", "--relay", &with_login(&guard(&relay, dropped).url()), text], &[]).ok();
    }
    let proxy = guard(&relay, "nothing");
    for url in [with_login(&proxy.url()), relay.url()] {
        let heard = run(&["recv", "--relay", &url], &[]).ok();
        assert_eq!(without_times(&heard), ["ada: one", "ada: two"]);
    }

    let wrong = with_login(&proxy.url()).replace("ada:", "bo:");
    assert_explained(&run(&["recv", "--relay", &wrong], &[]), &["refused the login"]);
    let lossy = with_login(&guard(&relay, "tamlink-token").url());
    assert_explained(&run(&["recv", "--relay", &lossy], &[]), &["Tamlink-Token", "upgrade"]);
}

#[test]
fn the_token_goes_in_one_header_and_a_login_to_its_own_relay_alone() {
    let (guarded, plain) = (Mock::start(|_| page(502, &[])), Mock::start(|_| mock::channel()));
    run(&["noise", "--relay", &format!("{},{}", with_login(&guarded.url()), plain.url())], &[])
        .ok();

    let (first, second) = (&guarded.requests()[0], &plain.requests()[0]);
    assert_eq!(first.header("authorization"), Some(BASIC));
    assert_eq!(first.header("tamlink-token"), Some(token()));
    assert_eq!(second.header("authorization"), Some(&*format!("Bearer {}", token())));
    assert_eq!(second.header("tamlink-token"), None);
}
