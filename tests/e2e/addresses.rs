//! The ways to name a relay, and what may answer there.

use std::{
    fs,
    io::{BufRead, BufReader, Read, Write},
    net::TcpListener,
    sync::Arc,
    thread,
};

use harness::{Process, Relay, User};
use rustls::{ServerConfig, ServerConnection, StreamOwned, pki_types::PrivatePkcs8KeyDer};

/// Answers one request with the body that `reply` gives for its first line.
fn answer(stream: impl Read + Write, reply: impl Fn(&str) -> String) {
    let mut stream = BufReader::new(stream);
    let head: Vec<String> =
        stream.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let body = head.first().map(|line| reply(line)).unwrap_or_default();
    let reply = format!(
        "HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    );
    let _ = stream.get_mut().write_all(reply.as_bytes()).and_then(|()| stream.get_mut().flush());
}

fn listen() -> (TcpListener, u16) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    (listener, port)
}

#[test]
fn loopback_is_reached_in_every_spelling_despite_a_proxy() {
    let (user, relay) = (User::with_test_key(), Relay::start(&["--erase", "0.5"]));
    let (proxy, port) = listen();
    let url = relay.url();
    for address in [url.clone(), format!("{url}/"), url.replace("http://127.0.0.1", "localhost")] {
        let mut command = user.command(&["noise", "--relay", &address]);
        command.envs(
            ["HTTP_PROXY", "http_proxy", "ALL_PROXY"]
                .map(|name| (name, format!("http://127.0.0.1:{port}"))),
        );
        assert_eq!(
            Process::spawn(command.env_remove("NO_PROXY").env_remove("no_proxy")).finish().ok(),
            "erase 50%\n"
        );
    }
    proxy.set_nonblocking(true).unwrap();
    assert!(proxy.accept().is_err());
}

#[cfg(target_os = "linux")] // elsewhere, the system's own trust store is the only one
#[test]
fn https_with_a_path_prefix_works_for_a_trusted_certificate_only() {
    let certified = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
    let key = PrivatePkcs8KeyDer::from(certified.signing_key.serialize_der());
    #[allow(deprecated)] // for the reason that the client's transport gives
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let config = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(vec![certified.cert.der().clone()], key.into());
    let (config, (listener, port)) = (Arc::new(config.unwrap()), listen());
    thread::spawn(move || {
        for socket in listener.incoming().take(2) {
            let stream = StreamOwned::new(
                ServerConnection::new(Arc::clone(&config)).unwrap(),
                socket.unwrap(),
            );
            answer(stream, |line| {
                if line.starts_with("GET /our/chat/v1/channel ") { r#"{"flip":0.25}"# } else { "" }
                    .into()
            });
        }
    });

    let user = User::with_test_key();
    let noise = |trusted: String| {
        fs::write(user.path("ca.pem"), trusted).unwrap();
        let mut command =
            user.command(&["noise", "--relay", &format!("https://localhost:{port}/our/chat")]);
        Process::spawn(command.env("SSL_CERT_FILE", user.path("ca.pem")).env_remove("SSL_CERT_DIR"))
            .finish()
    };
    assert_eq!(noise(certified.cert.pem()).ok(), "flip 25%\n");
    let refused =
        noise(rcgen::generate_simple_self_signed(["other".to_owned()]).unwrap().cert.pem());
    assert!(refused.status == 1 && refused.stderr.contains("certificate"), "{refused:?}");
}

#[test]
fn a_relay_that_misbehaves_is_refused() {
    let user = User::with_test_key();
    let stuck = r#"{"frames":[{"v":9}],"cursor":"7"}"#.to_owned();
    for (body, cause) in [
        ("<html>".to_owned(), "not a relay's"),
        (" ".repeat(65 << 20), "64 MiB"),
        (stuck, "ignores the cursor"),
    ] {
        let (listener, port) = listen();
        thread::spawn(move || {
            listener.incoming().take(2).for_each(|socket| answer(socket.unwrap(), |_| body.clone()))
        });
        let ended = user.run(&["recv", "--relay", &format!("127.0.0.1:{port}")], "");
        assert!(ended.status == 1 && ended.stderr.contains(cause), "{ended:?}");
    }
}
