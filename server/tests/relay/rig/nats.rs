//! NATS servers as child processes on loopback. `NATS_SERVER` names the program.

use std::{
    fs,
    io::{Read, Write},
    net::{TcpListener, TcpStream},
    process::{Child, Command, Stdio},
    thread::sleep,
    time::Duration,
};

use serde_json::Value;
use tempfile::TempDir;

/// One server, or a cluster. Dropping it kills them.
pub(crate) struct Nats {
    folder: TempDir,
    nodes: Vec<Node>,
}

struct Node {
    client_port: u16,
    monitor_port: u16,
    child: Option<Child>,
}

impl Nats {
    /// Settings that suit the relay's defaults.
    pub(crate) const SETTINGS: &str = "max_payload: 17MB";

    pub(crate) fn start(count: usize, settings: &str) -> Self {
        let sockets: Vec<_> =
            (0..3 * count).map(|_| TcpListener::bind("127.0.0.1:0").unwrap()).collect();
        let ports: Vec<_> = sockets.into_iter().map(|s| s.local_addr().unwrap().port()).collect();
        let ports: &[[u16; 3]] = ports.as_chunks().0;
        let routes: Vec<_> = ports.iter().map(|[.., p]| format!("nats://127.0.0.1:{p}")).collect();

        let mut nats = Self { folder: TempDir::new().unwrap(), nodes: Vec::new() };
        for (index, &[client_port, monitor_port, route_port]) in ports.iter().enumerate() {
            let mut config = format!(
                "server_name: n{index}\nlisten: 127.0.0.1:{client_port}\n\
                 http: 127.0.0.1:{monitor_port}\n{settings}\n\
                 jetstream {{ store_dir: store{index}, max_file_store: 64GB }}\n"
            );
            if count > 1 {
                config += &format!(
                    "cluster {{ name: test, listen: 127.0.0.1:{route_port}, routes: {routes:?} }}"
                );
            }
            fs::write(nats.folder.path().join(format!("{index}.conf")), config).unwrap();
            nats.nodes.push(Node { client_port, monitor_port, child: None });
            nats.revive(index);
        }
        until("JetStream is ready", || nats.nodes.iter().all(Node::is_ready).then_some(()));
        nats
    }

    pub(crate) fn urls(&self) -> String {
        let url = |node: &Node| format!("nats://127.0.0.1:{}", node.client_port);
        self.nodes.iter().map(url).collect::<Vec<_>>().join(",")
    }

    /// The server that leads the stream of frames.
    pub(crate) fn leader(&self) -> usize {
        let leads = |(index, node): (usize, &Node)| {
            let report = node.monitor("/jsz?streams=true")?;
            let streams = report["account_details"][0]["stream_detail"].as_array()?;
            let frames = streams.iter().find(|stream| stream["name"] == "TAMLINK_FRAMES")?;
            (frames["cluster"]["leader"] == format!("n{index}")).then_some(index)
        };
        until("the stream has a leader", || self.nodes.iter().enumerate().find_map(leads))
    }

    /// `kill -9`.
    pub(crate) fn kill(&mut self, index: usize) {
        if let Some(mut child) = self.nodes[index].child.take() {
            let _ = child.kill();
            let _ = child.wait();
        }
    }

    /// Starts a server, on whatever its store holds.
    pub(crate) fn revive(&mut self, index: usize) {
        self.revive_with_file_limit(index, "unlimited");
    }

    /// A limit on the blocks in a file fails writes as a full disk does, and needs no privileges.
    pub(crate) fn revive_with_file_limit(&mut self, index: usize, blocks: &str) {
        let program = std::env::var_os("NATS_SERVER").unwrap_or("nats-server".into());
        let is_there = Command::new(&program).arg("--version").output().is_ok();
        assert!(is_there, "set NATS_SERVER to what .ci/nats prints");
        let child = Command::new("sh")
            .args(["-c", r#"ulimit -f "$0"; exec "$@""#, blocks])
            .arg(program)
            .args(["--config", &format!("{index}.conf")])
            .current_dir(&self.folder)
            .stderr(Stdio::null())
            .spawn();
        self.nodes[index].child = Some(child.unwrap());
    }
}

impl Drop for Nats {
    fn drop(&mut self) {
        (0..self.nodes.len()).for_each(|index| self.kill(index));
    }
}

impl Node {
    fn is_ready(&self) -> bool {
        self.monitor("/healthz").is_some_and(|report| report["status"] == "ok")
    }

    fn monitor(&self, path: &str) -> Option<Value> {
        self.child.as_ref()?;
        let mut socket = TcpStream::connect(("127.0.0.1", self.monitor_port)).ok()?;
        write!(socket, "GET {path} HTTP/1.0\r\n\r\n").ok()?;
        let mut response = String::new();
        socket.read_to_string(&mut response).ok()?;
        serde_json::from_str(response.split_once("\r\n\r\n")?.1).ok()
    }
}

fn until<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    for _ in 0..1200 {
        if let Some(found) = look() {
            return found;
        }
        sleep(Duration::from_millis(50));
    }
    panic!("a minute passed before {what}");
}
