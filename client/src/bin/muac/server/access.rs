//! Which requests are answered, so that no other site can make a browser use the server.

use std::net::{IpAddr, SocketAddr};

use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, Method, header};
use tower_http::cors::CorsLayer;

/// A browser leaves this port out of an origin.
const HTTPS: u16 = 443;

pub struct Access {
    is_loopback: bool,
    /// The names that the operator has given, in lower case, each with its port if they gave one.
    hosts: Vec<(String, Option<u16>)>,
    /// The other sites whose scripts may call the API.
    origins: Vec<HeaderValue>,
    is_development: bool,
}

impl Access {
    pub fn new(listening: SocketAddr, hosts: &[String], origins: &[HeaderValue], is_development: bool) -> Self {
        let hosts = hosts.iter().map(|host| name_and_port(host).unwrap_or_else(|| (host.to_lowercase(), None)));
        Self {
            is_loopback: listening.ip().is_loopback(),
            hosts: hosts.collect(),
            origins: origins.to_vec(),
            is_development,
        }
    }

    /// What tells a browser that those sites may read the API's answers.
    pub fn sharing(&self) -> CorsLayer {
        let methods = [Method::GET, Method::POST];
        CorsLayer::new().allow_origin(self.origins.clone()).allow_methods(methods).allow_headers([header::CONTENT_TYPE])
    }

    /// Why the request is refused, if it is.
    pub fn refusal(&self, method: &Method, path: &str, headers: &HeaderMap) -> Option<&'static str> {
        // A load balancer's probe names any host, and learns only what anyone can read on the chain.
        if path == "/health" && !headers.contains_key(header::ORIGIN) {
            return None;
        }
        let text = |name| headers.get(name).map(|value| value.to_str().unwrap_or_default());
        let Some(host) = text(header::HOST).filter(|host| self.is_ours(host)) else {
            return Some("this server doesn't go by that host name. Its operator can add one with --host");
        };
        // The page's own routes can sign with development keys, so no other site gets those.
        let is_api = path.starts_with("/api/") || path == "/health";
        if is_api && headers.get(header::ORIGIN).is_some_and(|origin| self.origins.contains(origin)) {
            return None;
        }
        let is_same = |origin: &str| {
            let authority = ["http://", "https://"].iter().find_map(|scheme| origin.strip_prefix(scheme));
            authority.is_some_and(|it| it.eq_ignore_ascii_case(host) || self.is_public_name(it))
        };
        // A link from another site may open a page. Nothing else may come from there.
        let is_link = method == Method::GET && headers.get("sec-fetch-mode").is_some_and(|mode| mode == "navigate");
        let is_foreign = headers.get("sec-fetch-site").is_some_and(|site| site != "same-origin" && site != "none");
        (text(header::ORIGIN).is_some_and(|origin| !is_same(origin)) || (is_foreign && !is_link))
            .then_some("requests from other sites are refused. The server's operator can allow one with --allow-origin")
    }

    /// Another site can point its own name at this machine, but it can't be served from a bare address.
    fn is_ours(&self, host: &str) -> bool {
        let Some((name, _)) = name_and_port(host) else { return false };
        let is_address =
            name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback() || !self.is_loopback);
        is_address || name == "localhost" || self.hosts.iter().any(|given| given.0 == name)
    }

    /// A proxy may pass the host on without its port, or not at all. So a page under a given name is ours in any case.
    fn is_public_name(&self, authority: &str) -> bool {
        name_and_port(authority).is_some_and(|(name, port)| {
            self.hosts.iter().any(|given| given.0 == name && (given.1.is_none() || given.1 == port.or(Some(HTTPS))))
        })
    }

    /// Whether the page may sign with development keys. That is only for a browser on this very machine.
    pub fn has_picker(&self, headers: &HeaderMap) -> bool {
        let is_of_a_proxy =
            |name: &str| name.starts_with("x-forwarded-") || ["forwarded", "via", "x-real-ip"].contains(&name);
        let is_forwarded = headers.keys().any(|name| is_of_a_proxy(name.as_str()));
        self.is_development && self.is_loopback && self.hosts.is_empty() && !is_forwarded
    }
}

fn name_and_port(text: &str) -> Option<(String, Option<u16>)> {
    let authority = text.parse::<Authority>().ok().filter(|_| !text.contains('@'))?;
    Some((authority.host().to_lowercase(), authority.port_u16()))
}
