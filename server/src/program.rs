//! The relay as a process: usage, logs, signals and exit status.

use std::{
    io::{self, IsTerminal, Write},
    net::SocketAddr,
    process::ExitCode,
    sync::Arc,
    time::Duration,
};

use clap::Parser;
use tokio::net::{TcpListener, TcpSocket};
use tracing_subscriber::{
    EnvFilter,
    filter::{LevelFilter, Targets},
    prelude::*,
};

use crate::{
    arrivals::Arrivals,
    http,
    noise::Noise,
    options::Options,
    relay::Relay,
    store::{OpenError, Sqlite, Store},
};

/// Room for the readers that all reconnect at once after a restart.
const LISTEN_BACKLOG: u32 = 4096;

#[derive(Debug, thiserror::Error)]
enum StartError {
    #[error("cannot listen on {0}: {1}; choose another address with --listen")]
    Listen(SocketAddr, io::Error),
    #[error(transparent)]
    Store(#[from] OpenError),
    #[error("the system refused to start the relay: {0}; check the process's resource limits")]
    System(#[from] io::Error),
}

/// Runs the relay with the process's arguments, until it is told to stop.
pub fn main() -> ExitCode {
    let options = match Options::try_parse() {
        Ok(options) => options,
        Err(error) if error.use_stderr() => return fail(&one_line(&error), 2),
        Err(help) => help.exit(),
    };
    start_logging();

    let outcome = tokio::runtime::Runtime::new().map_err(StartError::from).and_then(|runtime| {
        let outcome = runtime.block_on(run(options));
        runtime.shutdown_timeout(Duration::from_millis(300));
        outcome
    });
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error @ StartError::Store(OpenError::Unsuitable(_))) => fail(&error.to_string(), 2),
        Err(error) => fail(&error.to_string(), 1),
    }
}

async fn run(options: Options) -> Result<(), StartError> {
    let mut stop = Box::pin(stop_signal()?);
    // Each waiting reader holds a socket, and the usual soft limit is 1,024.
    if let Err(error) = rlimit::increase_nofile_limit(u64::MAX) {
        tracing::warn!("cannot raise the limit on open files: {error}");
    }

    let listener =
        listen(options.listen).map_err(|error| StartError::Listen(options.listen, error))?;
    let arrivals = Arc::<Arrivals>::default();
    let store = tokio::select! {
        store = open_store(&options, arrivals.clone()) => store?,
        () = &mut stop => return Ok(()),
    };
    if options.restored {
        tracing::warn!(
            "no cursor from before this start is known any more; leave --restored out at the next \
             start, or every reader loses its place again"
        );
    }
    let noise = Noise::new(options.noise).map_err(io::Error::other)?;

    let address = listener.local_addr()?;
    tracing::info!("default channel: {}", noise.default_channel());
    // Scripts wait for this line, so no log filter may hide it.
    let _ = writeln!(io::stderr(), "tamlink-relay listening on http://{address}");
    http::serve(listener, Relay::new(store, arrivals, noise, options.limits), stop).await;
    tracing::info!("stopped");
    Ok(())
}

async fn open_store(
    options: &Options,
    arrivals: Arc<Arrivals>,
) -> Result<Box<dyn Store>, OpenError> {
    #[cfg(feature = "nats")]
    if options.nats.is_chosen() {
        let Options { nats, limits, restored, .. } = options;
        let store = crate::store::Nats::open(nats, limits, *restored, arrivals).await?;
        tracing::info!("storing frames in NATS JetStream");
        return Ok(Box::new(store));
    }
    let store = Sqlite::open(&options.db, options.limits.quota, options.restored, arrivals)?;
    tracing::info!("storing frames in {}", options.db.display());
    Ok(Box::new(store))
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // On Windows the same option would let another program take the port over.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    socket.listen(LISTEN_BACKLOG)
}

#[cfg(unix)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};

    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(windows)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move {
        interrupt.recv().await;
    })
}

fn start_logging() {
    let filter =
        EnvFilter::builder().with_default_directive(LevelFilter::INFO.into()).from_env_lossy();
    // Below this level the library logs whole messages, and its login. No RUST_LOG may undo that.
    let discretion = Targets::new()
        .with_default(LevelFilter::TRACE)
        .with_target("async_nats", LevelFilter::INFO);
    let colour = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(io::stderr)
        .with_ansi(colour)
        .with_target(false)
        // Reporting a closed standard error to standard error would panic.
        .log_internal_errors(false)
        .finish()
        .with(discretion)
        .init();
}

/// The cause and the tips from one of clap's messages, without the usage block.
fn one_line(error: &clap::Error) -> String {
    let text = error.to_string();
    let lines = text.trim_start_matches("error: ").lines().map(str::trim);
    let mut parts: Vec<&str> = lines
        .take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more"))
        .filter(|line| !line.is_empty())
        .collect();
    parts.push("see tamlink-relay --help");
    parts.join("; ")
}

fn fail(message: &str, status: u8) -> ExitCode {
    let _ = writeln!(io::stderr(), "tamlink-relay: {message}");
    ExitCode::from(status)
}
