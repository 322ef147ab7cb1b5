//! The certificates that `SSL_CERT_FILE` makes trusted, and those that it does not.

use std::{fs, sync::Arc};

use harness::{Finished, Relay};
use rcgen::{BasicConstraints, CertificateParams, DnType, IsCa, KeyPair, date_time_ymd};
use rustls::{
    ServerConfig,
    pki_types::{CertificateDer, PrivatePkcs8KeyDer, pem::PemObject},
    sign::{CertifiedKey, SingleCertAndKey},
};

use super::{
    assert_explained,
    mock::{Mock, channel},
    run,
};

struct Identity {
    pem: String,
    der: CertificateDer<'static>,
    key: KeyPair,
}

impl Identity {
    /// Like `openssl req -x509`: self-signed, and marked as a CA.
    fn new(common_name: &str, names: &[&str], change: impl Fn(&mut CertificateParams)) -> Self {
        let names: Vec<String> = names.iter().map(|&name| name.into()).collect();
        let (mut params, key) =
            (CertificateParams::new(names).unwrap(), KeyPair::generate().unwrap());
        params.distinguished_name.push(DnType::CommonName, common_name);
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        change(&mut params);
        let certificate = params.self_signed(&key).unwrap();
        Self { pem: certificate.pem(), der: certificate.der().clone(), key }
    }

    fn of_localhost() -> Self {
        Self::new("localhost", &[], |_| {})
    }

    /// A server that presents it, and answers as a relay would.
    fn serve(&self) -> Mock {
        #[allow(deprecated)] // for the reason that the client gives
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let key = PrivatePkcs8KeyDer::from(self.key.serialize_der()).into();
        let key = provider.key_provider.load_private_key(key).unwrap();
        let certified = SingleCertAndKey::from(CertifiedKey::new(vec![self.der.clone()], key));
        let config = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_no_client_auth()
            .with_cert_resolver(Arc::new(certified));
        Mock::with_tls(Some(Arc::new(config)), |_| channel())
    }
}

fn trusting(pem: impl AsRef<[u8]>, relay: &str, variables: &[(&str, &str)]) -> Finished {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("trusted.pem");
    fs::write(&file, pem).unwrap();
    let trusted = [("SSL_CERT_FILE", file.to_str().unwrap())];
    run(&["noise", "--relay", relay], &[&trusted, variables].concat())
}

fn visit(server: &Identity, host: &str, trusted: &str) -> Finished {
    trusting(trusted, &format!("https://{host}:{}", server.serve().port), &[])
}

#[test]
fn a_self_signed_certificate_is_trusted_once_it_is_named() {
    let other = Identity::of_localhost().pem;
    for (common_name, names, host) in [
        ("LocalHost", &[][..], "localhost"),
        ("127.0.0.1", &[], "127.0.0.1"),
        ("Our relay", &["localhost"], "localhost"),
        ("Our relay", &["127.0.0.1"], "127.0.0.1"),
    ] {
        let server = Identity::new(common_name, names, |_| {});
        let file = format!("{other}\n{}", server.pem).replace('\n', "\r\n");
        assert_eq!(visit(&server, host, &file).ok(), "flip 25%\n");
        assert_explained(&visit(&server, host, &other), &["certificate", "SSL_CERT_FILE"]);
    }
}

#[test]
fn the_file_may_have_been_saved_on_windows() {
    let server = Identity::of_localhost();
    let relay = format!("https://localhost:{}", server.serve().port);
    let marked = format!("\u{feff}{}", server.pem);
    let utf16: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for file in [marked.into_bytes(), utf16] {
        assert_eq!(trusting(file, &relay, &[]).ok(), "flip 25%\n");
    }
}

#[test]
fn its_name_and_dates_are_still_checked() {
    let expired = |params: &mut CertificateParams| params.not_after = date_time_ymd(2001, 1, 1);
    let early = |params: &mut CertificateParams| params.not_before = date_time_ymd(2999, 1, 1);
    for (server, cause) in [
        (Identity::new("other", &[], |_| {}), "not valid for name"),
        (Identity::new("localhost.example", &[], |_| {}), "not valid for name"),
        (Identity::new("localhost", &["other"], |_| {}), "not valid for name"),
        (Identity::new("localhost", &[], expired), "expired"),
        (Identity::new("localhost", &["localhost"], early), "not valid yet"),
    ] {
        assert_explained(&visit(&server, "localhost", &server.pem), &[cause]);
    }
}

#[test]
fn a_certificate_of_version_1_is_explained() {
    // From `openssl x509 -req -signkey`. It is refused before its key matters.
    let pem = include_str!("version-1.pem");
    let der = CertificateDer::from_pem_slice(pem.as_bytes()).unwrap();
    let server = Identity { der, ..Identity::of_localhost() };
    for trusted in [pem, &server.pem] {
        let ended = visit(&server, "localhost", trusted);
        assert_eq!(ended.status, 1);
        assert!(
            ended.stderr.contains("version 1") && ended.stderr.contains("`openssl req -x509"),
            "{ended:?}"
        );
    }
}

#[test]
fn a_server_that_lacks_its_key_is_refused() {
    let server = Identity { key: KeyPair::generate().unwrap(), ..Identity::of_localhost() };
    assert_explained(&visit(&server, "localhost", &server.pem), &["BadSignature"]);
}

#[test]
fn a_plain_relay_is_reached_through_an_https_proxy() {
    let identity = Identity::of_localhost();
    let proxy = format!("https://localhost:{}", identity.serve().port);
    let through = |pem: &str| trusting(pem, "http://relay.invalid", &[("HTTP_PROXY", &proxy)]);
    assert_eq!(through(&identity.pem).ok(), "flip 25%\n");
    let other = Identity::of_localhost().pem;
    assert_explained(&through(&other), &["the proxy in HTTP_PROXY", "SSL_CERT_FILE"]);
}

#[test]
fn https_to_a_plain_relay_is_told_apart() {
    let relay = Relay::start(&[]);
    let ended = trusting(Identity::of_localhost().pem, &relay.url().replace("http", "https"), &[]);
    assert_explained(&ended, &["does not speak TLS", "http://"]);
}

#[cfg(target_os = "linux")] // elsewhere, the system's own certificates still serve
#[test]
fn a_file_without_certificates_is_an_error_only_where_tls_is_used() {
    let relay = Relay::start(&[]);
    let ended = trusting("a note", &relay.url().replace("http", "https"), &[]);
    assert!(ended.status == 2 && ended.stderr.contains("cannot use SSL_CERT_FILE"), "{ended:?}");
    trusting("a note", &relay.url(), &[]).ok();
}
