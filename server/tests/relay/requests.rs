//! Requests as clients get them right and wrong, against the embedded relay.

use reqwest::Method;
use serde_json::json;
use tokio::net::TcpListener;

use crate::rig::{Reply, Room, frame, http};

async fn embedded() -> (String, Room) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(tamlink_relay::serve_in_memory(listener));
    let room = Room::new(&url, "room");
    (url, room)
}

#[tokio::test]
async fn json_is_read_whatever_its_content_type_or_byte_order_mark() {
    let (_, room) = embedded().await;
    for (method, path, body) in [
        (Method::POST, "/v1/frames", format!("\u{feff}{}\r\n", frame("a", 4))),
        (Method::PUT, "/v1/channel", r#"{"flip":0.5}"#.into()),
    ] {
        let request = room.request(method, path).body(body);
        Reply::to(request.header("content-type", "application/x-www-form-urlencoded")).await.ok();
    }
    assert_eq!(room.get("wait=1e99").await.ok()["frames"], json!([frame("a", 4)]));
    assert_eq!(room.channel().await["flip"], 0.5);
}

#[tokio::test]
async fn malformed_frames_are_refused_with_their_cause() {
    let (_, room) = embedded().await;
    for (field, value, cause) in [
        ("len", json!(25), "`len`"),
        ("len", json!(u64::MAX), "`len`"),
        ("len", json!("9".repeat(100_000)), "invalid type"),
        ("v", json!(2), "format 2"),
        ("id", json!("x".repeat(65)), "`id`"),
        ("bits", json!("A-_A"), "base64"),
        ("erased", json!("AA=="), "`erased`"),
    ] {
        let mut body = frame("a", 4);
        body[field] = value;
        let reply = room.post(&body).await;
        reply.refused(400, cause);
        assert!(reply.body.to_string().len() < 400);
    }
    for body in [&b""[..], b"{", b"\xff\xfe", b"null"] {
        let request = room.request(Method::POST, "/v1/frames").body(body);
        Reply::to(request).await.refused(400, "send JSON like");
    }
    assert!(room.history().await.is_empty());
}

#[tokio::test]
async fn malformed_channels_change_nothing() {
    let (_, room) = embedded().await;
    room.set_channel(json!({ "flip": 0.5 })).await.ok();
    room.set_channel(json!({ "flips": 0.1 })).await.refused(400, "unknown field `flips`");
    room.set_channel(json!({ "flip": 30 })).await.refused(400, "from 0 to 1");
    room.set_channel(json!({ "flip": "lots" })).await.refused(400, "invalid type");
    assert_eq!(room.channel().await["flip"], 0.5);
}

#[tokio::test]
async fn malformed_queries_are_refused() {
    let (_, room) = embedded().await;
    let cursor = room.say(&["a", "b"]).await;
    for after in ["x", "-1", "17", &cursor[..cursor.len() - 1], "%ff"] {
        room.get(&format!("after={after}")).await.refused(400, "not a cursor");
        room.read("0", after).await.refused(400, "`anchor` is not a cursor");
    }
    for query in ["limit=-1", "limit=x", "wait=-1", "wait=NaN", "wait=1&wait=2"] {
        room.get(query).await.refused(400, "query is malformed");
    }
    for query in ["keep=forever", "keep=", "keep=LONG", "keep=long&keep=long"] {
        let request = room.request(Method::POST, &format!("/v1/frames?{query}"));
        Reply::to(request.json(&frame("c", 4))).await.refused(400, "`short` or `long`");
    }
    assert_eq!(room.history().await, ["a", "b"]);
}

#[tokio::test]
async fn only_v1_needs_a_token() {
    let (url, room) = embedded().await;
    let get = |path: &str| http().get(format!("{url}{path}"));
    assert_eq!(Reply::to(get("/healthz")).await.text("status"), "ok");

    let token = room.token;
    for path in ["/v1/frames", "/v1/channel"] {
        Reply::to(get(path)).await.refused(401, "token");
        for value in ["Bearer short".into(), format!("Basic {token}"), format!("Bearer {token}!")] {
            Reply::to(get(path).header("authorization", value)).await.refused(401, "token");
        }
        let reply = Reply::to(get(path).header("authorization", format!("bearer {token}"))).await;
        reply.ok();
        assert_eq!(reply.headers["cache-control"], "no-store");
    }
}

#[tokio::test]
async fn the_token_has_a_header_of_its_own_for_when_a_login_takes_the_other() {
    let (url, room) = embedded().await;
    room.say(&["a"]).await;
    let get = |token: &str| http().get(format!("{url}/v1/frames")).header("Tamlink-Token", token);
    let other = Room::new(&url, "other").token;
    for request in [
        get(&room.token),
        get(&room.token).basic_auth("ada", Some("sesame")),
        get(&room.token).bearer_auth(&other),
    ] {
        assert_eq!(Reply::to(request).await.ids(), ["a"]);
    }
    Reply::to(get("short").bearer_auth(&other)).await.refused(401, "Tamlink-Token");
}

#[tokio::test]
async fn unknown_routes_and_methods_answer_in_json() {
    let (_, room) = embedded().await;
    Reply::to(room.request(Method::GET, "/v2/frames")).await.refused(404, "no such route");
    let reply = Reply::to(room.request(Method::DELETE, "/v1/frames")).await;
    reply.refused(405, "method");
    assert_eq!(reply.headers["allow"], "GET,HEAD,POST");
}
