//! TLS through rustls, with the meaning that libpq gives to the parameters of a URL.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme};
use tokio_postgres_rustls::MakeRustlsConnect;

/// What must hold of the server's certificate.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) enum Check {
    #[default]
    Nothing,
    /// One of the roots has signed it.
    Issuer,
    /// That, and it names the host.
    Host,
}

/// What a URL says about certificates. Each is the path of a PEM file.
#[derive(Default)]
pub(super) struct Tls {
    pub check: Check,
    pub roots: Option<String>,
    pub certificate: Option<String>,
    pub key: Option<String>,
}

impl Tls {
    pub fn connector(&self) -> Result<MakeRustlsConnect, String> {
        let provider = crate::storage::crypto::provider();
        let verifier = self.verifier(provider.signature_verification_algorithms)?;
        let builder = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(|cause| cause.to_string())?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier));
        let mut config = match (&self.certificate, &self.key) {
            (None, None) => builder.with_no_client_auth(),
            (Some(certificate), Some(key)) => {
                let key =
                    PrivateKeyDer::from_pem_file(key).map_err(|cause| unreadable(key, cause))?;
                builder
                    .with_client_auth_cert(certificates(certificate)?, key)
                    .map_err(|cause| unreadable(certificate, cause))?
            }
            _ => return Err("the URL gives one of `sslcert` and `sslkey`; give both".into()),
        };
        config.alpn_protocols = vec![b"postgresql".to_vec()];
        Ok(MakeRustlsConnect::new(config))
    }

    fn verifier(&self, algorithms: WebPkiSupportedAlgorithms) -> Result<Verifier, String> {
        let mut check = self.check;
        let mut roots = RootCertStore::empty();
        if let Some(path) = &self.roots {
            roots.add_parsable_certificates(certificates(path)?);
            // Whoever names roots wants them checked.
            if check == Check::Nothing {
                check = Check::Issuer;
            }
        } else if check == Check::Host {
            roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
        } else if check == Check::Issuer {
            return Err(
                "`sslmode=verify-ca` needs the issuer's certificate; name it in `sslrootcert`"
                    .into(),
            );
        }
        Ok(Verifier {
            check,
            roots,
            algorithms,
        })
    }
}

fn certificates(path: &str) -> Result<Vec<CertificateDer<'static>>, String> {
    let found = CertificateDer::pem_file_iter(path).and_then(Iterator::collect);
    found.map_err(|cause| unreadable(path, cause))
}

fn unreadable(path: &str, cause: impl std::fmt::Display) -> String {
    format!("{} cannot be used: {cause}", rowfold_core::quoted(path))
}

/// rustls's own verifier has only the strictest of the three checks.
#[derive(Debug)]
struct Verifier {
    check: Check,
    roots: RootCertStore,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        host: &ServerName<'_>,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        if self.check == Check::Nothing {
            return Ok(ServerCertVerified::assertion());
        }
        let own = ParsedCertificate::try_from(own)?;
        verify_server_cert_signed_by_trust_anchor(
            &own,
            &self.roots,
            chain,
            now,
            self.algorithms.all,
        )?;
        if self.check == Check::Host {
            verify_server_name(&own, host)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls12_signature(message, certificate, signed, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls13_signature(message, certificate, signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
