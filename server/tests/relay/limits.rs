//! The limits on requests. Those on storage are among the conformance tests.

use reqwest::Method;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use crate::rig::{Relay, Reply, Store, eventually, frame};

/// Sends the head of a request in the room called `room`, and then `rest`.
async fn begin(relay: &Relay, line: &str, rest: &str) -> TcpStream {
    let token = relay.room("room").token;
    let request =
        format!("{line} HTTP/1.1\r\nHost: relay\r\nAuthorization: Bearer {token}\r\n{rest}");
    let mut socket = TcpStream::connect(&relay.address).await.unwrap();
    socket.write_all(request.as_bytes()).await.unwrap();
    socket
}

async fn until_closed(mut socket: TcpStream) -> String {
    let mut response = String::new();
    socket.read_to_string(&mut response).await.unwrap();
    response
}

#[tokio::test]
async fn a_client_that_sends_too_much_still_hears_why() {
    let store = Store::sqlite();
    let relay = store.relay("");
    let room = relay.room("room");
    let request = room.request(Method::POST, "/v1/frames").body(vec![b' '; (8 << 20) + 1]);
    Reply::to(request).await.refused(413, "8.0 MiB");
    room.say(&["still served"]).await;
}

#[tokio::test]
async fn a_large_body_is_refused_before_its_end() {
    let store = Store::sqlite();
    let relay = store.relay("--max-body 1KiB");
    let chunks = format!("Transfer-Encoding: chunked\r\n\r\n401\r\n{:1025}\r\n", "");
    for rest in ["Content-Length: 1025\r\n\r\n", &chunks] {
        let response = until_closed(begin(&relay, "POST /v1/frames", rest).await).await;
        assert!(response.starts_with("HTTP/1.1 413"), "{response}");
    }
}

#[tokio::test]
async fn slow_requests_are_cut_off_but_waits_are_not() {
    let store = Store::sqlite();
    let relay = store.relay("--request-timeout 1s");
    let headers = begin(&relay, "GET /v1/frames", "").await;
    let body = begin(&relay, "POST /v1/frames", "Content-Length: 9\r\n\r\n{").await;

    assert!(relay.room("room").get("wait=2").await.ids().is_empty());
    assert_eq!(until_closed(headers).await, "");
    let response = until_closed(body).await;
    assert!(
        response.starts_with("HTTP/1.1 408") && response.contains(r#"{"error":"#),
        "{response}"
    );
}

#[tokio::test]
async fn readers_that_stall_are_cut_off_and_free_their_memory() {
    let store = Store::sqlite();
    let roomy = store.relay("--max-body 24MiB");
    roomy.room("room").post(&frame("large", 23 << 20)).await.ok();
    drop(roomy);

    // Two replies fit, and neither reader ever takes its own.
    let relay = store.relay("--max-buffered 64MiB --request-timeout 2s");
    let mut stalled = Vec::new();
    eventually("the buffers fill", async || {
        let mut socket = begin(&relay, "GET /v1/frames", "\r\n").await;
        let mut status = [0; 12];
        socket.read_exact(&mut status).await.unwrap();
        stalled.push(socket);
        &status == b"HTTP/1.1 503"
    })
    .await;
    let room = relay.room("room");
    eventually("the buffers drain", async || room.get("").await.status == 200).await;
}

#[tokio::test]
async fn a_fast_client_is_told_to_wait_and_then_served() {
    let store = Store::sqlite();
    let relay = store.relay("--max-rate 2");
    let mut refusal = None;
    // A new room each time, which must not help.
    for name in 0..200 {
        let reply = relay.room(&name.to_string()).get("").await;
        if reply.status != 200 {
            refusal = Some(reply);
            break;
        }
    }
    let refusal = refusal.expect("the rate is limited");
    refusal.refused(429, "too many requests");
    assert_eq!(relay.metric(r#"refusals_total{reason="too_fast"}"#).await, 1);

    let seconds = refusal.headers["retry-after"].to_str().unwrap().parse().unwrap();
    tokio::time::sleep(std::time::Duration::from_secs(seconds)).await;
    relay.room("room").get("").await.ok();
}

#[tokio::test]
async fn waiting_readers_are_limited_and_one_that_hangs_up_makes_way() {
    let store = Store::sqlite();
    let relay = store.relay("--max-waiting 1");
    let room = relay.room("room");
    let first = begin(&relay, "GET /v1/frames?wait=60", "\r\n").await;
    relay.until_waiting(1).await;
    room.get("wait=60").await.refused(429, "readers are waiting");
    room.get("").await.ok();

    drop(first);
    relay.until_waiting(0).await;
    let second = room.wait("0");
    relay.until_waiting(1).await;
    room.say(&["a"]).await;
    assert_eq!(second.await.unwrap().ids(), ["a"]);
}

#[tokio::test]
async fn sigterm_ends_waits_and_does_not_stay_for_a_stalled_client() {
    let store = Store::sqlite();
    let relay = store.relay("--request-timeout 1h");
    let _stalled = begin(&relay, "POST /v1/frames", "Content-Length: 9\r\n\r\n{").await;
    let reader = relay.room("room").wait("0");
    relay.until_waiting(1).await;

    let (status, log) = relay.terminate();
    assert_eq!(status.code(), Some(0), "{log}");
    assert!(reader.await.unwrap().ids().is_empty());
    assert!(!store.file().with_extension("db-wal").exists(), "the log was not merged");
}
