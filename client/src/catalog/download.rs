//! Gets what a token's URI points at. A URI is anyone's text, so only the places that the operator has named are asked.

use std::time::Duration;

use base64::Engine;
use percent_encoding::percent_decode_str;

use super::Sources;

impl Sources {
    /// At most `most` bytes, within the time limit. No redirect is followed, since it could lead anywhere.
    pub(super) fn download(&self, uri: &str, most: u64) -> Result<Vec<u8>, String> {
        if let Some((form, data)) = uri.strip_prefix("data:").and_then(|rest| rest.split_once(',')) {
            let bytes: Vec<u8> = percent_decode_str(data).collect();
            let decoded =
                || base64::engine::general_purpose::STANDARD.decode(&bytes).map_err(|cause| cause.to_string());
            return if form.ends_with(";base64") { decoded() } else { Ok(bytes) };
        }
        let url = self.allowed_url(uri)?;
        let failed = |cause: ureq::Error| match cause {
            ureq::Error::BodyExceedsLimit(_) => format!("{url} is larger than {} MiB", most >> 20),
            _ => format!("{url}: {cause}"),
        };
        let mut response = agent(self.time_limit).get(&url).call().map_err(failed)?;
        if !response.status().is_success() {
            return Err(format!("{url} answers with {}", response.status()));
        }
        response.body_mut().with_config().limit(most).read_to_vec().map_err(failed)
    }

    fn allowed_url(&self, uri: &str) -> Result<String, String> {
        let decoded = percent_decode_str(uri).decode_utf8_lossy();
        if decoded.split(['/', '\\', '?', '#']).any(|part| part == "..") {
            return Err(format!("{uri} climbs out of its folder"));
        }
        let is_allowed =
            |site: &String| uri.strip_prefix(site.trim_end_matches('/')).is_some_and(|rest| rest.starts_with('/'));
        if self.sites.iter().any(is_allowed) {
            return Ok(uri.to_owned());
        }
        // A link to somebody's gateway names the same content on any other.
        let on_ipfs = uri
            .strip_prefix("ipfs://")
            .map(|it| it.trim_start_matches("ipfs/"))
            .or_else(|| Some(uri.split_once("/ipfs/")?.1));
        match (on_ipfs, &self.gateway) {
            (Some(path), Some(gateway)) => {
                Ok(format!("{}/ipfs/{path}", gateway.trim_end_matches('/').trim_end_matches("/ipfs")))
            }
            (Some(_), None) => Err(format!("{uri} is on IPFS, and no gateway is named")),
            (None, _) => Err(format!("{uri} is on no site that is named")),
        }
    }
}

/// An HTTP client that follows no redirect, and takes any status as an answer.
pub(crate) fn agent(patience: Duration) -> ureq::Agent {
    // It fails only where the process has a provider already.
    #[allow(deprecated, reason = "the other provider needs cmake to build, and the node's connection uses this one")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    ureq::Agent::config_builder()
        .timeout_global(Some(patience))
        .http_status_as_error(false)
        .max_redirects(0)
        .build()
        .new_agent()
}
