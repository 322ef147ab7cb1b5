//! The least HTTP client that will do. It shares the cores with the servers, and a costly one
//! would slow the bare handler most, which would flatter the relay.

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

pub(crate) fn request(line: &str, room: &str, body: &str) -> String {
    format!(
        "{line} HTTP/1.1\r\nHost: relay\r\nAuthorization: Bearer {room:-<43}\r\n\
         Content-Type: application/json\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    )
}

pub(crate) struct Connection {
    socket: TcpStream,
    response: Vec<u8>,
}

impl Connection {
    pub(crate) async fn open(address: &str) -> Self {
        let socket = TcpStream::connect(address).await.unwrap();
        socket.set_nodelay(true).unwrap();
        Self { socket, response: Vec::with_capacity(8192) }
    }

    pub(crate) async fn send(&mut self, request: &str) {
        self.socket.write_all(request.as_bytes()).await.unwrap();
    }

    /// The body of the next response, which must be a 200.
    pub(crate) async fn receive(&mut self) -> &str {
        self.response.clear();
        let body_start = loop {
            assert_ne!(self.socket.read_buf(&mut self.response).await.unwrap(), 0, "hung up");
            let text = str::from_utf8(&self.response).unwrap();
            let Some((head, body)) = text.split_once("\r\n\r\n") else { continue };
            assert!(head.starts_with("HTTP/1.1 200"), "{text}");
            let length = head.lines().find_map(|line| line.strip_prefix("content-length: "));
            if length.unwrap().parse() == Ok(body.len()) {
                break text.len() - body.len();
            }
        };
        str::from_utf8(&self.response[body_start..]).unwrap()
    }

    pub(crate) async fn exchange(&mut self, request: &str) -> &str {
        self.send(request).await;
        self.receive().await
    }
}
