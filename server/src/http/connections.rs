//! Sockets: accepting them, timing them out, and closing them at shutdown.

use std::{io::ErrorKind, pin::pin, sync::Arc, time::Duration};

use axum::Router;
use hyper::{
    Request,
    server::conn::http1,
    service::{Service as _, service_fn},
};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use tokio::{
    io::AsyncWriteExt,
    net::{TcpListener, TcpStream},
    task::JoinSet,
    time::{interval, sleep, timeout},
};
use tokio_io_timeout::TimeoutWriter;

use super::routes::{self, Client, Service};
use crate::relay::Relay;

/// How long requests under way may go on after the signal to stop.
const GRACE: Duration = Duration::from_secs(1);
/// How long a refused client may go on sending before its socket is closed.
const LINGER: Duration = Duration::from_secs(5);
/// The most that one connection buffers, and so the limit on a request's headers.
const CONNECTION_BUFFER: usize = 64 * 1024;

/// Serves until `stop` completes. Dropping the future closes every connection at once.
pub(crate) async fn serve(listener: TcpListener, relay: Relay, stop: impl Future<Output = ()>) {
    let service = Arc::new(Service::new(relay));
    let router = routes::router(service.clone());
    let mut connections = JoinSet::new();
    let mut housekeeping = interval(Duration::from_secs(10));
    let mut stop = pin!(stop);
    loop {
        tokio::select! {
            accepted = listener.accept() => match accepted {
                Ok((socket, peer)) => {
                    let client = Client(peer.ip());
                    connections.spawn(converse(socket, client, router.clone(), service.clone()));
                }
                Err(error) if error.kind() == ErrorKind::ConnectionAborted => {}
                Err(error) => {
                    tracing::warn!("cannot accept a connection: {error}; raise `ulimit -n`");
                    sleep(Duration::from_millis(250)).await;
                }
            },
            Some(_) = connections.join_next() => {}
            _ = housekeeping.tick() => service.rate.forget_quiet_clients(),
            () = &mut stop => break,
        }
    }

    drop(listener);
    service.relay.stopping.cancel();
    let _ = timeout(GRACE, async { while connections.join_next().await.is_some() {} }).await;
    connections.shutdown().await;
}

async fn converse(mut socket: TcpStream, client: Client, router: Router, service: Arc<Service>) {
    let Relay { limits, stopping, .. } = &service.relay;
    let _ = socket.set_nodelay(true);
    let router = TowerToHyperService::new(router);
    let handler = service_fn(|mut request: Request<_>| {
        request.extensions_mut().insert(client);
        router.call(request)
    });

    let outcome = {
        let mut socket = TimeoutWriter::new(&mut socket);
        socket.set_timeout(Some(limits.request_timeout));
        let socket = pin!(socket);
        let mut connection = pin!(
            http1::Builder::new()
                .timer(TokioTimer::new())
                .header_read_timeout(limits.request_timeout)
                .max_buf_size(CONNECTION_BUFFER)
                .serve_connection(TokioIo::new(socket), handler)
        );
        match stopping.run_until_cancelled(connection.as_mut()).await {
            Some(outcome) => outcome,
            None => {
                connection.as_mut().graceful_shutdown();
                connection.await
            }
        }
    };

    // Closing on unread data resets the connection, and the client would lose our refusal.
    if outcome.is_ok() && socket.shutdown().await.is_ok() {
        let mut sink = tokio::io::sink();
        let drain = timeout(LINGER, tokio::io::copy(&mut socket, &mut sink));
        stopping.run_until_cancelled(drain).await;
    }
}
