//! A server on loopback that plays a proxy, by a script.

use std::{
    io::{self, BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    sync::{Arc, Mutex},
    thread,
    time::Instant,
};

use rustls::{ServerConfig, ServerConnection, StreamOwned};

/// Ends a mock that a faulty client would keep busy for ever.
const MOST_REQUESTS: usize = 200;

#[derive(Clone, Debug)]
pub(crate) struct Request {
    /// Counted from 0.
    pub(crate) number: usize,
    pub(crate) time: Instant,
    /// The request line, and then the headers.
    pub(crate) head: Vec<String>,
    body: Vec<u8>,
}

impl Request {
    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        let fields = self.head[1..].iter().filter_map(|line| line.split_once(':'));
        fields.into_iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, v)| v.trim())
    }

    /// Passes it on to the relay at `url`, without the header `dropped`, and gives the response.
    pub(crate) fn forward(&self, url: &str, dropped: &str) -> String {
        let kept = self.head.iter().filter(|line| !line.starts_with(&format!("{dropped}:")));
        let head: String = kept.map(|line| format!("{line}\r\n")).collect();
        let mut relay = TcpStream::connect(url.trim_start_matches("http://")).unwrap();
        write!(relay, "{head}Connection: close\r\n\r\n").unwrap();
        relay.write_all(&self.body).unwrap();
        io::read_to_string(relay).unwrap()
    }
}

/// A response. `headers` are whole lines.
pub(crate) fn response(status: u16, headers: &[&str], body: &str) -> String {
    let headers: String = headers.iter().map(|line| format!("{line}\r\n")).collect();
    let length = body.len();
    format!(
        "HTTP/1.1 {status} Mock\r\n{headers}Connection: close\r\nContent-Length: {length}\r\n\r\n{body}"
    )
}

/// A proxy's own page for a status.
pub(crate) fn page(status: u16, headers: &[&str]) -> String {
    response(status, headers, "<html><body>The proxy says no.</body></html>")
}

/// What a relay answers to `tamlink noise`, which then prints `flip 25%`.
pub(crate) fn channel() -> String {
    response(200, &[], r#"{"flip":0.25}"#)
}

pub(crate) struct Mock {
    pub(crate) port: u16,
    requests: Arc<Mutex<Vec<Request>>>,
}

impl Mock {
    pub(crate) fn start(script: impl Fn(&Request) -> String + Send + Sync + 'static) -> Self {
        Self::with_tls(None, script)
    }

    pub(crate) fn with_tls(
        tls: Option<Arc<ServerConfig>>,
        script: impl Fn(&Request) -> String + Send + Sync + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mock = Self { port: listener.local_addr().unwrap().port(), requests: Arc::default() };
        let (script, requests) = (Arc::new(script), mock.requests.clone());
        thread::spawn(move || {
            for socket in listener.incoming().take(MOST_REQUESTS).map(Result::unwrap) {
                let (tls, script, requests) = (tls.clone(), script.clone(), requests.clone());
                thread::spawn(move || match tls {
                    Some(tls) => {
                        let stream = StreamOwned::new(ServerConnection::new(tls).unwrap(), socket);
                        serve(stream, &requests, &*script)
                    }
                    None => serve(socket, &requests, &*script),
                });
            }
        });
        mock
    }

    pub(crate) fn url(&self) -> String {
        format!("http://127.0.0.1:{}", self.port)
    }

    pub(crate) fn requests(&self) -> Vec<Request> {
        self.requests.lock().unwrap().clone()
    }
}

fn serve(
    stream: impl Read + Write,
    requests: &Mutex<Vec<Request>>,
    script: &impl Fn(&Request) -> String,
) -> io::Result<()> {
    let mut stream = BufReader::new(stream);
    let lines = stream.by_ref().lines().map_while(Result::ok);
    let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
    if head.is_empty() {
        return Ok(());
    }
    let mut request = Request { number: 0, time: Instant::now(), head, body: Vec::new() };
    request.body = vec![0; request.header("content-length").map_or(0, |n| n.parse().unwrap())];
    stream.read_exact(&mut request.body)?;
    {
        let mut requests = requests.lock().unwrap();
        request.number = requests.len();
        requests.push(request.clone());
    }
    stream.get_mut().write_all(script(&request).as_bytes())?;
    stream.get_mut().flush()
}
