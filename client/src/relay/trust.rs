//! Which certificates are believed: those that the system vouches for, and those in `SSL_CERT_FILE`.
//!
//! `openssl req -x509` marks its certificate as a CA's, which the usual rules forbid a server to
//! present, and gives it no name but its subject's. So a certificate that is in the file byte for
//! byte needs no issuer. Its dates and its name are checked, and the server must hold its key.

use std::{env, fs::File, path::Path, sync::Arc};

use encoding_rs_io::DecodeReaderBytesBuilder;
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
    client::{
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_cert_signed_by_trust_anchor, verify_server_name,
    },
    crypto::{self, CryptoProvider},
    pki_types::{CertificateDer, ServerName, UnixTime, pem::PemObject},
    server::ParsedCertificate,
};
use rustls_platform_verifier::Verifier;

use crate::failure::Failure;

/// Loading the system's certificates is slow, and may fail, so it happens only if TLS is `needed`.
pub(super) fn configuration(needed: bool) -> Result<ClientConfig, Failure> {
    // rustls frowns on ring for lacking post-quantum key exchange. TLS guards only the room's
    // token and a proxy's login here, and ring builds in a fraction of the other provider's time.
    #[allow(deprecated)]
    let provider = Arc::new(crypto::ring::default_provider());
    let builder = ClientConfig::builder_with_provider(provider.clone())
        .with_safe_default_protocol_versions()
        .expect("ring supports the default versions");
    let builder = if needed {
        builder.dangerous().with_custom_certificate_verifier(Arc::new(Trust::load(provider)?))
    } else {
        builder.with_root_certificates(RootCertStore::empty())
    };
    Ok(builder.with_no_client_auth())
}

/// Whether all that is known against a certificate is that nobody we trust has issued it.
pub(super) fn is_unvouched(fault: &CertificateError) -> bool {
    *fault == CertificateError::UnknownIssuer
        || matches!(unlisted(fault), Some(webpki::Error::CaUsedAsEndEntity))
}

/// The fault, if it is one that rustls has no name for.
pub(super) fn unlisted(fault: &CertificateError) -> Option<&webpki::Error> {
    if let CertificateError::Other(other) = fault { other.0.downcast_ref() } else { None }
}

#[derive(Debug)]
struct Trust {
    named: Vec<CertificateDer<'static>>,
    system: Verifier,
    provider: Arc<CryptoProvider>,
}

impl Trust {
    fn load(provider: Arc<CryptoProvider>) -> Result<Self, Failure> {
        let file = env::var_os("SSL_CERT_FILE").filter(|path| !path.is_empty());
        let named = file.as_deref().map(|path| read(Path::new(path))).transpose();
        let roots = named.clone().ok().flatten().unwrap_or_default();
        // The first fails on any entry that it cannot use, where the second passes over it.
        let system = Verifier::new_with_extra_roots(roots.clone(), provider.clone())
            .or_else(|_| Verifier::new(provider.clone()));
        let system = system.map_err(|error| {
            Failure::Input(match &named {
                Err(cause) => format!(
                    "cannot use SSL_CERT_FILE: {cause}; name a file of certificates in PEM form"
                ),
                Ok(_) => {
                    format!("cannot set up TLS: {error}; install your system's CA certificates")
                }
            })
        })?;
        Ok(Self { named: roots, system, provider })
    }

    fn verify_named(
        &self,
        certificate: &CertificateDer<'_>,
        name: &ServerName<'_>,
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let parsed = ParsedCertificate::try_from(certificate)?;
        // With no roots this fails, but it looks at the dates before it looks for an issuer.
        let (roots, algorithms) =
            (RootCertStore::empty(), self.provider.signature_verification_algorithms.all);
        match verify_server_cert_signed_by_trust_anchor(&parsed, &roots, &[], now, algorithms) {
            Err(Error::InvalidCertificate(fault)) if is_unvouched(&fault) => {}
            other => other?,
        }
        match verify_server_name(&parsed, name) {
            Err(Error::InvalidCertificate(CertificateError::NotValidForNameContext {
                presented,
                ..
            })) if presented.is_empty() && has_common_name(certificate, &name.to_str()) => {}
            other => other?,
        }
        Ok(ServerCertVerified::assertion())
    }
}

impl ServerCertVerifier for Trust {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        if self.named.iter().any(|named| named[..] == certificate[..]) {
            return self.verify_named(certificate, name, now);
        }
        self.system.verify_server_cert(certificate, intermediates, name, ocsp_response, now)
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.system.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.system.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.system.supported_verify_schemes()
    }
}

fn read(path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let file = File::open(path).map_err(|error| error.to_string())?;
    // Windows saves text with a byte-order mark, or as UTF-16.
    let text = DecodeReaderBytesBuilder::new().strip_bom(true).build(file);
    let entries = CertificateDer::pem_reader_iter(text);
    // The first error ends it, as a folder gives errors without end.
    let certificates: Vec<_> = entries.map_while(Result::ok).collect();
    if certificates.is_empty() { Err("it holds no certificate".into()) } else { Ok(certificates) }
}

/// Whether `name` is the common name of the certificate's subject.
fn has_common_name(certificate: &CertificateDer<'_>, name: &str) -> bool {
    /// The DER of the attribute's identifier, 2.5.4.3. A string's tag, length and text follow it.
    const COMMON_NAME: [u8; 5] = [6, 3, 0x55, 4, 3];

    let Ok(parsed) = webpki::EndEntityCert::try_from(certificate) else { return false };
    parsed.subject().windows(COMMON_NAME.len() + 2 + name.len()).any(|window| {
        matches!(window.strip_prefix(&COMMON_NAME), Some([_, length, text @ ..])
            if usize::from(*length) == name.len() && text.eq_ignore_ascii_case(name.as_bytes()))
    })
}
