//! The ways in which collections write where their metadata and pictures are.

use url::Url;

/// Whether the text is an IPFS content id: of version 0, or of version 1 in base 32 or 36.
fn is_cid(text: &str) -> bool {
    let is_version_0 = text.starts_with("Qm") && text.len() == 46;
    let is_version_1 = (text.starts_with("baf") || text.starts_with('k')) && text.len() >= 50;
    (is_version_0 || is_version_1) && text.bytes().all(|byte| byte.is_ascii_alphanumeric())
}

/// The content id and the path after it, for any way to name something on IPFS. A link to somebody's gateway names the
/// same content on any other.
pub(super) fn on_ipfs(uri: &str) -> Option<String> {
    // Tools add their prefix to a URI that has one already.
    let mut path = uri;
    while let Some(rest) = ["ipfs://", "ipfs/", "/ipfs/"].iter().find_map(|prefix| path.strip_prefix(prefix)) {
        path = rest;
    }
    if path != uri || is_cid(uri.split('/').next()?) {
        return Some(path.to_owned());
    }
    let (_, address) = uri.split_once("://")?;
    let (host, path) = address.split_at(address.find('/').unwrap_or(address.len()));
    match host.split_once(".ipfs.") {
        Some((cid, _)) if is_cid(cid) => Some(format!("{cid}{path}")),
        _ => on_ipfs(&path[path.find("/ipfs/")?..]),
    }
}

/// Whether it says by itself where something is. Otherwise it is a path beside the file that holds it.
pub(super) fn is_absolute(uri: &str) -> bool {
    uri.contains("://") || uri.starts_with("data:") || on_ipfs(uri).is_some()
}

/// What `uri` means in the file at `base`, if that is a place.
pub(super) fn resolved(uri: &str, base: Option<&str>) -> Option<String> {
    if is_absolute(uri) {
        return Some(uri.to_owned());
    }
    let base = base?;
    let on_no_gateway = on_ipfs(base).filter(|_| !base.starts_with("http")).map(|path| format!("ipfs://{path}"));
    Some(Url::parse(on_no_gateway.as_deref().unwrap_or(base)).ok()?.join(uri).ok()?.into())
}

/// Whether the URL is on the gateway: under its `/ipfs/`, or on the subdomain that it gives some content.
pub(super) fn is_on_gateway(url: &Url, gateway: &Url) -> bool {
    let subdomain = url.host_str().zip(gateway.host_str()).and_then(|(host, own)| host.strip_suffix(own));
    let is_there = match subdomain {
        Some("") => url.path().starts_with(gateway.path()),
        Some(subdomain) => subdomain.strip_suffix(".ipfs.").is_some_and(is_cid),
        None => false,
    };
    is_there && (url.scheme(), url.port()) == (gateway.scheme(), gateway.port())
}

#[cfg(test)]
mod tests {
    use super::*;

    const CID: &str = "bafybeigdyrzt5sfp7udm7hu76uh7y26nf3efuylqabf3oclgtqy55fbzdi";

    #[test]
    fn only_a_gateways_own_places_are_on_it() {
        let parse = |url: &str| Url::parse(url).expect("it is a URL");
        let is_on = |url: String| is_on_gateway(&parse(&url), &parse("https://gate.example/ipfs/"));
        assert!(is_on(format!("https://{CID}.ipfs.gate.example/1.json")));
        assert!(is_on(format!("https://gate.example/ipfs/{CID}/")));
        for url in [
            format!("http://{CID}.ipfs.gate.example/"),
            format!("https://{CID}.ipfs.gate.example:8443/"),
            format!("https://{CID}.ipfs.gate.example.other.example/"),
            format!("https://{CID}.ipfs.othergate.example/"),
            "https://admin.ipfs.gate.example/".into(),
            "https://gate.example/ipfs/../api".into(),
        ] {
            assert!(!is_on(url.clone()), "{url}");
        }
    }
}
