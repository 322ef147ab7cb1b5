//! Loads a real relay over loopback, beside a bare axum handler that parses the same body and
//! drops it.
//!
//!     cargo bench -p tamlink-relay --bench load [-- [--against PROGRAM] RELAY FLAGS]
//!
//! With `--against`, another build of the relay takes its turn too, under the same flags.
//! The relay's store lies under `target/`, so the figures are for that disk.

mod connection;
#[allow(dead_code, reason = "the tests use more of it")]
#[path = "../../tests/relay/rig/process.rs"]
mod process;

use std::{
    env, fs,
    process::Command,
    time::{Duration, Instant},
};

use axum::{Json, Router, routing::post, serve::ListenerExt};
use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};
use serde_json::Value;
use tamlink_core::wire::Frame;
use tempfile::TempDir;
use tokio::{net::TcpListener, runtime, task::JoinSet, time::sleep};

use self::{
    connection::{Connection, request},
    process::Relay,
};

/// A twelve-token message.
const SYMBOLS: usize = 22_500;
const WRITERS: usize = 64;
const READERS: usize = 5000;
const ROUNDS: usize = 5;
const ROUND: Duration = Duration::from_secs(3);

fn main() {
    let flags: Vec<String> = env::args().skip(1).filter(|flag| flag != "--bench").collect();
    if flags == ["--bare"] {
        return runtime::Runtime::new().unwrap().block_on(serve_bare());
    }
    // `cargo test --all-targets` runs this program too, without the flag.
    if env::args().any(|flag| flag == "--bench") {
        rlimit::increase_nofile_limit(u64::MAX).unwrap();
        let runtime = runtime::Builder::new_current_thread().enable_all().build().unwrap();
        match &flags[..] {
            [flag, rival, flags @ ..] if flag == "--against" => {
                runtime.block_on(measure(flags, Some(rival)));
            }
            flags => runtime.block_on(measure(flags, None)),
        }
    }
}

async fn serve_bare() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    eprintln!("listening on http://{}", listener.local_addr().unwrap());
    let routes = Router::new().route("/v1/frames", post(async |_: Json<Frame>| "{}"));
    axum::serve(listener.tap_io(|socket| socket.set_nodelay(true).unwrap()), routes).await.unwrap();
}

async fn measure(flags: &[String], rival: Option<&str>) {
    let body = frame();
    let bare = Relay::start(Command::new(env::current_exe().unwrap()).arg("--bare"));
    let (mut bare_rates, mut rates, mut shares) = (Vec::new(), Vec::new(), Vec::new());
    let (mut rival_rates, mut gains) = (Vec::new(), Vec::new());
    // They take turns, so that other work on the machine slows both alike.
    for _ in 0..ROUNDS {
        let (relay, _store) = start(flags);
        let (bare_rate, rate) = (post_rate(&bare, &body).await, post_rate(&relay, &body).await);
        bare_rates.push(bare_rate);
        rates.push(rate);
        shares.push(100.0 * rate / bare_rate);
        // On NATS, it would hear of the rival's frames, and take its share of the cores.
        drop(relay);
        if let Some(program) = rival {
            let (rival, _store) = launch(process::command_of(program), flags);
            let rival_rate = post_rate(&rival, &body).await;
            rival_rates.push(rival_rate);
            gains.push(100.0 * rate / rival_rate);
        }
    }
    println!("{WRITERS} writers, {} bytes a post: median (range) of {ROUNDS} rounds", body.len());
    println!("  bare handler, posts/s    {}", spread(bare_rates));
    println!("  relay, durable posts/s   {}", spread(rates));
    println!("  relay / bare, %          {}", spread(shares));
    if rival.is_some() {
        println!("  rival, durable posts/s   {}", spread(rival_rates));
        println!("  relay / rival, %         {}", spread(gains));
    }

    let (relay, _store) = start(flags);
    println!("from the start of a post until a waiting reader has the frame");
    println!("  idle relay               {}", latency(&relay, &body, "idle").await);
    let (_, loaded) = tokio::join!(post_rate(&relay, &body), latency(&relay, &body, "loaded"));
    println!("  beside {WRITERS} writers        {loaded}");

    let (relay, _store) = start(flags);
    crowd(relay, &body).await;
}

fn start(flags: &[String]) -> (Relay, TempDir) {
    launch(process::command(), flags)
}

fn launch(mut command: Command, flags: &[String]) -> (Relay, TempDir) {
    let store = TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    // All the load comes from one address.
    command.current_dir(&store).args(["--flip", "0.3", "--max-rate", "10000000"]).args(flags);
    (Relay::start(&mut command), store)
}

fn frame() -> String {
    let mut generator = ChaCha8Rng::seed_from_u64(1);
    let symbols: Vec<i8> = (0..SYMBOLS).map(|_| generator.next_u32() as i8 | 1).collect();
    serde_json::to_string(&Frame::from_symbols("benchmark", &symbols).unwrap()).unwrap()
}

/// Each writer has a room and a connection, and posts again as soon as it is answered.
async fn post_rate(server: &Relay, body: &str) -> f64 {
    let (start, mut writers) = (Instant::now(), JoinSet::new());
    for writer in 0..WRITERS {
        let post = request("POST /v1/frames", &format!("writer{writer}"), body);
        let mut connection = Connection::open(&server.address).await;
        writers.spawn(async move {
            let mut posts = 0.0;
            while start.elapsed() < ROUND {
                connection.exchange(&post).await;
                posts += 1.0;
            }
            posts
        });
    }
    writers.join_all().await.iter().sum::<f64>() / start.elapsed().as_secs_f64()
}

async fn latency(relay: &Relay, body: &str, room: &str) -> String {
    let mut writer = Connection::open(&relay.address).await;
    let mut reader = Connection::open(&relay.address).await;
    let post = request("POST /v1/frames", room, body);
    let (start, mut cursor, mut times) = (Instant::now(), String::new(), Vec::new());
    while start.elapsed() < ROUND {
        reader.send(&request(&format!("GET /v1/frames?after={cursor}&wait=60"), room, "")).await;
        sleep(Duration::from_millis(1)).await;
        let sent = Instant::now();
        writer.send(&post).await;
        let page = reader.receive().await;
        times.push(1000.0 * sent.elapsed().as_secs_f64());
        cursor = only_frame(page);
        writer.receive().await;
    }
    times.sort_by(f64::total_cmp);
    let at = |percent| times[times.len() * percent / 100];
    format!("median {:.1} ms, 99th percentile {:.1} ms, of {}", at(50), at(99), times.len())
}

/// Parks many readers in one room, weighs the relay, and wakes them all with one frame.
async fn crowd(relay: Relay, body: &str) {
    let mut control = Connection::open(&relay.address).await;
    let mut readers = Vec::new();
    for _ in 0..READERS {
        let mut reader = Connection::open(&relay.address).await;
        reader.send(&request("GET /v1/frames?wait=60", "crowd", "")).await;
        readers.push(reader);
    }
    let (metrics, parked) = (request("GET /metrics", "", ""), format!("waiting {READERS}\n"));
    let deadline = Instant::now() + Duration::from_secs(30);
    while !control.exchange(&metrics).await.contains(&parked) {
        assert!(Instant::now() < deadline, "not all readers are waiting");
        sleep(Duration::from_millis(50)).await;
    }
    println!("{READERS} waiting readers");
    println!("  resident memory          {}", memory(&relay, "VmRSS:"));

    let start = Instant::now();
    control.exchange(&request("POST /v1/frames", "crowd", body)).await;
    for reader in &mut readers {
        only_frame(reader.receive().await);
    }
    println!("  one frame reaches all in {} ms", start.elapsed().as_millis());
    println!("  peak resident memory     {}", memory(&relay, "VmHWM:"));

    for reader in &mut readers {
        reader.send(&request("GET /v1/frames?wait=60", "farewell", "")).await;
    }
    let start = Instant::now();
    assert!(relay.terminate().0.success());
    println!("  SIGTERM to exit          {} ms", start.elapsed().as_millis());
}

/// Checks that the page holds one frame, and gives its cursor.
fn only_frame(page: &str) -> String {
    let page: Value = serde_json::from_str(page).unwrap();
    assert_eq!(page["frames"].as_array().unwrap().len(), 1);
    page["cursor"].as_str().unwrap().into()
}

fn memory(relay: &Relay, field: &str) -> String {
    let status = fs::read_to_string(format!("/proc/{}/status", relay.child.id()));
    let kibibytes = status.ok().and_then(|status| {
        status.split_once(field)?.1.split_whitespace().next()?.parse::<f64>().ok()
    });
    kibibytes.map_or("unknown without /proc".into(), |size| format!("{:.0} MB", size * 1024e-6))
}

fn spread(mut values: Vec<f64>) -> String {
    values.sort_by(f64::total_cmp);
    format!("{:.0} ({:.0} to {:.0})", values[values.len() / 2], values[0], values[values.len() - 1])
}
