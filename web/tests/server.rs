//! The server as the page meets it, and as other callers do.

use base64::{Engine, engine::general_purpose::STANDARD};
use rand_chacha::ChaCha20Rng;
use rand_core::SeedableRng;
use reqwest::{Client, RequestBuilder, StatusCode};
use serde_json::{Value, json};
use tamlink_web::Page;
use tokio::net::TcpListener;

const TEXT: &str = "The ferry leaves at six, so bring the blue lantern.";

struct Server {
    client: Client,
    origin: String,
}

impl Server {
    async fn start() -> Self {
        #[allow(deprecated, reason = "reqwest wants a provider, though nothing here speaks TLS")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let origin = format!("http://{}", listener.local_addr().unwrap());
        tokio::spawn(Page::new(None, &mut ChaCha20Rng::seed_from_u64(1)).unwrap().serve(listener));
        Self { client: Client::builder().no_proxy().tls_certs_only([]).build().unwrap(), origin }
    }

    fn get(&self, path: &str) -> RequestBuilder {
        self.client.get(format!("{}{path}", self.origin))
    }

    /// Posts the controls of a clean channel, with `changes`.
    fn post(&self, route: &str, changes: Value) -> RequestBuilder {
        let mut form = json!({
            "text": TEXT, "flip": 0, "erase": 0, "burst": 0, "t_enc": 1.1, "copies": 1,
            "dynamics_only": false, "seed": 1,
        });
        form.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        self.client.post(format!("{}/api/{route}", self.origin)).json(&form)
    }

    async fn ask(&self, route: &str, changes: Value) -> Value {
        let response = self.post(route, changes).send().await.unwrap();
        response.error_for_status().unwrap().json().await.unwrap()
    }
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn signs(value: &Value) -> Vec<i32> {
    let bytes = STANDARD.decode(value.as_str().unwrap()).unwrap();
    (0..8 * bytes.len()).map(|at| i32::from(bytes[at / 8] >> (at % 8) & 1) * 2 - 1).collect()
}

fn levels(value: &Value) -> Vec<i32> {
    value.as_str().unwrap().bytes().map(|letter| i32::from(letter) - i32::from(b'h')).collect()
}

#[tokio::test]
async fn each_step_delivers_in_its_own_noise() {
    let server = Server::start().await;
    for (changes, status, stage, dynamics_suffice) in [
        (json!({"flip": 0.2}), "verified", "dynamics", true),
        (json!({"erase": 0.5, "burst": 0.3}), "verified", "dynamics", true),
        (json!({"flip": 0.38}), "verified", "search", false),
        (json!({"flip": 0.38, "dynamics_only": true}), "unreadable", "dynamics", false),
        (json!({"flip": 0.38, "copies": 8}), "verified", "dynamics", true),
        (json!({"flip": 0.5}), "unreadable", "search", false),
        (json!({"erase": 1, "copies": 8}), "unreadable", "search", false),
    ] {
        let trial = server.ask("trial", changes.clone()).await;
        let text = if status == "verified" { TEXT } else { "" };
        let got = ["status", "stage", "dynamics_suffice", "text"].map(|field| &trial[field]);
        assert_eq!(json!(got), json!([status, stage, dynamics_suffice, text]), "{changes}");
        assert_eq!(list(&trial["tokens"]).len(), 12, "{changes}");
    }
}

#[tokio::test]
async fn the_pictures_of_a_token_agree_with_the_frame_and_with_each_other() {
    let trial = Server::start().await.ask("trial", json!({"flip": 0.3, "t_enc": 0})).await;
    let (sent, received) = (signs(&trial["rows"]["sent"]), levels(&trial["rows"]["received"]));
    let tokens = list(&trial["tokens"]);
    assert!(tokens.iter().any(|token| token["settled"] == true));
    for token in tokens {
        let patterns: Vec<_> = list(&token["patterns"]).iter().map(signs).collect();
        let (mixture, mask) = (signs(&token["mixture"]), signs(&token["mask"]));
        let (cue, start) = (levels(&token["cue"]), 500 * token["row"].as_u64().unwrap() as usize);
        for site in 0..500 {
            assert_eq!(mixture[site], patterns.iter().map(|it| it[site]).sum::<i32>().signum());
            assert_eq!(sent[start + site], mixture[site] * mask[site]);
            assert_eq!(cue[site].signum(), received[start + site] * mask[site]);
        }

        let moments = list(&token["modules"]);
        assert_eq!(moments.len(), list(&token["overlaps"]).len());
        assert_eq!(signs(&moments[0][0])[..500], cue[..]);
        let modules: Vec<_> = list(moments.last().unwrap()).iter().map(signs).collect();
        let is_held = |pattern: &Vec<i32>| {
            let dot = |module: &Vec<i32>| (0..500).map(|at| module[at] * pattern[at]).sum::<i32>();
            modules.iter().any(|module| dot(module).abs() >= 350)
        };
        assert_eq!(token["settled"], patterns.iter().all(is_held));
    }
}

#[tokio::test]
async fn a_point_counts_both_decoders() {
    let server = Server::start().await;
    for (flip, dynamics, full) in [(0.1, 10, 10), (0.37, 0, 10), (0.5, 0, 0)] {
        let point = server.ask("point", json!({"flip": flip})).await;
        assert_eq!(point, json!({"sent": 10, "dynamics": dynamics, "full": full}), "{flip}");
    }
}

#[tokio::test]
async fn each_limit_is_reached_and_then_named() {
    let server = Server::start().await;
    let longest = server.ask("trial", json!({"text": " a".repeat(64), "copies": 8})).await;
    assert_eq!(list(&longest["tokens"]).len(), 64);
    assert_eq!(server.ask("trial", json!({"text": "-".repeat(200)})).await["status"], "verified");

    for (changes, words) in [
        (json!({"text": ""}), "1 to 200 characters"),
        (json!({"text": "-".repeat(201)}), "1 to 200 characters"),
        (json!({"text": "-".repeat(5000)}), "Shorten the message"),
        (json!({"text": " a".repeat(65)}), "has 65 tokens, and the page follows at most 64"),
        (json!({"copies": 0}), "1 to 8 copies"),
        (json!({"copies": 9}), "1 to 8 copies"),
        (json!({"t_enc": 4.1}), "T_enc from 0 to 4"),
        (json!({"t_enc": -1}), "T_enc from 0 to 4"),
        (json!({"flip": 30}), "a rate must lie from 0 to 1"),
        (json!({"drop": 0.5}), "unknown field `drop`"),
    ] {
        for route in ["trial", "point"] {
            let response = server.post(route, changes.clone()).send().await.unwrap();
            assert!(response.status().is_client_error(), "{words}");
            let text = response.text().await.unwrap();
            assert!(text.contains(words), "{text}");
        }
    }
}

#[tokio::test]
async fn a_foreign_host_or_origin_is_refused() {
    let server = Server::start().await;
    for (header, value, status) in [
        ("host", "localhost:8080", StatusCode::OK),
        ("host", "[::1]:1", StatusCode::OK),
        ("origin", &server.origin, StatusCode::OK),
        ("host", "example.org", StatusCode::FORBIDDEN),
        ("origin", "http://example.org", StatusCode::FORBIDDEN),
        ("origin", "http://127.0.0.1:1", StatusCode::FORBIDDEN),
        ("origin", "null", StatusCode::FORBIDDEN),
    ] {
        for request in [server.get("/"), server.post("trial", json!({}))] {
            let response = request.header(header, value).send().await.unwrap();
            assert_eq!(response.status(), status, "{header}: {value}");
            let policy = response.headers()["content-security-policy"].to_str().unwrap();
            assert!(policy.starts_with("default-src 'none'") && !policy.contains("unsafe"));
        }
    }
}

#[tokio::test]
async fn every_file_of_the_page_is_built_in() {
    let server = Server::start().await;
    for file in std::fs::read_dir("page").unwrap().map(Result::unwrap) {
        let path = format!("/{}", file.file_name().display()).replace("index.html", "");
        let served = server.get(&path).send().await.unwrap().text().await.unwrap();
        assert!(served == std::fs::read_to_string(file.path()).unwrap(), "{path}");
    }
    assert_eq!(server.get("/Cargo.toml").send().await.unwrap().status(), StatusCode::NOT_FOUND);
}
