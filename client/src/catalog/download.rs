//! Gets what a token's URI points at. A URI is anyone's text, so only the places that the operator has named are asked.

use std::time::{Duration, Instant};

use base64::Engine;
use percent_encoding::percent_decode_str;
use ureq::http::{Response, StatusCode, header};
use url::{Position, Url};

use super::{Sources, uri};

/// A gateway redirects to its subdomain, and then perhaps to a folder's index.
const MAX_REDIRECTS: usize = 5;
/// The least pause after a server has said that it is busy, and the one where it doesn't say how long to wait.
const LEAST_PAUSE: Duration = Duration::from_secs(1);

/// The contents of a `data:` URI, or `None` for another.
pub(super) fn inline(uri: &str) -> Option<Result<Vec<u8>, String>> {
    let (form, data) = uri.strip_prefix("data:")?.split_once(',')?;
    let bytes: Vec<u8> = percent_decode_str(data).collect();
    let decoded = || base64::engine::general_purpose::STANDARD.decode(&bytes).map_err(|cause| cause.to_string());
    Some(if form.ends_with(";base64") { decoded() } else { Ok(bytes) })
}

impl Sources {
    /// At most `most` bytes, within the time limit, which also bounds the wait for a busy server. A redirect is followed
    /// only to a place that is named.
    pub(super) fn download(&self, uri: &str, most: u64) -> Result<Vec<u8>, String> {
        if let Some(contents) = inline(uri) {
            return contents;
        }
        let (mut url, started, mut redirects) = (self.allowed_url(uri)?, Instant::now(), 0);
        let time_left = || self.time_limit.saturating_sub(started.elapsed());
        loop {
            let failed = |cause: ureq::Error| match cause {
                ureq::Error::BodyExceedsLimit(_) => format!("{url} is larger than {} MiB", most >> 20),
                _ => format!("{url}: {cause}"),
            };
            let mut response = get(&url, time_left()).map_err(failed)?;
            let status = response.status();
            if status.is_success() {
                return response.body_mut().with_config().limit(most).read_to_vec().map_err(failed);
            }
            let text = |name| response.headers().get(name).and_then(|value| value.to_str().ok());
            let pause = text(header::RETRY_AFTER).and_then(retry_after);
            if let Some(target) = text(header::LOCATION).filter(|_| status.is_redirection()) {
                redirects += 1;
                url = match url.join(target) {
                    _ if redirects > MAX_REDIRECTS => return Err(format!("{url} redirects too often")),
                    Ok(target) if self.is_named(&target) => target,
                    _ => return Err(format!("{url} redirects to {target}, which is on no site that is named")),
                };
            } else if status == StatusCode::TOO_MANY_REQUESTS || (status.is_server_error() && pause.is_some()) {
                let pause = pause.unwrap_or_default().max(LEAST_PAUSE);
                if pause >= time_left() {
                    return Err(format!(
                        "{url} asks for a wait of {} s, which is past the time limit",
                        pause.as_secs()
                    ));
                }
                std::thread::sleep(pause);
            } else {
                return Err(format!("{url} answers with {status}"));
            }
        }
    }

    /// The gateway's `/ipfs/`.
    fn gateway_root(&self) -> Option<String> {
        Some(format!("{}/ipfs/", self.gateway.as_ref()?.trim_end_matches('/').trim_end_matches("/ipfs")))
    }

    fn is_on_a_site(&self, url: &Url) -> bool {
        let mut sites =
            self.sites.iter().filter_map(|site| Url::parse(&format!("{}/", site.trim_end_matches('/'))).ok());
        sites.any(|site| url.as_str().starts_with(site.as_str()))
    }

    fn is_named(&self, url: &Url) -> bool {
        let gateway = self.gateway_root().and_then(|root| Url::parse(&root).ok());
        !climbs(url.as_str()) && (self.is_on_a_site(url) || gateway.is_some_and(|it| uri::is_on_gateway(url, &it)))
    }

    fn allowed_url(&self, uri: &str) -> Result<Url, String> {
        if climbs(uri) {
            return Err(format!("{uri} climbs out of its folder"));
        }
        if let Some(url) = Url::parse(uri).ok().filter(|url| self.is_on_a_site(url)) {
            return Ok(url);
        }
        let path = uri::on_ipfs(uri).ok_or_else(|| format!("{uri} is on no site that is named"))?;
        let root = self.gateway_root().ok_or_else(|| format!("{uri} is on IPFS, and no gateway is named"))?;
        match Url::parse(&format!("{root}{path}")) {
            Ok(url) if self.is_named(&url) => Ok(url),
            Ok(_) => Err(format!("{uri} climbs out of its folder")),
            Err(cause) => Err(format!("the gateway {root} is no URL: {cause}")),
        }
    }
}

fn climbs(uri: &str) -> bool {
    percent_decode_str(uri).decode_utf8_lossy().split(['/', '\\', '?', '#']).any(|part| part == "..")
}

fn get(url: &Url, patience: Duration) -> Result<Response<ureq::Body>, ureq::Error> {
    // A gateway on this machine redirects to a name under `localhost`. Each means this machine, but few resolvers know that.
    let (mut reached, host) = (url.clone(), &url[Position::BeforeHost..Position::AfterPort]);
    if url.host_str().is_some_and(|host| host.ends_with(".localhost")) {
        reached.set_host(Some("localhost")).map_err(|cause| ureq::Error::BadUri(cause.to_string()))?;
    }
    agent(patience).get(&reached[..Position::AfterQuery]).header(header::HOST, host).call()
}

/// The header has a number of seconds, or a date.
fn retry_after(value: &str) -> Option<Duration> {
    let until_the_date = || {
        let date = jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(value).ok()?;
        Some(Duration::try_from(date.duration_since(jiff::Timestamp::now())).unwrap_or_default())
    };
    value.trim().parse().ok().map(Duration::from_secs).or_else(until_the_date)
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
