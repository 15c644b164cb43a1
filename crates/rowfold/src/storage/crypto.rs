//! The cryptography that the async drivers' TLS uses.

use std::sync::Arc;

use rustls::crypto::CryptoProvider;

/// The provider that the application has installed, or else that of ring.
pub(super) fn provider() -> Arc<CryptoProvider> {
    #[allow(deprecated, reason = "the other provider takes minutes of compiling C")]
    let own = || Arc::new(rustls::crypto::ring::default_provider());
    CryptoProvider::get_default().cloned().unwrap_or_else(own)
}
