//! A client for one room.

use reqwest::{Client, Method, RequestBuilder, header::HeaderMap};
use serde_json::{Value, json};

pub(crate) fn http() -> Client {
    #[allow(deprecated, reason = "reqwest wants a provider, though the tests use no TLS")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    Client::builder().no_proxy().tls_certs_only([]).build().unwrap()
}

/// A frame whose symbols, all -1, take `characters` of base64: a multiple of 4.
pub(crate) fn frame(id: &str, characters: usize) -> Value {
    json!({ "v": 1, "id": id, "len": 6 * characters, "bits": "A".repeat(characters) })
}

#[derive(Clone)]
pub(crate) struct Room {
    pub(crate) token: String,
    url: String,
    client: Client,
}

impl Room {
    pub(crate) fn new(url: &str, name: &str) -> Self {
        Self { token: format!("{name:-<40}"), url: url.into(), client: http() }
    }

    pub(crate) fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.client.request(method, format!("{}{path}", self.url)).bearer_auth(&self.token)
    }

    pub(crate) async fn try_post(&self, frame: &Value) -> reqwest::Result<Reply> {
        Reply::try_to(self.request(Method::POST, "/v1/frames").json(frame)).await
    }

    pub(crate) async fn post(&self, frame: &Value) -> Reply {
        self.try_post(frame).await.unwrap()
    }

    /// Posts a small frame for each id, and gives the cursor before the last.
    pub(crate) async fn say(&self, ids: &[&str]) -> String {
        let mut after = String::new();
        for id in ids {
            after = self.post(&frame(id, 4)).await.text("after");
        }
        after
    }

    pub(crate) async fn get(&self, query: &str) -> Reply {
        Reply::to(self.request(Method::GET, &format!("/v1/frames?{query}"))).await
    }

    /// Starts a read that waits for what comes after `after`.
    pub(crate) fn wait(&self, after: &str) -> tokio::task::JoinHandle<Reply> {
        let (room, query) = (self.clone(), format!("after={after}&wait=60"));
        tokio::spawn(async move { room.get(&query).await })
    }

    /// The ids of all frames, page after page.
    pub(crate) async fn history(&self) -> Vec<String> {
        let (mut ids, mut cursor) = (Vec::new(), String::new());
        loop {
            let page = self.get(&format!("after={cursor}")).await;
            if page.ids().is_empty() {
                return ids;
            }
            ids.extend(page.ids());
            cursor = page.text("cursor");
        }
    }

    pub(crate) async fn channel(&self) -> Value {
        Reply::to(self.request(Method::GET, "/v1/channel")).await.ok().clone()
    }

    pub(crate) async fn set_channel(&self, channel: Value) -> Reply {
        Reply::to(self.request(Method::PUT, "/v1/channel").json(&channel)).await
    }
}

pub(crate) struct Reply {
    pub(crate) status: u16,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Value,
}

impl Reply {
    async fn try_to(request: RequestBuilder) -> reqwest::Result<Self> {
        let response = request.send().await?;
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        Ok(Self { status, headers, body: response.json().await? })
    }

    pub(crate) async fn to(request: RequestBuilder) -> Self {
        Self::try_to(request).await.unwrap()
    }

    #[track_caller]
    pub(crate) fn ok(&self) -> &Value {
        assert_eq!(self.status, 200, "{}", self.body);
        &self.body
    }

    #[track_caller]
    pub(crate) fn text(&self, field: &str) -> String {
        self.ok()[field].as_str().unwrap().into()
    }

    #[track_caller]
    pub(crate) fn ids(&self) -> Vec<String> {
        let frames = self.ok()["frames"].as_array().unwrap();
        frames.iter().map(|frame| frame["id"].as_str().unwrap().into()).collect()
    }

    /// Checks for a refusal that names `cause`, gives a remedy, and says when to retry if that helps.
    #[track_caller]
    pub(crate) fn refused(&self, status: u16, cause: &str) {
        assert_eq!(self.status, status, "{}", self.body);
        let message = self.body["error"].as_str().unwrap();
        assert!(message.contains(cause) && message.contains("; "), "{message}");
        assert_eq!(self.headers.contains_key("retry-after"), matches!(status, 429 | 503));
    }
}
