//! The proxy that the environment names. The relay's own name is never looked up.

use harness::Relay;

use super::{
    BASIC, assert_explained,
    mock::{Mock, channel, page},
    run, with_login,
};

const PLAIN: [&str; 3] = ["noise", "--relay", "http://relay.invalid"];
const SECURE: [&str; 3] = ["noise", "--relay", "https://relay.invalid"];

#[test]
fn a_proxy_gets_its_own_login() {
    let proxy = Mock::start(|_| channel());
    assert_eq!(run(&PLAIN, &[("ALL_PROXY", &with_login(&proxy.url()))]).ok(), "flip 25%\n");
    let request = &proxy.requests()[0];
    assert_eq!(request.head[0], "GET http://relay.invalid/v1/channel HTTP/1.1");
    assert_eq!(request.header("proxy-authorization"), Some(BASIC));
}

#[test]
fn the_variable_at_fault_is_named() {
    let mut dead = Relay::start(&[]);
    dead.kill();
    let (dead, unused) = (&*with_login(&dead.url()), Mock::start(|_| channel()));
    let unused = &*unused.url();
    for (command, variables, culprit) in [
        (PLAIN, [("HTTP_PROXY", dead), ("ALL_PROXY", unused)], "HTTP_PROXY"),
        (PLAIN, [("ALL_PROXY", dead), ("HTTPS_PROXY", unused)], "ALL_PROXY"),
        (PLAIN, [("ALL_PROXY", dead), ("HTTP_PROXY", "")], "ALL_PROXY"),
        (SECURE, [("HTTPS_PROXY", dead), ("HTTP_PROXY", unused)], "HTTPS_PROXY"),
        (SECURE, [("ALL_PROXY", dead), ("HTTP_PROXY", unused)], "ALL_PROXY"),
        #[cfg(unix)]
        (SECURE, [("https_proxy", dead), ("all_proxy", unused)], "https_proxy"),
    ] {
        let cause = format!("cannot reach the proxy in {culprit} ");
        assert_explained(&run(&command, &variables), &[&cause, "relay.invalid to NO_PROXY"]);
    }
    let socks = dead.replace("http", "socks5h");
    for command in [PLAIN, SECURE] {
        assert_explained(&run(&command, &[("ALL_PROXY", &socks)]), &["ALL_PROXY", "SOCKS"]);
    }
}

#[test]
fn a_proxys_refusal_names_it_with_or_without_a_tunnel() {
    let (locked, stranded) = (Mock::start(|_| page(407, &[])), Mock::start(|_| page(502, &[])));
    for command in [PLAIN, SECURE] {
        for (proxy, cause) in [
            (locked.url(), "asks for a login (407); set ALL_PROXY to http://USER:PASSWORD@127"),
            (with_login(&locked.url()), "refused the login (407)"),
            (with_login(&stranded.url()), "answers, but"),
        ] {
            assert_explained(&run(&command, &[("ALL_PROXY", &proxy)]), &["in ALL_PROXY", cause]);
        }
    }
    assert!(locked.requests()[2].head[0].starts_with("CONNECT relay.invalid:443 "));
}

#[test]
fn a_variable_that_cannot_be_parsed_is_not_passed_over() {
    let other = Mock::start(|_| channel());
    for (command, variable) in [(PLAIN, "HTTP_PROXY"), (SECURE, "HTTPS_PROXY")] {
        let broken = with_login(&other.url()) + " ";
        let ended = run(&command, &[(variable, &broken), ("ALL_PROXY", &other.url())]);
        assert!(ended.status == 2 && ended.stderr.contains(variable), "{ended:?}");
        assert!(!ended.stderr.contains("open"), "{ended:?}");
    }
    assert!(other.requests().is_empty());
}
